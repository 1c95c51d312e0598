"""Blocked roles, the playbook block, and cds_revoke_only, with each feature that they meet."""

import json
import random
import re
import shutil
from itertools import combinations

import pytest

from ..sandbox import ADMINISTRATOR, MEMBER, Fault
from ..sandbox.faults import ALWAYS, LONG_LAG, echo
from ..sandbox.model import new_id
from ..support import PUT_ACL, absent, allow, deny, prefixed, warnings_of
from ..support.playbooks import GROUP_VARS

MANAGERS = ["Tenant Administrator", "Automation"]
DENIED = {"deny Guests": 15}
BLOCK = "softwaremanagement_blocked=Guests"


@pytest.fixture
def north(playbooks):
    return playbooks.tenant("north", {"Production": {"Guests": 3}, "Lab": {"deny Guests": 4}})


def commit_block(playbooks):
    return playbooks.write(f"{GROUP_VARS}/blocked.yml", prefixed({"blocked": ["Guests"]}))


def rights_of(tenant, roles, namespace):
    return tenant.lets({"Id": new_id(), "RoleIds": list(map(tenant.role_id, roles))}, namespace)


def everywhere(*entries):
    return [{"namespaces": "*", "entries": list(entries)}]


@pytest.mark.parametrize(
    "lifting",
    [
        {"entries": [deny("Guests", 4)]},
        {"overrides": everywhere(absent("Guests", access="deny"))},
        {"exceptions__adopted_001": everywhere(absent("Guests", access="deny"))},
        {"exceptions": everywhere(deny("Guests", 15, expires="2001-01-01"))},
        {"join_labelled": False},
        {"blocked": []},
    ],
)
def test_nothing_lifts_a_block_and_a_grant_that_it_cancels_stays_with_no_doubt(playbooks, north, lifting):
    playbooks.baseline(strict=True, exclusive=True, admins=MANAGERS, viewers=["Guests"])
    commit_block(playbooks)
    playbooks.write("inventory/host_vars/north.yml", prefixed(lifting))
    assert playbooks.run("enforce").failed_hosts == []
    assert north.acls() == {name: {"Guests": 1, **DENIED} for name in ("Production", "Lab")}
    assert playbooks.run("audit").facts["verdict"] == "in_line"


def test_a_block_also_denies_a_fifth_right_where_the_acl_allows_it(playbooks, north):
    north.grant("Production", MEMBER, 17)
    playbooks.run("block", BLOCK)
    assert rights_of(north, ["Guests"], "Production") == 0
    assert north.acl("Lab") == DENIED


def test_a_block_is_no_entry_that_exclusive_could_keep(playbooks, north):
    playbooks.baseline(exclusive=True, allow_lockout=True, blocked=["Guests"])
    assert "would empty the ACL" in playbooks.run("enforce").text
    assert north.writes == 0


def test_validate_refuses_to_block_everyone_and_explains_a_block(playbooks, north):
    playbooks.baseline(blocked=["tenant member"])
    assert "cannot be blocked" in playbooks.run("validate").under("Errors: 1")[0]
    playbooks.baseline(viewers=["Guests"])
    commit_block(playbooks)
    run = playbooks.run("validate", cds_explain="Lab")
    assert re.search(
        r"deny +Guests +every right \(blocked\) +softwaremanagement_blocked\[0\] +\S+blocked.yml:2", run.text
    )
    assert run.error is None


def test_a_plan_that_would_narrow_the_deny_fails_its_tenant_before_any_write(playbooks, north):
    playbooks.baseline(exclusive=True, admins=MANAGERS)
    playbooks.run("plan")
    commit_block(playbooks)
    assert (
        '"Guests" is in softwaremanagement_blocked, so its deny in "Lab" stays'
        in playbooks.run("apply", cds_plan="cds-plan").text
    )
    assert north.writes == 0


def test_undo_spares_the_deny_until_the_block_is_lifted_and_then_brings_the_narrower_one_back(playbooks, north):
    playbooks.baseline(viewers=["Operators"])
    file = commit_block(playbooks)
    run_id = playbooks.run("enforce").facts["run"]
    assert "its deny in" in playbooks.run("undo", cds_run=run_id).results["north"]["msg"]
    assert north.acls() == {"Production": {"Guests": 3, **DENIED}, "Lab": DENIED}
    file.unlink()
    assert playbooks.run("undo", cds_run=run_id).failed_hosts == []
    assert north.acls() == {"Production": {"Guests": 3}, "Lab": {"deny Guests": 4}}


