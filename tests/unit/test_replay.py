"""What apply and undo do to one tenant, run in this process."""

import pytest
from ansible_collections.cds.access.plugins.module_utils._base import times
from ansible_collections.cds.access.plugins.module_utils._formats import journal
from hypothesis import given, settings
from hypothesis import strategies as st

from ..sandbox import Fault, Sandbox
from ..sandbox.model import new_id
from ..support import GET_ACL, PUT_ACL, absent, allow
from ..support.steps import Steps

MANAGERS = [allow("Tenant Administrator", "all"), allow("Automation", "all")]


@pytest.fixture
def steps(sandbox, tenant, tmp_path):
    tenant.add_named("Lab", {"Guests": 1})
    return Steps(sandbox, tenant, tmp_path)


@pytest.fixture(scope="module")
def shared_sandbox():
    with Sandbox() as running:
        yield running


entry_keys = st.sampled_from(
    [f"{access}{role}" for role in ("Operators", "Guests", "Tenant Viewer") for access in ("", "deny ")]
)
acls = st.dictionaries(entry_keys, st.sampled_from([1, 3, 7, 16, 2**40]), max_size=4)


@settings(max_examples=60)
@given(
    start=acls,
    baseline=acls,
    exclusive=st.booleans(),
    edit=st.dictionaries(entry_keys, st.sampled_from([0, 1, 3]), max_size=2),
)
def test_apply_changes_only_what_the_plan_names_and_undo_gives_back_the_start(
    shared_sandbox, tmp_path_factory, start, baseline, exclusive, edit
):
    tenant = shared_sandbox.add_tenant()
    tenant.add_named("prod", {**start, new_id(): 1})
    steps = Steps(shared_sandbox, tenant, tmp_path_factory.mktemp("journal"))
    at_planning = tenant.acl()
    entries = [
        allow(who.removeprefix("deny "), mask, access="deny" if "deny" in who else "allow")
        for who, mask in baseline.items()
    ]
    changes = steps.plan(MANAGERS + entries, exclusive=exclusive)
    goal = baseline if exclusive else {**at_planning, **baseline}
    named = {who: goal.get(who, 0) for who in {*at_planning, *goal} if at_planning.get(who) != goal.get(who)}
    assert len(changes) == len(named)
    if not changes:
        return

    for who, mask in edit.items():
        tenant.set_entry("prod", who, mask)
    before = tenant.acl()
    is_stale = any(before.get(who, 0) not in (at_planning.get(who, 0), mask) for who, mask in named.items())
    result = steps.apply(changes).as_result()
    assert bool(result.get("failed")) == is_stale
    assert tenant.acl() == (before if is_stale else {who: mask for who, mask in {**before, **named}.items() if mask})
    if result["changed"]:
        assert (steps.undo().failure, tenant.acl()) == (None, before)


@pytest.mark.parametrize(
    "entries", [[allow("Guests", 3)], [allow("Guests", 3), allow("Operators", 1)]], ids=["all", "part"]
)
def test_a_plan_that_goes_stale_before_the_lock_is_not_written(steps, sandbox, tenant, entries):
    changes = steps.plan(entries, namespaces="Lab")
    sandbox.faults.append(Fault(GET_ACL, answers=True, then=lambda: tenant.set_entry("Lab", "Guests", 7)))
    assert 'the allow entry of "Guests" has changed since' in steps.apply(changes).failure
    assert tenant.acl("Lab") == {"Guests": 7}


def test_a_deleted_role_or_namespace_stops_an_apply(steps, tenant):
    changes = steps.plan([allow("Operators", 1), absent("Guests")])
    lab = tenant.namespaces.pop(tenant.namespace("Lab").id)
    tenant.add_named(lab.id)
    assert 'The namespace "Lab" has been deleted' in steps.apply(changes).failure
    tenant.namespaces[lab.id] = lab
    tenant.delete_role("Operators")
    tenant.add_role("Operators")
    assert ('The role "Operators" has been deleted' in steps.apply(changes).failure, tenant.writes) == (True, 0)


def test_an_undo_names_what_was_deleted_and_takes_back_the_rest(steps, tenant):
    tenant.grant("prod", "Guests", 1)
    steps.apply(steps.plan([allow("Operators", 1), absent("Guests")]))
    tenant.namespace("Lab").state = 3
    tenant.delete_role("Guests")
    message = steps.undo().failure
    assert all(words in message for words in ('namespace "Lab" has been deleted', 'role "Guests" has been deleted'))
    assert tenant.acl() == {}


