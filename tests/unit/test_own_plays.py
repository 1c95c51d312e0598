"""The module in a play of the user's own: its host's restrictions and connection, and loops."""

import json

import pytest
from ansible_collections.cds.access.plugins.module_utils._base.messages import Message, Place
from ansible_collections.cds.access.plugins.module_utils._model.blocks import RoleOfBlock
from ansible_collections.cds.access.plugins.module_utils._model.scope import Selection
from ansible_collections.cds.access.plugins.module_utils._planning.baseline import Baseline, BlockOrigin, Rule
from ansible_collections.cds.access.plugins.module_utils._planning.parser import block_layer
from ansible_collections.cds.access.plugins.module_utils._planning.standing import StandingBlock
from ansible_collections.cds.access.plugins.module_utils._tasks.from_action import FromAction
from ansible_collections.cds.access.plugins.module_utils._writing.write import AclWriter

from ..sandbox import ADMINISTRATOR, MEMBER, SECRET, Fault
from ..sandbox.faults import ALWAYS
from ..support import MANAGER_ENTRIES, SIGN_IN, absent, allow, deny, prefixed, warnings_of

BLOCKED = {"deny Guests": 15}
NEVER_DELETE = {"name": "Guests never delete", "rights": "delete", "never": ["Guests"]}
TAKES_BACK = "takes back what an earlier one set"


def entries(*listed, **options):
    return {"entries": list(listed), **options}


def exclusively(*listed, **options):
    return entries(*MANAGER_ENTRIES, *listed, exclusive=True, **options)


@pytest.fixture
def north(playbooks):
    return playbooks.tenant("north", {"Production": BLOCKED, "Staging": {}})


@pytest.fixture
def task(playbooks, north):
    return lambda options, **more: playbooks.acl_task(options, limit="north", **more)["north"][0]


@pytest.fixture
def loop(playbooks, north):
    """The warnings of each item."""

    def run(*items, **more):
        results = playbooks.acl_task(*items, limit="north", **more)["north"]
        assert not any(result["failed"] for result in results), results
        return [" ".join(text for text in result["warnings"] if TAKES_BACK in text) for result in results]

    return run


@pytest.mark.parametrize("check", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        exclusively(allow("Operators", "read")),
        exclusively(allow("Operators", "read"), allow_lockout=True),
        entries(allow("Operators", "read"), absent("Guests", access="deny")),
        entries(deny("Guests", "write"), state="absent"),
        entries(deny("guests", "write")),
        entries(deny("Guests", "all", expires="2001-01-01")),
    ],
    ids=["exclusive", "allow_lockout", "absent", "one right absent", "a narrower deny", "an ended loan"],
)
def test_a_blocked_roles_deny_is_not_narrowed_and_no_namespace_is_written(playbooks, north, task, options, check):
    playbooks.baseline(blocked=["Guests"])
    result = task(options, check=check)
    assert (result["failed"], result["changed"], north.writes) == (True, False, 0)
    assert 'In "Production": "Guests" is blocked by softwaremanagement_blocked[0], and ' in result["msg"]
    assert "baseline.yml:3" in result["msg"]


@pytest.mark.parametrize("how", ["id", "label", "template", "replaced", "-e", "other host", "out of scope"])
def test_a_block_counts_however_it_is_given(playbooks, north, task, how):
    extra = []
    if how == "id":
        playbooks.baseline(blocked=[north.role_id("Guests").upper()])
    elif how == "label":
        playbooks.baseline(blocked__incident=["Guests"], join_labelled=False)
    elif how == "template":
        playbooks.hosts["north"] |= {"who": "Guests", **prefixed({"blocked": "{{ [who] }}"})}
    elif how == "replaced":
        playbooks.baseline(blocked=["Guests"])
        playbooks.hosts["north"] |= prefixed({"blocked": []})
    elif how == "-e":
        extra = ["softwaremanagement_blocked=Guests"]
    elif how == "other host":
        playbooks.hosts["twin"] = playbooks.hosts["north"] | prefixed({"blocked": ["Guests"]})
    else:
        playbooks.baseline(namespaces="Staging", blocked=["Guests"])
    assert '"Guests" is blocked by' in task(exclusively(), extra=extra)["msg"]
    assert north.writes == 0


