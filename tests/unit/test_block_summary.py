"""What block tells someone in an incident: where the role is still open, and whether the block stands."""

import pytest

from ..support import prefixed
from ..support.incidents import BLOCKED, EXCLUSIVE, OPEN, block, commit, denied_in, outage, rename_role, succeeded, undo

EVERYWHERE = "Cut off in every namespace that the clients list."
NONE_STANDS = "No block stands from this run."


@pytest.fixture
def north(playbooks):
    return playbooks.tenant("north", {"Production": OPEN})


@pytest.fixture
def south(playbooks):
    return playbooks.tenant("south", {"Production": OPEN})


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ("softwaremanagement_blocked=", "which is empty"),
        ('{"softwaremanagement_blocked": []}', "which is empty"),
        ("softwaremanagement_blocked__incident=", "which is empty"),
        ("softwaremanagement_bloked=Guests", "Did you mean softwaremanagement_blocked?"),
        ("blocked=Guests", "Did you mean softwaremanagement_blocked?"),
        ("block=Guests", "Did you mean softwaremanagement_blocked?"),
        ("Guests", "a value without a name"),
    ],
)
def test_the_inventorys_block_does_not_hide_an_empty_or_misspelled_variable(playbooks, north, extra, words):
    commit(playbooks, "Operators")
    run = playbooks.run("block", extra)
    assert words in run.text
    assert run.failed_hosts == ["north"]
    assert EVERYWHERE not in run.lines
    assert north.writes == 0


def test_a_role_that_a_template_takes_from_e_is_denied_and_is_said_not_to_stand(playbooks, north):
    commit(playbooks, "{{ blocked }}")
    run = playbooks.run("block", "blocked=Guests")
    assert north.acl("Production") == BLOCKED
    assert "only while the variables list them" in run.text


def test_the_summary_names_every_role_and_only_the_typed_one_stands(playbooks, north):
    commit(playbooks, "Operators")
    run = block(playbooks)
    assert set(run.lines[1].removeprefix("Roles to block: ").split(", ")) == {"Operators", "Guests"}
    assert run.under("The block stands until it is undone") == ["north: Guests"]
    assert north.acl("Production") == {**BLOCKED, "deny Operators": 15}


def test_a_near_spelling_in_one_tenant_is_named_and_fails_the_run_until_it_is_blocked_too(playbooks, north, south):
    rename_role(south, "Guests", "Guests (ext)")
    run = block(playbooks)
    assert run.under("Not cut off") == ['south: "Guests" (no such role, but there is "Guests (ext)")']
    assert run.failed_hosts == ["south"]
    assert denied_in(north) == ["Production"]
    run = block(playbooks, ["Guests", "Guests (ext)"])
    assert succeeded(run)
    assert run.lines[0] == EVERYWHERE
    assert denied_in(south, "Guests (ext)") == ["Production"]


def test_a_tenant_without_the_role_is_named_once_and_the_role_is_not_called_optional(playbooks, north, south):
    south.delete_role("Guests")
    run = block(playbooks)
    assert succeeded(run)
    assert run.under("Without the role") == ["south: Guests"]
    assert "optional" not in run.text.lower()


def test_a_tenant_for_which_the_inventory_does_not_block_the_role_is_not_cut_off(playbooks, north, south):
    playbooks.hosts["north"] |= prefixed({"blocked": ["Guests"]})
    assert playbooks.run("block").under("Not cut off") == ["south: Guests (not blocked for this tenant)"]
    assert block(playbooks, "Operators").under("Blocked only in other tenants") == ["south: Guests"]
    assert denied_in(south) == []


def test_a_namespace_of_the_baseline_that_the_client_cannot_list_is_not_cut_off(playbooks, north):
    north.add_named("Secret", OPEN, is_listed=False)
    playbooks.baseline(["Production", "Secret"])
    run = block(playbooks)
    assert run.under("Not cut off") == ["north: Guests in Secret (not listed for the client)"]
    assert run.failed_hosts == ["north"]
    assert denied_in(north) == ["Production"]


def test_two_roles_that_differ_only_in_case_are_both_blocked_and_both_lifted(playbooks, north):
    north.add_role("GUESTS")
    run = block(playbooks, ["Guests", "GUESTS"])
    assert north.acl("Production") == {**BLOCKED, "deny GUESTS": 15}
    assert succeeded(undo(playbooks, run))
    assert north.acl("Production") == OPEN