def test_a_loan_that_ended_before_the_apply_is_not_granted(steps, tenant, monkeypatch):
    changes = steps.plan([allow("Operators", 1, expires="2999-01-01")])
    monkeypatch.setattr(times, "now", lambda: times.parse("2999-01-01", ""))
    assert ('loan to "Operators" ended on 2999-01-01' in steps.apply(changes).failure, tenant.writes) == (True, 0)


def test_the_guard_holds_for_a_stored_change(steps, tenant):
    changes = steps.plan([absent("Automation")], allow_lockout=True)
    assert steps.apply(changes).as_result()["lockout"] is True
    assert tenant.writes == 0


def test_a_write_that_was_refused_is_not_taken_back(steps, sandbox, tenant):
    changes = steps.plan([allow("Operators", 1)])
    sandbox.faults.append(Fault(f"PUT .*{tenant.namespace('Lab').id}", 400))
    steps.apply(changes)
    tenant.grant("Lab", "Operators", 1)
    assert (steps.undo().failure, tenant.acls()) == (None, {"prod": {}, "Lab": {"Guests": 1, "Operators": 1}})


@pytest.mark.parametrize("reply", [{"answers": True}, {"status": 200, "lands": True}], ids=["echo", "empty"])
def test_the_journal_holds_our_change_alone_if_a_colleague_changes_the_same_entry(steps, sandbox, tenant, reply):
    changes = steps.plan([allow("Guests", 3)], namespaces="Lab")
    sandbox.faults.append(Fault(PUT_ACL, **reply, then=lambda: tenant.set_entry("Lab", "Guests", 7)))
    steps.apply(changes)
    assert [(it.before, it.after) for it in journal.read(steps.journal.path).writes[0].changes] == [(1, 3)]
    assert ("has changed since" in steps.undo().failure, tenant.acl("Lab")) == (True, {"Guests": 7})


def test_no_write_begins_once_a_namespace_has_gone_stale(steps, sandbox, tenant):
    lines = [tenant.add_named(f"Line {number:02}", {"Guests": 1}) for number in range(30)]
    changes = steps.plan([allow("Guests", 3)], namespaces="Line*")
    stale = Fault(f"GET .*{lines[0].id}/", answers=True, then=lambda: tenant.set_entry("Line 00", "Guests", 7))
    sandbox.faults += [stale, Fault(PUT_ACL, answers=True, delay=0.3, times=30)]
    assert "The plan is stale" in steps.apply(changes).failure
    assert tenant.acl("Line 29") == {"Guests": 1}


@pytest.mark.parametrize("mishap", ["locked", "refused"])
def test_a_namespace_that_cannot_be_read_does_not_block_the_rest_of_an_undo(steps, tenant, mishap):
    steps.apply(steps.plan([allow("Operators", 1)]))
    if mishap == "locked":
        tenant.namespace("Lab").state = 8
    else:
        tenant.set_entry("Lab", "Automation", 0)
    assert 'in "lab"' in steps.undo().failure.lower()
    assert tenant.acl() == {}


def test_the_journal_keeps_a_loans_end_and_that_a_write_was_unconfirmed(steps, sandbox):
    changes = steps.plan([allow("Operators", 1, expires="2999-01-15")], namespaces="Lab")
    sandbox.faults += [Fault(PUT_ACL, answers=True), Fault(GET_ACL, 503, skip=2)]
    steps.apply(changes)
    (write,) = journal.read(steps.journal.path).writes
    assert (str(write.changes[0].loans[0].expires.date()), write.is_unconfirmed) == ("2999-01-15", True)


@pytest.mark.parametrize("is_listed_as_theirs", [True, False])
def test_a_shared_roles_entry_comes_back_with_its_tenant_id(steps, sandbox, tenant, is_listed_as_theirs):
    theirs, lab = new_id(), tenant.namespace("Lab")
    tenant.add_role("Support", RoleScope=3, TenantId=theirs if is_listed_as_theirs else None)
    lab.rows.append(tenant.row("Support", 7))
    lab.rows[-1]["Trustee"]["TenantId"] = theirs
    at_start = list(lab.rows)
    previous = steps.apply(steps.plan([absent("Support")])).as_result()["namespaces"][lab.id]["previous"]
    steps.undo()
    assert lab.rows == at_start
    tenant.set_entry("Lab", "Support", 0)
    steps.enforce(previous, namespaces="Lab")
    assert lab.rows == at_start