def test_a_task_that_narrows_no_blocked_deny_writes_and_adds_none(playbooks, north, task):
    playbooks.baseline(blocked=["Guests", "A role that the tenant lacks"], editors=["Not for the module"])
    north.grant("Staging", "Guests", 3)
    north.grant("Staging", "deny Operators", 4)
    result = task(entries(absent("Guests"), absent("Operators", access="deny"), strict=True))
    assert (result["failed"], result["warnings"]) == (False, [])
    assert north.acls() == {"Production": BLOCKED, "Staging": {}}


def test_the_way_out_that_the_refusal_names_works(playbooks, north, task):
    playbooks.baseline(blocked=["Guests"])
    north.grant("Production", "deny Guests", 31)
    assert not task(exclusively(deny("Guests", "all")))["failed"]
    assert north.acls() == {"Production": {"deny Guests": 31}, "Staging": BLOCKED}


def test_a_deny_that_is_made_after_the_first_read_is_not_lifted_either(playbooks, north, task, monkeypatch):
    playbooks.baseline(blocked=["Guests"])
    write = AclWriter.write

    def block_first(writer, lock_dir):
        north.grant("Staging", "deny Guests", 15)
        return write(writer, lock_dir)

    monkeypatch.setattr(AclWriter, "write", block_first)
    assert task(exclusively(allow("Operators", "read"), namespaces="Staging"))["failed"]
    assert north.acl("Staging") == BLOCKED


@pytest.mark.parametrize("role", ["Guests", MEMBER])
def test_a_breach_of_the_hosts_rule_is_not_brought_in(playbooks, north, task, role):
    playbooks.baseline(rules__fleet=[NEVER_DELETE])
    message = task(entries(allow(role, "read, write, delete")))["msg"]
    assert 'In "Staging": "Guests" would break the rule "Guests never delete"' in message
    assert "Change the task, or the rule in softwaremanagement_rules__fleet[0]. See " in message
    assert north.writes == 0


def test_a_rule_binds_only_its_namespaces_and_its_tenant(playbooks, north, task):
    playbooks.baseline(rules=[{**NEVER_DELETE, "namespaces": "Prod*"}])
    playbooks.tenant("south", softwaremanagement_rules__south=[{**NEVER_DELETE, "name": "Nor in the south"}])
    result = task(entries(allow("Guests", 7), namespaces="Staging", strict=True))
    assert (result["warnings"], north.acl("Staging")) == ([], {"Guests": 7})


def test_an_old_breach_of_the_hosts_rule_warns_and_one_of_the_tasks_own_fails(playbooks, north, task):
    playbooks.baseline(rules=[NEVER_DELETE])
    north.grant("Staging", "Guests", 7)
    result = task(entries(allow("Operators", 1), strict=True))
    assert (result["failed"], north.acl("Staging")) == (False, {"Guests": 7, "Operators": 1})
    assert '"Guests" breaks the rule "Guests never delete"' in warnings_of(result)
    assert task(entries(allow("Operators", 1), rules=[NEVER_DELETE]))["failed"]


def test_a_rule_for_an_unknown_role_is_a_doubt_unless_the_role_is_optional(playbooks, task):
    rules = [{**NEVER_DELETE, "never": ["Gests"]}]
    playbooks.baseline(rules=rules)
    assert 'no role "Gests"' in task(entries(allow("Operators", 1), strict=True))["msg"]
    assert not task(entries(allow("Operators", 1), strict=True, optional_roles=["Gests"]))["failed"]
    playbooks.baseline(rules=rules, optional_roles=["Gests"])
    assert not task(entries(allow("Operators", 1), strict=True))["failed"]


@pytest.mark.parametrize(
    ("variables", "extra", "says"),
    [
        ({"blocked": "{{ nowhere }}"}, [], "softwaremanagement_blocked cannot be worked out"),
        ({"blocked": {"Guests": True}}, [], "not a mapping"),
        ({"rules__a": [{"name": "No rights", "never": "Guests"}]}, [], "softwaremanagement_rules__a[0].rights"),
        ({}, ["softwaremanagement_blocked=Former staff"], "drops the rest"),
    ],
)
def test_restrictions_that_cannot_be_read_fail_before_any_request(playbooks, sandbox, task, variables, extra, says):
    playbooks.baseline(**variables)
    message = task(entries(allow("Operators", 1)), extra=extra)["msg"]
    assert (says in message, message.endswith("Nothing was changed."), sandbox.requests) == (True, True, [])


