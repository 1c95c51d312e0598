"""No entry is lost and no result is untrue when a reply is empty, late or misleading."""

import json
from pathlib import Path

import pytest

from ..sandbox import ADMINISTRATOR, Fault
from ..sandbox.faults import ALWAYS, EMPTY_ACLS, LONG_LAG, echo
from ..sandbox.model import ENTRIES
from ..support import ADDS_READ, GET_ACL, PUT_ACL, absent, allow, only_namespace, warnings_of
from ..support.direct import INFO_MODULE

HELD = {"Guests": 1, "deny Guests": 4}
GRANTED = {**HELD, "Operators": 1}
BEFORE_THE_READ_BACK = 2  # reads: the first, and the one within the lock


@pytest.fixture
def run(call_acl, tenant):
    tenant.add_namespace("prod", HELD)
    return call_acl


def roles_in(entries):
    return {entry["role"] for entry in entries}


@pytest.mark.parametrize("allow_lockout", [False, True])
@pytest.mark.parametrize("skip", [0, 1, 2], ids=["first", "before-put", "read-back"])
@pytest.mark.parametrize("empty", [*EMPTY_ACLS, {ENTRIES: [None, {}]}], ids=["object", "null", "list", "blanks"])
def test_one_empty_read_is_read_again(run, sandbox, tenant, tmp_path, empty, skip, allow_lockout):
    rows = list(tenant.namespaces["prod"].rows)
    sandbox.faults.append(Fault(GET_ACL, 200, empty, skip=skip))
    entries = [allow("Operators", 1), allow("Automation", 15)]
    result = run(entries=entries, allow_lockout=allow_lockout, retries=0, backup_dir=str(tmp_path))
    outcome = only_namespace(result)
    assert (result["failed"], tenant.acl(), outcome["changes"]) == (False, GRANTED, ADDS_READ)
    assert json.loads(Path(outcome["backup_file"]).read_text())["acl"] == {ENTRIES: rows}


@pytest.mark.parametrize(
    "options",
    [{"entries": [allow("Automation", 15)]}, {"check": True}, {"module": INFO_MODULE}],
    ids=["write", "check", "info"],
)
def test_an_acl_that_stays_empty_is_an_error(run, sandbox, options):
    sandbox.faults.append(Fault(GET_ACL, 200, {}, times=ALWAYS))
    result = run(**options)
    assert (result["failed"], result["changed"], "entries" in only_namespace(result)) == (True, False, False)
    assert "allow_lockout" in result["msg"]
    assert not sandbox.received(PUT_ACL)


@pytest.mark.parametrize("skip", [1, 2], ids=["before-put", "retry"])
def test_an_acl_that_had_entries_is_never_believed_empty(run, sandbox, tenant, skip):
    sandbox.faults += [Fault(GET_ACL, 200, {}, skip=skip, times=ALWAYS), Fault(PUT_ACL, 409)]
    result = run(entries=[allow("Operators", 15)], allow_lockout=True)
    assert (result["failed"], result["changed"], tenant.acl()) == (True, False, HELD)
    assert "a moment ago" in result["msg"]


def test_an_acl_that_read_as_empty_and_then_had_entries_is_never_believed_empty(run, sandbox, tenant):
    sandbox.faults += [Fault(GET_ACL, 200, {}, times=5), Fault(GET_ACL, 200, {}, skip=1, times=ALWAYS)]
    sandbox.faults.append(Fault(PUT_ACL, 409))
    assert run(entries=[allow("Operators", 15)], allow_lockout=True)["failed"]
    assert tenant.acl() == HELD


def test_allow_lockout_fills_an_acl_that_is_truly_empty(run, sandbox, tenant):
    sandbox.faults.append(Fault(GET_ACL, 200, {}, times=ALWAYS))
    sandbox.faults.append(Fault(PUT_ACL, answers=True, then=sandbox.faults.clear))
    result = run(entries=[allow("Automation", 15), allow(ADMINISTRATOR, 15)], allow_lockout=True)
    assert (result["failed"], only_namespace(result)["previous"], tenant.acl()) == (False, [], {})