def test_a_deleted_role_in_the_inventory_only_warns_and_the_block_stands(playbooks, north):
    commit(playbooks, "Former staff")
    run = block(playbooks)
    assert succeeded(run)
    assert "If it was deleted, take it out of softwaremanagement_blocked." in run.warnings[0]
    assert run.under("The block stands") == ["north: Guests"]


def test_two_hosts_that_divide_a_tenant_agree_on_the_block_of_one(playbooks, north):
    north.add_named("Lab", OPEN)
    playbooks.baseline(**EXCLUSIVE)
    playbooks.hosts["twin"] = {**playbooks.hosts["north"], **prefixed({"namespaces": "Lab"})}
    playbooks.hosts["north"] |= prefixed({"namespaces": "Production", "blocked": ["Guests"]})
    assert playbooks.run("block").lines[0] == EVERYWHERE
    assert succeeded(playbooks.run("enforce", limit="twin"))
    assert denied_in(north) == ["Lab", "Production"]


def test_the_plan_does_not_say_that_another_hosts_block_covers_what_that_host_excludes(playbooks, north):
    north.add_named("Lab", OPEN)
    playbooks.baseline(editors=["Guests"])
    playbooks.hosts["twin"] = {**playbooks.hosts["north"], **prefixed({"exclude_namespaces": "Lab"})}
    playbooks.hosts["twin"] |= prefixed({"blocked": ["Guests"]})
    playbooks.run("plan", limit="north")
    assert "`Guests` is blocked in `Production`" in playbooks.read("cds-plan/plan.md")


def test_a_long_list_of_namespaces_goes_on_in_the_journal(playbooks):
    playbooks.tenant("north", {f"Site {number}": {} for number in range(12)})
    assert "2 more in the journal" in block(playbooks).under("Blocked: 1")[0]


def test_a_run_that_reached_no_tenant_says_that_its_block_stands(playbooks, sandbox, north):
    with outage(sandbox, north.id):
        run = block(playbooks)
    assert run.under("Not cut off") == ["north: every namespace (failed)"]
    assert run.under("The block stands") == ["north: Guests"]
    assert "commit" not in run.text


def test_a_run_that_fails_for_one_name_says_that_the_other_stands(playbooks, north):
    run = block(playbooks, ["Guests", "Vendors"])
    assert run.error == 'No tenant of this run has the role "Vendors".'
    assert run.under("The block stands") == ["north: Guests"]


def test_a_role_that_only_an_unreached_tenant_may_have_stands_there(playbooks, sandbox, north, south):
    south.add_role("Vendors")
    with outage(sandbox, south.id):
        run = block(playbooks, "Vendors")
    assert run.error == 'No tenant whose roles could be read has the role "Vendors".'
    assert run.under("The block stands") == ["south: Vendors"]
    playbooks.baseline(**EXCLUSIVE)
    playbooks.run("enforce")
    assert denied_in(south, "Vendors") == ["Production"]


@pytest.mark.parametrize("role", ["Guest", "tenant member"])
def test_a_mistyped_or_impossible_role_stands_nowhere_even_in_an_outage(playbooks, sandbox, north, south, role):
    with outage(sandbox, south.id):
        run = block(playbooks, role)
    assert NONE_STANDS in run.lines
    playbooks.baseline(**EXCLUSIVE, strict=True)
    audit = playbooks.run("audit")
    assert succeeded(audit)
    assert "Blocks that stand:" not in audit.lines


def test_a_tenant_with_no_namespace_in_scope_is_not_called_blocked(playbooks, north):
    north.namespace("Production").state = 4
    run = block(playbooks)
    assert run.lines[0] == "Not cut off:"
    assert "Already blocked: 0" in run.lines


def test_a_block_that_no_journal_can_hold_says_so(playbooks, north):
    playbooks.write("cds-journal", "A file is in the way.")
    run = block(playbooks)
    assert "The block is in no journal" in run.text
    assert ("Set cds_journal_dir" in run.text, "block stands" in run.text) == (True, False)
    assert run.under("Until then, commit this line in a new file in group_vars/cds_tenants") == [
        "softwaremanagement_blocked__incident_guests: [Guests]"
    ]
    assert denied_in(north) == ["Production"]


def test_a_block_that_was_refused_before_it_began_does_not_speak_of_its_deny(playbooks):
    playbooks.tenant("north")
    run = playbooks.run("block", "softwaremanagement_blocked=Former staff")
    assert run.failed_hosts == ["north"]
    assert "lifts the deny" not in run.text


LINE = ["softwaremanagement_blocked__incident_guests: [Guests]"]