def test_a_misspelled_restriction_warns(playbooks, task):
    playbooks.baseline(bloked=["Guests"])
    playbooks.hosts["north"]["cds_rules"] = "the user's own"
    (warning,) = task(entries(allow("Operators", 1)))["warnings"]
    assert "Did you mean softwaremanagement_blocked?" in warning


@pytest.mark.parametrize("spelling", [str.lower, str.upper])
def test_a_task_with_its_own_connection_to_the_hosts_tenant_is_bound(playbooks, sandbox, north, task, spelling):
    connection = sandbox.connection(north) | {"tenant_id": spelling(north.id)}
    playbooks.baseline(blocked=["Guests"])
    assert '"Guests" is blocked by' in task(exclusively(**connection))["msg"]
    playbooks.baseline(rules=[NEVER_DELETE])
    assert "would break the rule" in task(entries(allow("Guests", 7), **connection))["msg"]
    playbooks.baseline(rules="{{ nowhere }}")
    assert "cannot be worked out" in task(exclusively(**connection))["msg"]
    assert north.writes == 0


def test_a_task_for_another_tenant_is_not_bound_by_its_hosts(playbooks, sandbox, north, task):
    south = playbooks.tenant("south", {"Production": {"deny Guests": 7}})
    playbooks.run("block", softwaremanagement_blocked="Guests", limit="north")
    playbooks.hosts["north"] |= prefixed({"blocked": ["Guests"], "rules": "{{ nowhere }}"})
    assert task(exclusively(**sandbox.connection(south)))["warnings"] == []
    assert south.acl("Production") == {}


def test_a_host_whose_own_tenant_cannot_be_told_binds_its_tasks(playbooks, sandbox, north, task):
    playbooks.hosts["north"] |= {"cds_tenant_id": "{{ nowhere }}", **prefixed({"blocked": ["Guests"]})}
    assert task(exclusively(**sandbox.connection(north)))["failed"]
    assert north.writes == 0


@pytest.mark.parametrize("started_in", [".", "playbooks"])
@pytest.mark.parametrize("host", ["north", "south"])
def test_a_task_keeps_to_a_block_that_stands_for_its_tenant(playbooks, sandbox, north, host, started_in):
    playbooks.tenant("south")
    blocking = playbooks.run("block", softwaremanagement_blocked=["Operators"], cds_reason="INC-1")
    held = north.acls()
    with playbooks.started_in(started_in):
        (result,) = playbooks.acl_task(exclusively(**sandbox.connection(north)), limit=host)[host]
    assert (result["failed"], north.acls()) == (True, held)
    assert '"Operators" is blocked, and exclusive would take' in result["msg"]
    assert result["msg"].count(f"cds.access.undo -e cds_run={blocking.facts['run']}") == 1
    assert "(INC-1)" in result["msg"]


@pytest.mark.parametrize(
    ("granted", "namespace", "right"),
    [
        (allow("Guests", "read, share"), "Production", "share"),
        (allow("Operators", "read, share"), "Production", "share"),
        (allow("Guests", "read"), "Staging", "read"),
        (allow(MEMBER, "read"), "Staging", "read"),
    ],
)
def test_a_task_gives_a_blocked_role_no_right_that_its_deny_does_not_cover(
    playbooks, north, task, granted, namespace, right
):
    playbooks.baseline(blocked=["Guests"])
    result = task(entries(granted, namespaces=namespace))
    assert f"would allow {right}, which its deny does not cover" in result["msg"]
    assert north.writes == 0
    assert not task(entries(granted, deny("Guests", "all, share"), namespaces=namespace))["failed"]
    assert north.acl(namespace)["deny Guests"] == 31


def test_a_right_that_a_blocked_role_has_already_only_warns(playbooks, north, task):
    playbooks.baseline(blocked=["Guests"])
    north.grant("Production", "Guests", 17)
    result = task(entries(allow("Guests", "read, share"), allow("Operators", 1), namespaces="Production"))
    assert (result["failed"], north.acl("Production")["Operators"]) == (False, 1)
    assert 'it is not denied share (in "Production")' in warnings_of(result)