def test_a_read_back_that_stays_empty_fails_and_removes_nothing_from_the_result(run, sandbox):
    sandbox.faults.append(Fault(GET_ACL, 200, {}, skip=BEFORE_THE_READ_BACK, times=ALWAYS))
    result = run()
    outcome = only_namespace(result)
    assert (result["failed"], outcome["unconfirmed"], outcome["changes"]) == (True, True, ADDS_READ)


@pytest.mark.parametrize(
    "reply",
    [{"answers": True}, {"status": 204}, {"status": 200, "body": {}}, {}, {"status": 502}, {"status": 504}],
    ids=["echo", "no-content", "empty-acl", "lost", "502", "504"],
)
def test_a_write_that_reads_do_not_show_yet_is_changed_and_unconfirmed(run, sandbox, tenant, reply):
    sandbox.faults.append(Fault(PUT_ACL, lands=True, lag=LONG_LAG, **reply))
    result = run(retries=0)
    outcome = only_namespace(result)
    assert (result["failed"], result["changed"], outcome["unconfirmed"]) == (True, True, True)
    assert (tenant.acl(), outcome["changes"]) == (GRANTED, ADDS_READ)
    assert roles_in(outcome["previous"]) == {ADMINISTRATOR, "Automation", "Guests"}
    assert result["msg"].endswith('Changed: "prod" (unconfirmed).')


def test_a_lost_reply_stays_in_doubt_when_the_retry_is_refused(run, sandbox):
    sandbox.faults += [Fault(PUT_ACL, lands=True, lag=ALWAYS), Fault(PUT_ACL, 400)]
    assert only_namespace(run())["unconfirmed"]


@pytest.mark.parametrize("status", [400, 429, 503])
def test_a_write_that_the_service_refuses_changes_nothing(run, sandbox, status):
    sandbox.faults.append(Fault(PUT_ACL, status, times=ALWAYS))
    result = run(retries=1)
    assert (result["changed"], "unconfirmed" in only_namespace(result)) == (False, False)


def test_a_reply_that_shows_the_write_ignored_is_believed(run, sandbox, tenant):
    sandbox.faults.append(Fault(PUT_ACL, 200, {ENTRIES: tenant.namespaces["prod"].rows}))
    result = run()
    assert (result["failed"], result["changed"], "unconfirmed" in only_namespace(result)) == (True, False, False)


@pytest.mark.parametrize("allow_lockout", [False, True])
@pytest.mark.parametrize("status", [503, None, 404, 403])
def test_an_echo_that_cannot_be_read_back_is_unconfirmed_and_warns(run, sandbox, tenant, status, allow_lockout):
    tenant.add_namespace("prod", {"Guests": 15})
    sandbox.faults += [Fault(PUT_ACL, 200, echo), Fault(GET_ACL, status, skip=BEFORE_THE_READ_BACK, times=ALWAYS)]
    result = run(entries=[absent("Guests")], allow_lockout=allow_lockout, retries=1)
    assert (result["failed"], result["changed"], only_namespace(result)["unconfirmed"]) == (False, True, True)
    assert 'The write to "prod" could not be confirmed' in warnings_of(result)


@pytest.mark.parametrize(("status", "is_expected"), [(403, True), (503, False)])
def test_only_a_403_is_expected_after_an_allowed_lock_out(run, sandbox, status, is_expected):
    sandbox.faults.append(Fault(GET_ACL, status, skip=BEFORE_THE_READ_BACK, times=ALWAYS))
    result = run(entries=[absent("Automation")], allow_lockout=True, retries=0)
    assert (result["failed"], result["changed"]) == (False, True)
    assert ("unconfirmed" not in only_namespace(result), not result["warnings"]) == (is_expected, is_expected)


def test_a_token_that_loses_its_right_by_mistake_is_no_allowed_lock_out(run, sandbox, tenant):
    token = {"client_id": None, "client_secret": None, "token": sandbox.service.issue_token(tenant)}
    assert only_namespace(run(entries=[absent("Automation")], **token))["unconfirmed"]