def test_restore_spares_the_deny_and_puts_the_rest_back(playbooks, north):
    playbooks.baseline("Production", viewers=["Guests"], backup_dir="backups", blocked=["Guests"])
    playbooks.run("enforce")
    (backup,) = playbooks.directory.glob("backups/*")
    assert "its deny in" in playbooks.run("restore", cds_backup=str(backup)).results["north"]["msg"]
    assert north.acl("Production") == {"Guests": 3, **DENIED}


def test_a_way_back_is_refused_while_the_blocked_roles_cannot_be_read(playbooks, north):
    playbooks.run("block", BLOCK)
    playbooks.baseline(blocked="{{ stolen }}")
    assert playbooks.run("undo", cds_run="last").failed_hosts == ["north"]
    assert north.acl("Lab") == DENIED


@pytest.mark.parametrize("baseline", [{}, {"viewers": ["Operators"]}])
def test_adopt_never_accepts_a_missing_deny_and_keeps_the_deny_out_of_the_baseline(playbooks, north, baseline):
    playbooks.baseline(**baseline)
    commit_block(playbooks)
    for host in ("south", "west"):
        playbooks.tenant(host, {"Production": DENIED})
    run = playbooks.run("adopt")
    assert "Guests is not denied read, write and manage permissions in Lab of north" in run.text
    for path in playbooks.directory.glob("cds-adopt/*.yml"):
        assert "den" not in path.read_text()
        shutil.move(path, playbooks.directory / GROUP_VARS / f"new_{path.name}")
    assert playbooks.run("audit").failed_hosts == ["north"]


def test_block_needs_nothing_else_of_the_baseline_and_goes_beyond_its_scope(playbooks, north):
    playbooks.baseline("Lab", strict=True, exclusive="perhaps", editor=["Operators"], entries=[{"rol": 1}], rules=3)
    run = playbooks.run("block", BLOCK, cds_reason="INC-9")
    assert run.lines[0] == "Cut off in every namespace that the clients list."
    assert run.facts["verdict"] == "in_line"
    assert north.acls() == {"Production": {"Guests": 3, **DENIED}, "Lab": DENIED}
    assert "INC-9" in next(playbooks.directory.glob("cds-journal/*-block-*")).read_text()


def test_block_goes_on_past_what_fails_and_opens_with_what_is_still_open(playbooks, sandbox, north):
    south = playbooks.tenant("south", {"Production": {}, "Frozen": {}, "Broken": {}})
    south.add_named("Archive", state=4)
    playbooks.hosts["south"] |= prefixed({"exclude_namespaces": "Frozen"})
    playbooks.tenant("west", cds_client_secret="wrong")
    playbooks.tenant("lake").delete_role("Guests")
    sandbox.faults.append(Fault(south.namespace("Broken").id, 403, times=ALWAYS))
    run = playbooks.run("block", BLOCK)
    assert run.lines[:5] == [
        "Not cut off:",
        "  south: Guests in Broken (failed)",
        "  south: Guests in Frozen (excluded)",
        "  south: Guests in Archive (not Active)",
        "  west: every namespace (failed)",
    ]
    assert run.failed_hosts == ["south", "west"]
    assert south.acls() == {"Production": DENIED, "Frozen": {}, "Broken": {}, "Archive": {}}


def test_block_goes_on_past_a_namespace_where_it_would_lock_the_client_out(playbooks, north):
    north.client_roles.append(north.role_id("Guests"))
    north.set_entry("Lab", "deny Guests", 0)
    run = playbooks.run("block", BLOCK)
    assert run.under("Not cut off") == ["north: Guests in Lab (refused)", "north: Guests in Production (refused)"]
    assert north.acl("Lab") == {}


@pytest.mark.parametrize(("refused", "other"), [("Lab", "Production"), ("Production", "Lab")])
def test_one_refused_namespace_does_not_stop_the_block_in_another(playbooks, sandbox, refused, other):
    """While the client's roles are unknown, the lock-out guard refuses an ACL that no administrator can manage."""
    north = playbooks.tenant("north", {refused: {ADMINISTRATOR: 0}, other: {}})
    sandbox.faults.append(Fault(f"GET .*/{north.client_id}", 403, times=ALWAYS))
    run = playbooks.run("block", BLOCK)
    assert north.acls() == {refused: {ADMINISTRATOR: 0}, other: DENIED}
    assert run.under("Not cut off") == [f"north: Guests in {refused} (refused)"]
    assert run.failed_hosts == ["north"]