@pytest.mark.parametrize("fault", ["journal", "variable"])
def test_a_task_that_cannot_read_a_block_keeps_whole_denies_and_does_the_rest(playbooks, north, task, fault):
    if fault == "journal":
        playbooks.write("cds-journal/20261225T090000.000Z-block-0123abcd.jsonl", "<<<<<<< HEAD\n")
    else:
        playbooks.hosts["north"]["cds_journal_dir"] = "{{ nowhere }}"
    assert (task(exclusively(allow("Operators", 1), strict=True))["failed"], north.writes) == (True, 0)
    result = task(exclusively(allow("Operators", 1)))
    assert (result["failed"], north.acl("Production")) == (False, {**BLOCKED, "Operators": 1})
    assert "A block may stand" in result["doubts"][0]


def test_all_that_the_action_tells_reaches_a_module_process():
    where = Place("softwaremanagement_rules[0]", "rules.yml:3")
    scope = Selection(["prod*"], [2024])
    restrictions = Baseline(
        rules=[Rule(where, "Few", ["prod"], True, 4, [ADMINISTRATOR], True, given) for given in (scope, None)],
        blocks=[block_layer(RoleOfBlock(1.5), where, given) for given in (scope, None)],
        optional_roles=["Guests"],
        messages=[Message.doubt("A file is not read.", where)],
    )
    standing = StandingBlock(RoleOfBlock(2024, "an id"), scope, BlockOrigin("2026-12-25T09:00:00+00:00", None, "undo"))
    told = FromAction(
        host="north",
        left_out=["cds_url"],
        restrictions=restrictions,
        restricted_tenant="a tenant",
        standing={"a tenant": [standing]},
        journals_problems=[Message.doubt("A block may stand there.")],
        earlier_items=[entries(allow("Guests", 1))],
        secret_environment={"CDS_TOKEN": "t"},
    )
    heard = FromAction.from_json(json.loads(json.dumps(told.as_json())))
    assert (heard, repr(heard)) == (told, repr(told))  # Only the second compares the files and lines.


def test_a_task_with_credentials_names_the_host_variables_that_it_left_out(playbooks, sandbox, north, task):
    options = entries(allow("Operators", 1), client_id=north.client_id, client_secret=SECRET)
    playbooks.hosts["north"] |= {"cds_token": None, "cds_retries": "{{ never_read }}"}
    message = task(options)["msg"]
    assert message.startswith("tenant_id is missing.")
    assert "takes nothing from its host. These variables of the host were left out: cds_url, cds_tenant_id, " in message
    assert message.endswith(
        "cds_retries. Give the whole connection to the task, or the whole of it to the host. Nothing was changed."
    )
    assert "cds_token" not in message

    options["tenant_id"] = north.id
    assert "left out" not in task(options | entries(allow("Nobody", 1)))["msg"]
    sandbox.faults.append(Fault(SIGN_IN, 400, times=ALWAYS))
    assert "were left out: cds_url, cds_retries." in task(options)["msg"]


def test_a_task_that_takes_the_environments_tenant_in_place_of_its_hosts_warns(north, task, monkeypatch):
    monkeypatch.setenv("CDS_TENANT_ID", north.id)
    result = task(entries(allow("Operators", 1), client_id=north.client_id, client_secret=SECRET))
    assert "took its tenant from the environment" in warnings_of(result)


@pytest.mark.parametrize("check", [False, True])
@pytest.mark.parametrize("held", [0, 2, 4])
def test_an_item_that_replaces_an_earlier_ones_rights_warns_whatever_is_held(north, loop, held, check):
    if held:
        north.grant("Staging", "deny Operators", held)
    first, second = loop(*(entries(deny("Operators", right)) for right in ("write", "delete")), check=check)
    assert first == ""
    assert 'it removes write from the deny entry of "Operators" (in "Production", "Staging").' in second
    assert ("append: true" in second, "one task" in second) == (True, True)


def test_exclusive_over_roles_names_each_role_once(loop):
    warnings = loop(*(exclusively(allow(role, "read")) for role in ("Operators", "Guests", MEMBER)))
    assert [text.count(TAKES_BACK) for text in warnings] == [0, 1, 1]
    assert ('"Operators"' in warnings[1], '"Guests"' in warnings[2]) == (True, True)