def test_with_no_echo_and_no_read_back_a_write_fails(run, sandbox):
    sandbox.faults += [Fault(PUT_ACL, 204), Fault(GET_ACL, 503, skip=BEFORE_THE_READ_BACK, times=ALWAYS)]
    result = run(retries=0)
    assert (result["failed"], only_namespace(result)["unconfirmed"]) == (True, True)


@pytest.mark.parametrize("body", [b"", *EMPTY_ACLS], ids=["nothing", "object", "null", "list"])
@pytest.mark.parametrize(("rights", "fails"), [(3, False), (0, True)], ids=["grants", "revokes"])
def test_with_no_echo_a_colleagues_change_is_still_not_ours(run, sandbox, tenant, body, rights, fails):
    """A lost right fails the task, because it may be the service that dropped it."""
    sandbox.faults.append(
        Fault(PUT_ACL, 200, body, lands=True, then=lambda: tenant.set_entry("prod", "Guests", rights))
    )
    result = run()
    outcome = only_namespace(result)
    assert (result["failed"], outcome["changes"], "unconfirmed" in outcome) == (fails, ADDS_READ, False)
    assert outcome["previous"] == [entry for entry in outcome["entries"] if entry["role"] != "Operators"]


def test_with_no_echo_other_rights_than_were_sent_fail_and_are_ours(run, sandbox, tenant):
    sandbox.faults.append(Fault(PUT_ACL, 204, then=lambda: tenant.grant("prod", "Operators", 1)))
    result = run(entries=[allow("Operators", 3)])
    assert (result["failed"], only_namespace(result)["changes"]) == (True, ADDS_READ)


@pytest.mark.parametrize(
    "reply", [{"answers": True}, {"status": 200, "lands": True}, {"status": 504, "lands": True}], ids=str
)
def test_a_colleague_who_adds_to_our_entry_keeps_that_and_we_keep_ours(run, sandbox, tenant, reply):
    sandbox.faults.append(Fault(PUT_ACL, **reply, then=lambda: tenant.set_entry("prod", "Operators", 5)))
    outcome = only_namespace(run(append=True))
    assert (outcome["changed"], outcome["changes"], tenant.acl()["Operators"]) == (True, ADDS_READ, 5)
    assert {"role": "Operators", "access": "allow", "rights": ["delete"]} in outcome["previous"]


@pytest.mark.parametrize(("times", "fails", "after"), [(1, False, {"deny Guests": 4}), (ALWAYS, True, HELD)])
def test_an_empty_list_of_roles_is_not_believed(run, sandbox, tenant, times, fails, after):
    sandbox.faults.append(Fault(r"Tenants/[^/]*/Roles", 200, [], times=times))
    assert (run(entries=[absent("Guests")])["failed"], tenant.acl()) == (fails, after)


def test_a_short_page_of_roles_is_not_the_last_if_the_service_counts_more(run, sandbox, tenant):
    def first_page(total):
        return Fault(r"Tenants/[^/]*/Roles\?skip=0", 200, tenant.roles[:6], {"Total-Count": total})

    sandbox.faults.append(first_page(9))
    assert "counts 9 roles but listed 8" in run(entries=[absent("Guests")])["msg"]
    sandbox.faults.append(first_page(8))
    assert (run(entries=[absent("Guests")])["failed"], tenant.acl()) == (False, {"deny Guests": 4})


def test_after_two_writes_the_backup_is_of_the_acl_before_the_first(run, sandbox, tenant, tmp_path):
    sandbox.faults.append(Fault(PUT_ACL, 504, lands=True, then=lambda: tenant.set_entry("prod", "Guests", 1)))
    outcome = only_namespace(run(entries=[allow("Operators", 1), allow("Guests", 3)], backup_dir=str(tmp_path)))
    assert tenant.acl() == {**GRANTED, "Guests": 3}
    assert json.loads(Path(outcome["backup_file"]).read_text())["acl"][ENTRIES] == tenant.namespace("prod").history[0]