def test_a_write_that_the_service_rejects_does_not_stop_the_block_in_another_namespace(playbooks, sandbox, north):
    sandbox.faults.append(Fault(f"{PUT_ACL}.*{north.namespace('Lab').id}", 400))
    run = playbooks.run("block", BLOCK)
    assert north.acls() == {"Production": {"Guests": 3, **DENIED}, "Lab": {"deny Guests": 4}}
    assert run.under("Not cut off") == ["north: Guests in Lab (failed)"]
    assert run.failed_hosts == ["north"]


def test_a_block_that_cannot_be_read_back_is_not_called_cut_off_until_a_run_sees_it(playbooks, sandbox, north):
    lab = north.namespace("Lab").id
    no_more_reads = Fault(f"GET .*{lab}/accesscontrol", 503, times=ALWAYS)
    sandbox.faults.append(Fault(f"{PUT_ACL}.*{lab}", 200, echo, then=lambda: sandbox.faults.append(no_more_reads)))
    run = playbooks.run("block", BLOCK)
    assert north.acls() == {"Production": {"Guests": 3, **DENIED}, "Lab": {"deny Guests": 4}}
    assert run.lines[0] == "Not cut off:"
    assert run.under("Not cut off") == ["north: Guests in Lab (unconfirmed)"]
    sandbox.faults.clear()
    assert playbooks.run("block", BLOCK).lines[0] == "Cut off in every namespace that the clients list."
    assert north.acl("Lab") == DENIED


def test_a_block_that_reads_do_not_show_is_not_called_cut_off(playbooks, sandbox, north):
    sandbox.faults.append(Fault(f"{PUT_ACL}.*{north.namespace('Lab').id}", answers=True, lag=LONG_LAG))
    run = playbooks.run("block", BLOCK)
    assert run.under("Not cut off") == ["north: Guests in Lab (failed)"]
    assert run.failed_hosts == ["north"]


def test_what_is_open_is_judged_for_each_tenant_and_a_limit_or_a_scope_is_named(playbooks, north):
    playbooks.hosts["twin"] = {**playbooks.hosts["north"], **prefixed({"exclude_namespaces": "Production"})}
    playbooks.hosts["north"] |= prefixed({"exclude_namespaces": "Lab"})
    assert (
        playbooks.run("block", BLOCK, check=True).lines[0]
        == "Would be cut off in every namespace that the clients list."
    )
    run = playbooks.run("block", BLOCK, "softwaremanagement_namespaces=Lab", limit="twin")
    assert run.under("Not cut off") == ["twin: Guests in Production (excluded)", "north: left out by --limit"]
    assert north.acls() == {"Production": {"Guests": 3}, "Lab": DENIED}


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ([], "No role is blocked"),
        (["softwaremanagement_blocked="], "No role is blocked"),
        (['{"softwaremanagement_blocked": [""]}'], "must be a name or an id"),
        (["softwaremanagement_blocked=Guest"], 'Did you mean "Guests"?'),
        (["softwaremanagement_blocked=Vendors"], 'No tenant of this run has the role "Vendors"'),
        (["softwaremanagement_blocked=Vendors,Suppliers"], 'No tenant of this run has the role "Suppliers"'),
        (["softwaremanagement_blocked=,"], 'No tenant of this run has the role ","'),
        (["softwaremanagement_block=Guests"], "Did you mean softwaremanagement_blocked?"),
        ([BLOCK, "cds_revoke_only=true"], "would not keep to cds_revoke_only"),
    ],
)
def test_a_block_that_cuts_nobody_off_fails(playbooks, north, extra, words):
    run = playbooks.run("block", *extra)
    assert words in f"{run.text} {run.error}"
    assert run.error or run.failed_hosts
    assert north.writes == 0
    assert "Cut off in every" not in run.text
    assert "commit" not in run.text


def test_a_mistyped_role_is_said_to_be_open_although_another_is_blocked(playbooks, north):
    run = playbooks.run("block", softwaremanagement_blocked=["Guests", "Operator"])
    assert run.lines[:2] == ["Not cut off:", '  north: "Operator" (no such role, but there is "Operators")']
    assert "commit" not in run.text
    assert north.acls()["Lab"] == DENIED


def test_a_tenant_without_the_role_is_not_simply_called_blocked(playbooks, north):
    playbooks.tenant("lake").delete_role("Guests")
    run = playbooks.run("block", BLOCK)
    assert run.under("Without the role") == ["lake: Guests"]
    assert "Already blocked: 0" in run.lines


def test_a_block_that_stands_advises_no_commit(playbooks, north):
    run = playbooks.run("block", "softwaremanagement_blocked=Operators")
    assert run.under("The block stands") == ["north: Operators"]
    assert "commit" not in run.text
    assert "credentials still work elsewhere" in run.text