@pytest.mark.parametrize("prefix", ["awx", "tower"])
@pytest.mark.parametrize("folder", [None, "../journal", "{{ inventory_dir }}/journal"])
def test_a_block_does_not_stand_by_a_journal_in_an_awx_jobs_folder(playbooks, north, prefix, folder):
    with playbooks.started_in("project"):
        run = block(playbooks, cds_journal_dir=folder, **{f"{prefix}_job_id": 7})
    assert ("block stands" in run.text, "cds.access.undo" in run.text) == (False, False)
    assert "The block ends with this AWX job" in run.warnings[0]
    assert "Set cds_journal_dir" in run.warnings[0]
    assert (run.under("Until then"), denied_in(north)) == (LINE, ["Production"])


def test_a_block_stands_by_a_journal_on_an_awx_jobs_volume(playbooks, north, tmp_path_factory):
    run = block(playbooks, cds_journal_dir=str(tmp_path_factory.mktemp("volume")), awx_job_id=7)
    assert (run.under("The block stands"), run.warnings) == (["north: Guests"], [])


@pytest.mark.parametrize("narrowed_by", ["limit", "a refusal", "a slice"])
def test_the_line_to_commit_is_only_for_the_tenants_that_were_blocked(playbooks, north, south, narrowed_by):
    playbooks.write("cds-journal", "A file is in the way.")
    more = {}
    if narrowed_by == "limit":
        more = {"limit": "north"}
    elif narrowed_by == "a refusal":
        south.client_roles.append(south.role_id("Guests"))
    else:
        del playbooks.hosts["south"]
        more = {"tower_workflow_job_id": 6}
    run = block(playbooks, **more)
    assert run.under("Until then, commit this line in the host_vars of north:") == LINE
    assert "group_vars" not in run.text


@pytest.mark.parametrize("scope", [{"namespaces": "Lab"}, {"exclude_namespaces": "Production"}])
def test_no_line_is_offered_for_a_block_of_some_namespaces(playbooks, north, scope):
    north.add_named("Lab", OPEN)
    playbooks.write("cds-journal", "A file is in the way.")
    run = block(playbooks, **prefixed(scope))
    assert ("commit" in run.text, "In north, the block is only for some namespaces" in run.text) == (False, True)


@pytest.mark.parametrize("typed", ["Guests,Operators", ["Guests, operators,"], ["Guests,Operators", "Guests"]])
def test_a_name_with_commas_is_several_roles_that_stand_and_are_lifted(playbooks, sandbox, north, south, typed):
    with outage(sandbox, south.id):
        run = block(playbooks, typed)
    assert (run.error, run.failed_hosts) == (None, ["south"])
    assert north.acl("Production") == {**BLOCKED, "deny Operators": 15}
    playbooks.baseline(**EXCLUSIVE)
    playbooks.run("enforce")
    assert south.acl("Production") == {**BLOCKED, "deny Operators": 15}
    assert succeeded(undo(playbooks, run))
    assert [north.acl("Production"), south.acl("Production")] == [OPEN, OPEN]


def test_a_name_with_commas_is_one_role_in_every_tenant_if_any_has_it(playbooks, north, south):
    south.add_role("Guests,Operators")
    block(playbooks, "Guests,Operators")
    assert (north.writes, south.acl("Production")) == (0, {**OPEN, "deny Guests,Operators": 15})
    rename_role(south, "Guests,Operators", "Visitors")
    block(playbooks, "Guests,Operators")
    assert (north.writes, south.acl("Production")) == (0, {**OPEN, "deny Visitors": 15})


def test_in_the_inventory_several_roles_in_one_name_are_a_doubt(playbooks, north):
    playbooks.baseline(**EXCLUSIVE, blocked="Guests,Operators")
    doubt = playbooks.run("enforce").under("In doubt")[0]
    assert ("blocks nobody" in doubt, "write a list" in doubt, north.writes) == (True, True, 0)


def test_a_name_with_commas_stays_whole_if_only_a_tenant_that_is_down_may_have_it(playbooks, sandbox, north, south):
    south.add_role("Vendors, External")
    with outage(sandbox, south.id):
        block(playbooks, ["Vendors, External"])
    playbooks.baseline(**EXCLUSIVE)
    playbooks.run("enforce", cds_revoke_only=True)
    assert denied_in(south, "Vendors, External") == ["Production"]


def test_several_roles_that_no_tenant_could_tell_apart_are_a_doubt_at_night(playbooks, sandbox, north):
    with outage(sandbox, north.id):
        block(playbooks, "Guests,Operators")
    playbooks.baseline(**EXCLUSIVE)
    assert "blocks nobody" in playbooks.run("enforce", cds_revoke_only=True).under("In doubt")[0]