def test_items_are_compared_by_meaning_in_the_namespaces_that_they_share(north, loop):
    by_id = allow(north.role_id("Operators"), "read")
    _first, _between, last = loop(
        entries(allow("operators", 3), exclude_namespaces="Production"), entries(allow(MEMBER, 1)), entries(by_id)
    )
    assert 'removes write from the allow entry of "Operators" (in "Staging").' in last


def test_an_item_that_gives_back_what_an_earlier_one_revoked_warns(loop):
    _first, second, third = loop(entries(absent("Operators")), *[entries(allow("Operators", 1))] * 2)
    assert ('it puts read back in the allow entry of "Operators"' in second, third) == (True, "")


@pytest.mark.parametrize(
    "items",
    [
        [entries(deny("Operators", right), append="yes") for right in ("write", "delete")],
        [entries(allow(role, "read")) for role in ("Operators", MEMBER)],
        [entries(allow("Operators", "read")), entries(deny("Operators", "delete"))],
        [entries(allow("Operators", 1)), entries(allow("Operators", 3))],
        [entries(allow("Operators", right), state="absent") for right in ("write", "delete")],
        [exclusively(allow("Operators", 3), namespaces="Staging"), exclusively(namespaces="Prod*")],
        [exclusively(allow("Operators", 1))] * 2,
        [exclusively(), entries(allow("Operators", 1))],
    ],
    ids=["append", "roles", "allow and deny", "more", "absent", "namespaces", "the same", "exclusive first"],
)
def test_a_loop_that_takes_nothing_back_stays_quiet(loop, items):
    assert loop(*items) == ["", ""]


def test_other_tenants_other_hosts_and_failed_items_do_not_count(playbooks, sandbox, north, loop):
    south = playbooks.tenant("south")
    assert loop(
        entries(allow("Operators", 3), **sandbox.connection(north)),
        entries(allow("Operators", 1), **sandbox.connection(south)),
    ) == ["", ""]
    results = playbooks.acl_task(entries(allow("Operators", 3), deny(MEMBER, "all")), entries(allow("Operators", 1)))
    for locked_out, second in results.values():
        assert (locked_out["failed"], second["failed"], second["warnings"]) == (True, False, [])


def test_absent_leaves_a_deny_unless_the_entry_names_it(north, task):
    result = task(entries({"role": "Guests"}, state="absent"))
    assert (result["failed"], result["changed"], north.acl("Production")) == (False, False, BLOCKED)
    task(entries({"role": "Guests", "access": "deny"}, state="absent"))
    assert north.acl("Production") == {}


WHERE_IT_EXISTS = {"namespaces": "Lab*", "optional": True, "entries": [allow("Operators", 3)]}


def test_an_optional_override_alone_is_silent_where_its_namespace_does_not_exist(playbooks, north, task):
    result = task(entries(overrides=[WHERE_IT_EXISTS], strict=True))
    assert (result["failed"], result["warnings"], result["nothing_to_enforce"]) == (False, [], True)
    playbooks.baseline(overrides=[WHERE_IT_EXISTS], strict=True)
    assert "warnings" not in playbooks.role().results["north"]
    assert [playbooks.run(playbook).failed_hosts for playbook in ("enforce", "audit")] == [["north"], ["north"]]
    north.add_named("Lab 2")
    assert not task(entries(overrides=[WHERE_IT_EXISTS], strict=True))["failed"]
    assert north.acl("Lab 2") == {"Operators": 3}


@pytest.mark.parametrize(
    "options",
    [
        entries(),
        entries(overrides=[WHERE_IT_EXISTS | {"optional": False}]),
        entries(overrides=[WHERE_IT_EXISTS | {"entries": []}]),
        entries(overrides=[WHERE_IT_EXISTS | {"namespaces": "Prod*"}], namespaces="Staging"),
        entries(overrides=[WHERE_IT_EXISTS], exclude_namespaces="*"),
    ],
    ids=["nothing", "not optional", "no entry", "out of scope", "all excluded"],
)
def test_any_other_task_with_nothing_to_enforce_still_warns(task, options):
    assert "nothing to enforce" in warnings_of(task(options))