def test_another_host_of_the_tenant_cannot_lift_a_block(playbooks, north):
    playbooks.hosts["twin"] = {**playbooks.hosts["north"], **prefixed({"exclusive": True, "admins": MANAGERS})}
    playbooks.hosts["north"] |= prefixed({"blocked": "Guests"})
    assert playbooks.run("enforce", limit="twin").failed_hosts == []
    assert north.acls() == {"Production": DENIED, "Lab": DENIED}


def go_back(playbooks, playbook):
    if playbook == "undo":
        return playbooks.run("undo", cds_run="last", limit="north")
    (backup,) = playbooks.directory.glob("backups/*")
    return playbooks.run("restore", cds_backup=str(backup), limit="north")


@pytest.fixture
def twin(playbooks, north):
    """The variables of a second host of north's tenant, after a run that denied Guests everything in Lab."""
    playbooks.baseline("Lab", denied=["Guests"], viewers=["Operators"], backup_dir="backups")
    playbooks.run("enforce")
    assert north.acl("Lab") == {"Operators": 1, **DENIED}
    playbooks.hosts["twin"] = dict(playbooks.hosts["north"])
    return playbooks.hosts["twin"]


@pytest.mark.parametrize("playbook", ["undo", "restore"])
@pytest.mark.parametrize("blocked", ["{{ stolen }}", [""]], ids=["undefined", "no name"])
def test_a_way_back_is_refused_while_another_hosts_blocked_roles_cannot_be_read(
    playbooks, north, twin, playbook, blocked
):
    twin |= prefixed({"blocked": blocked})
    run = go_back(playbooks, playbook)
    assert north.acl("Lab") == {"Operators": 1, **DENIED}
    assert run.failed_hosts == ["north"]
    assert "softwaremanagement_blocked" in run.results["north"]["msg"]


@pytest.mark.parametrize("playbook", ["undo", "restore"])
def test_a_way_back_spares_the_deny_that_another_host_blocks(playbooks, north, twin, playbook):
    twin |= prefixed({"blocked": ["Guests"]})
    assert "its deny in" in go_back(playbooks, playbook).results["north"]["msg"]
    assert north.acl("Lab") == DENIED


@pytest.mark.parametrize("playbook", ["undo", "restore"])
def test_a_way_back_only_warns_of_another_hosts_rules_that_cannot_be_read(playbooks, north, twin, playbook):
    twin |= prefixed({"rules": "{{ mistyped }}"})
    run = go_back(playbooks, playbook)
    assert north.acl("Lab") == {"deny Guests": 4}
    assert run.failed_hosts == []
    assert '"twin" stands for the same tenant' in warnings_of(run.results["north"])


def test_revoke_only_takes_away_and_lists_the_rest_as_drift(playbooks, north):
    ended = allow("Operators", "delete", expires="2001-01-01")
    playbooks.baseline(
        strict=True, exclusive=True, admins=MANAGERS, maintainers=["Guests"], entries=[ended, deny("Operators", 2)]
    )
    north.set_entry("Production", "Guests", 9)
    north.grant("Lab", "Operators", 4)
    run = playbooks.run("enforce", cds_revoke_only=True)
    assert north.acls() == {
        "Production": {"Guests": 1, "deny Operators": 2},
        "Lab": {"deny Guests": 4, "deny Operators": 2},
    }
    assert "Guests should not be denied delete, in Lab: north" in run.under("Left as drift: 1 of 1")
    assert run.facts["verdict"] == "drifted"
    assert run.failed_hosts == []
    assert playbooks.run("enforce", cds_revoke_only=True).lines[0] == "In line: 0"


@pytest.mark.parametrize("playbook", ["plan", "apply", "undo", "restore"])
def test_the_other_playbooks_refuse_revoke_only(playbooks, north, playbook):
    playbooks.baseline(viewers=["Operators"], backup_dir="backups")
    playbooks.run("plan")
    playbooks.run("enforce")
    stored = {"cds_plan": "cds-plan", "cds_run": "last", "cds_backup": str(min(playbooks.directory.glob("backups/*")))}
    assert "would not keep to cds_revoke_only" in playbooks.run(playbook, cds_revoke_only="yes", **stored).text
    assert north.writes == 2


@pytest.mark.parametrize(
    "extra", ["cds_revoke_only=", "cds_revoke_only=ture", "cds_revoke_onyl=true", "cds_revoke=true"]
)
def test_a_mistyped_revoke_only_grants_nothing(playbooks, north, extra):
    playbooks.baseline(viewers=["Operators"])
    assert playbooks.run("enforce", extra).failed_hosts == ["north"]
    assert north.writes == 0


