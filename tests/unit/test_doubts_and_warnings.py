"""When a task warns or doubts, and when it must keep quiet."""

import pytest

from ..sandbox import ADMINISTRATOR, MEMBER
from ..support import absent, allow, deny, warnings_of

DELETED_ROLE = "5f0c1d2e-7a3b-4c9d-8e6f-1b2a3c4d5e6f"
MANAGERS = [allow(ADMINISTRATOR, "all"), allow("Automation", "all")]


@pytest.fixture
def preview(call_acl, tenant):
    def run(acl, *entries, **options):
        tenant.add_namespace("prod", acl)
        result = call_acl(entries=list(entries), check=True, **options)
        assert not result["failed"], result["msg"]
        return result

    return run


@pytest.mark.parametrize(
    ("entry", "is_warned_of"),
    [
        (allow("Guests", "write"), True),
        (allow("Guests", "write, delete"), True),
        (allow("Guests", "read, write"), False),
        (allow("Guests", "read"), False),
        (allow("Guests", "delete"), False),
        (deny("Guests", "write"), False),
    ],
)
def test_only_allowed_write_without_read_is_a_warning(preview, entry, is_warned_of):
    assert ("write without read" in warnings_of(preview({}, entry))) == is_warned_of


@pytest.mark.parametrize(
    ("acl", "entry", "is_warned_of"),
    [
        ({}, deny(MEMBER, "delete"), True),
        ({}, allow(MEMBER, "read"), False),
        ({}, deny("Guests", "delete"), False),
        ({f"deny {MEMBER}": 6}, deny(MEMBER, "delete"), False),
    ],
)
def test_only_a_new_deny_of_every_member_is_a_warning(preview, acl, entry, is_warned_of):
    assert ("hits everyone" in warnings_of(preview(acl, entry))) == is_warned_of


@pytest.mark.parametrize(
    ("acl", "entries", "exclusive", "is_warned_of"),
    [
        ({}, MANAGERS[1:], True, True),
        ({}, [*MANAGERS[1:], allow(ADMINISTRATOR, "read")], True, False),
        ({}, [absent(ADMINISTRATOR)], False, False),
        ({f"deny {ADMINISTRATOR}": 4, "Guests": 1}, MANAGERS, True, False),
    ],
)
def test_exclusive_warns_only_when_it_drops_the_administrators_entry(preview, acl, entries, exclusive, is_warned_of):
    assert ("can no longer manage" in warnings_of(preview(acl, *entries, exclusive=exclusive))) == is_warned_of


def test_only_a_new_entry_for_a_user_is_a_warning(call_acl, tenant):
    user = tenant.add_user("Ada Lund")
    assert "adds a user entry" in warnings_of(call_acl(entries=[{"user": user["Id"], "rights": "read"}]))
    tenant.namespace("prod").rows.append(tenant.own_row(user, 1))
    assert "adds a user entry" not in warnings_of(call_acl(entries=[{"user": user["Id"], "rights": "read, write"}]))


@pytest.mark.parametrize(
    ("acl", "entries", "doubts"),
    [
        ({"deny Guests": 2}, [deny("Contractors", "write")], 1),
        ({"Guests": 1}, [deny("Contractors", "write")], 0),
        ({"deny Guests": 2}, [allow("Contractors", "read")], 0),
        ({"deny Guests": 2}, [absent("Contractors", access="deny")], 0),
        ({"deny Guests": 2}, [deny("Contractors", "write"), absent("Guests", access="deny")], 0),
        ({f"deny {DELETED_ROLE}": 2}, [deny("Contractors", "write")], 0),
    ],
    ids=["perhaps renamed", "an allow goes", "it is not denied", "its deny is absent", "on purpose", "deleted role"],
)
def test_a_missing_optional_role_is_doubted_only_if_its_deny_may_be_the_one_that_goes(preview, acl, entries, doubts):
    result = preview(acl, *MANAGERS, *entries, exclusive=True, optional_roles=["Contractors"])
    assert len(result["doubts"]) == doubts


def test_an_override_for_a_namespace_beside_the_task_is_a_warning_unless_it_is_optional(preview, tenant):
    tenant.add_named("Lab")
    override = {"namespaces": "Lab", "entries": [allow("Guests", "read")]}
    assert '"Lab" matches no namespace of this task' in warnings_of(preview({}, *MANAGERS, overrides=[override]))
    assert preview({}, *MANAGERS, overrides=[{**override, "optional": True}])["warnings"] == []


@pytest.mark.parametrize(
    ("lower", "upper", "is_warned_of"),
    [
        (allow("Guests", "read, write"), absent("Guests", rights="write"), True),
        (allow("Guests", "read, write"), absent("Guests"), False),
        (allow("Guests", "read, write"), allow("Guests", "read"), False),
        (absent("Guests", rights="delete"), absent("Guests", rights="write"), False),
    ],
)
def test_an_override_that_only_revokes_warns_that_it_sets_nothing(preview, lower, upper, is_warned_of):
    result = preview({}, lower, overrides=[{"namespaces": "prod", "entries": [upper]}])
    assert ("so it only revokes write" in warnings_of(result)) == is_warned_of


@pytest.mark.parametrize(("rights", "doubts"), [("write", 1), ("all", 0)])
def test_an_entry_that_narrows_the_list_of_the_denied_is_a_doubt(playbooks, rights, doubts):
    playbooks.tenant("north")
    playbooks.baseline(
        denied=["Guests"], editors=["Operators"], entries=[deny("Guests", rights), allow("Operators", "read")]
    )
    found = playbooks.run("validate").under("Doubts")
    assert len(found) == doubts
    assert all('"Guests" is not denied read, delete, manage_access_control' in doubt for doubt in found)


def test_an_exceptions_reason_holds_for_each_entry_that_has_none(playbooks):
    playbooks.tenant("north")
    entries = [
        allow("Guests", "read", expires="2999-01-01"),
        allow("Operators", "read", reason="Night shift"),
        allow(MEMBER, "read"),
    ]
    playbooks.baseline(exceptions=[{"namespaces": "*", "reason": "CHG-1042", "entries": entries}])
    (tenant,) = playbooks.run("plan").stats["cds_plan"]["tenants"]
    reasons = {change["trustee"]["name"]: change["reason"] for change in tenant["changes"]}
    assert reasons == {"Guests": "CHG-1042", "Operators": "Night shift", MEMBER: "CHG-1042"}


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        (deny("Automation", "manage"), 'adds the deny entry of "Automation"'),
        (allow("Automation", "read"), 'changes the allow entry of "Automation"'),
        (absent("Automation"), 'removes the allow entry of "Automation"'),
    ],
)
def test_a_lockout_says_what_the_entry_would_do(call_acl, entry, words):
    assert words in call_acl(entries=[entry])["msg"]