@pytest.mark.parametrize("limit", [None, "north", "south"])
@pytest.mark.parametrize("revoking_host", ["north", "south"])
def test_hosts_that_disagree_on_revoke_only_stop_the_run_before_any_grant(playbooks, revoking_host, limit):
    playbooks.baseline(viewers=["Operators"])
    tenants = [playbooks.tenant(host, cds_revoke_only=host == revoking_host) for host in ("north", "south")]
    run = playbooks.run("enforce", limit=limit)
    assert [tenant.writes for tenant in tenants] == [0, 0]
    assert 'cds_revoke_only holds for the whole run, but "north" and "south" differ in it. Set it once' in run.text
    assert run.failed_hosts == ([limit] if limit else ["north", "south"])


@pytest.mark.parametrize("revoking_hosts", [["south"], ["north", "south"]], ids=["one sets it", "both agree"])
def test_revoke_only_on_a_host_holds_for_the_whole_run(playbooks, revoking_hosts):
    playbooks.baseline(viewers=["Guests", "Operators"])
    tenants = [playbooks.tenant(host, {"Production": {"Guests": 3}}) for host in ("north", "south")]
    for host in revoking_hosts:
        playbooks.hosts[host]["cds_revoke_only"] = True
    assert playbooks.run("enforce").error is None
    assert [tenant.acl("Production") for tenant in tenants] == [{"Guests": 1}] * 2


ROLES = ["Guests", "Operators", MEMBER]
HOLDERS = [roles for count in range(3) for roles in combinations(ROLES[:2], count)]


def random_baseline(chance):
    def entry():
        role, access = chance.choice(ROLES[:2]), chance.choice(["allow", "deny"])
        more = chance.choice([{}, {}, {"state": "absent"}, {"expires": "2001-01-01"}, {"expires": "2999-01-01"}])
        return {"role": role, "access": access, "rights": chance.randint(1, 31), **more}

    def layers():
        return [
            {"namespaces": chance.choice(["*", "Lab"]), "entries": [entry()]} for _count in range(chance.randint(0, 2))
        ]

    switches = {name: chance.random() < 0.6 for name in ("exclusive", "join_labelled")}
    lists = {"admins": MANAGERS, "viewers": chance.sample(ROLES, chance.randint(0, 2)), "entries": [entry()]}
    return {**switches, **lists, "overrides": layers(), "exceptions": layers(), "backup_dir": "backups"}


@pytest.mark.parametrize("seed", range(10))
def test_once_a_block_is_enforced_no_playbook_or_other_variable_gives_its_holders_a_right(playbooks, north, seed):
    chance = random.Random(seed)
    playbooks.baseline(**random_baseline(chance))
    playbooks.run("enforce")
    playbooks.baseline(**random_baseline(chance))
    playbooks.run("plan")
    commit_block(playbooks)
    assert playbooks.run("enforce").failed_hosts == []
    for _step in range(7):
        playbook = chance.choice(["enforce", "enforce", "plan", "apply", "undo", "undo", "restore", "adopt"])
        playbooks.baseline(**random_baseline(chance))
        journal, backup = (chance.choice(sorted(playbooks.directory.glob(it))) for it in ("cds-journal/*", "backups/*"))
        stored = {
            "apply": {"cds_plan": "cds-plan"},
            "undo": {"cds_run": str(journal)},
            "restore": {"cds_backup": str(backup)},
        }
        playbooks.run(playbook, **stored.get(playbook, {}))
        for path in playbooks.directory.glob("cds-adopt/*.yml"):
            shutil.move(path, playbooks.directory / GROUP_VARS / path.name)
        for namespace in ("Production", "Lab"):
            assert rights_of(north, ROLES, namespace) | rights_of(north, ["Guests"], namespace) == 0


@pytest.mark.parametrize("seed", range(15))
def test_no_run_that_revokes_only_gives_anyone_a_right(playbooks, north, seed):
    chance = random.Random(seed)
    for namespace in ("Production", "Lab"):
        for who in chance.sample([*ROLES, "deny Guests", "deny Operators"], 3):
            north.set_entry(namespace, who, chance.randint(1, 31))
    playbooks.baseline(**random_baseline(chance), blocked=chance.sample(ROLES[:2], chance.randint(0, 1)))
    before = {(roles, name): rights_of(north, roles, name) for roles in HOLDERS for name in ("Production", "Lab")}
    assert playbooks.run("enforce", cds_revoke_only=True).failed_hosts == []
    assert [key for key, rights in before.items() if rights_of(north, *key) & ~rights] == []
    playbooks.run("plan", softwaremanagement_strict=False)
    assert json.loads(playbooks.read("cds-plan/plan.json"))["totals"]["removals"] == 0
