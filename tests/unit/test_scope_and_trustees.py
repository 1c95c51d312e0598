"""Which namespaces a task's selectors choose, and whom the rows of an ACL stand for."""

import pytest

from ..sandbox import Fault
from ..sandbox.model import ENTRIES, new_id
from ..support import ALL_RIGHTS, GET_ACL, allow, only_namespace
from ..support.access import execute_everywhere, holders_in, who_has_access
from ..support.direct import INFO_MODULE

LAB_ID = "de41b2c7-0a55-4e1f-9c3d-7b6a5f4e3d21"
OTHER_TENANT = "f3b1f6c0-92d7-4a58-b4e3-6f7a8c9d0e12"
NO_TENANT = "00000000-0000-0000-0000-000000000000"
DEACTIVATED = 4


@pytest.fixture
def read(sandbox):
    """Of a tenant whose namespaces have names that are hard to tell from lists and patterns."""
    tenant = sandbox.add_tenant()
    tenant.add_named("Lab", namespace_id=LAB_ID)
    for name in ("Lab, east", "Staging", "Quay North", "Line [2]", "Line 2", "Mill 1, old, dry"):
        tenant.add_named(name)
    tenant.add_named("Archive", state=DEACTIVATED)
    return lambda namespaces: execute_everywhere(INFO_MODULE, sandbox, tenant, namespaces=namespaces)


@pytest.mark.parametrize(
    ("typed", "chosen"),
    [
        (f"{{{LAB_ID.upper()}}}", ["Lab"]),
        ("Lab, Staging", ["Lab", "Staging"]),
        ("Staging, Lab, east", ["Lab, east", "Staging"]),
        ("Lab, east, Staging, Lab", ["Lab", "Lab, east", "Staging"]),
        ("Staging, Lab, Mill 1, old, dry", ["Lab", "Mill 1, old, dry", "Staging"]),
        ("La*, e*", ["Lab, east"]),
        ("Lab, *", ["Lab", "Lab, east", "Line 2", "Line [2]", "Mill 1, old, dry", "Quay North", "Staging"]),
        ('["Lab, east", "Quay*"]', ["Lab, east", "Quay North"]),
        ("['Lab', 'Staging']", ["Lab", "Staging"]),
        ('["Lab, east", "L\\u0061b"]', ["Lab", "Lab, east"]),
        ("'Lab', \"Staging\"", ["Lab", "Staging"]),
        ("[Lab, Staging]", ["Lab", "Staging"]),
        ("- Lab\n- Staging\n", ["Lab", "Staging"]),
        ("Line [2]", ["Line [2]"]),
        ("Line [[]2]", ["Line [2]"]),
        ("Line [12]", ["Line 2"]),
    ],
)
def test_one_text_chooses_the_namespaces_that_a_person_would_expect(read, typed, chosen):
    assert sorted(namespace["name"] for namespace in read(typed)["namespaces"].values()) == chosen


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("Quya", 'Did you mean "Quay North"?'),
        ("Stagign", 'Did you mean "Staging"?'),
        ("Arch*", 'matches only namespaces that are not Active: "Archive"'),
        ("Lab, Yard", '"Yard" matches no namespace'),
        ("[7, 8]", "matches no namespace"),
    ],
)
def test_a_selector_that_chooses_nothing_fails_with_a_hint(read, typed, words):
    assert words in read(typed)["msg"]


def test_a_namespace_that_is_not_active_is_tried_when_it_is_named(read):
    assert only_namespace(read("Archive"))["name"] == "Archive"


def read_row(sandbox, tenant, rights):
    sandbox.faults.append(Fault(GET_ACL, 200, {ENTRIES: [tenant.row("Guests", rights)]}))
    return execute_everywhere(INFO_MODULE, sandbox, tenant)


@pytest.mark.parametrize(
    ("stored", "rights"),
    [
        ("All", [*ALL_RIGHTS, "share"]),
        ("None, Read", ["read"]),
        ("0x3", ["read", "write"]),
        (-(2**63), [2**63]),
        (2**64 - 1, [*ALL_RIGHTS, "share", 2**64 - 32]),
    ],
)
def test_rights_are_read_in_every_form_that_the_service_may_send(sandbox, tenant, stored, rights):
    (entry,) = only_namespace(read_row(sandbox, tenant, stored))["entries"]
    assert entry["rights"] == rights


@pytest.mark.parametrize("stored", [-(2**63) - 1, 2**64, "Read, Fly"])
def test_rights_that_fit_no_mask_are_refused(sandbox, tenant, stored):
    assert "unknown AccessRights" in read_row(sandbox, tenant, stored)["msg"]


@pytest.mark.parametrize(
    ("fields", "is_shared"),
    [
        ({}, False),
        ({"TenantId": None}, False),
        ({"TenantId": NO_TENANT}, False),
        ({"TenantId": None, "RoleScope": 0}, True),
        ({"TenantId": None, "RoleScope": 3}, True),
        ({"RoleScope": 3}, True),
        ({"RoleScope": 0}, False),
        ({"TenantId": OTHER_TENANT}, True),
        ({"TenantId": "00000000-0000-4000-8000-000000000001"}, True),
    ],
)
def test_only_a_role_that_the_tenant_may_not_own_is_the_same_under_any_tenant_id(call_acl, tenant, fields, is_shared):
    tenant.add_role("Support", **fields)
    row = tenant.row("Support", 1)
    row["Trustee"]["TenantId"] = new_id()
    tenant.namespace("prod").rows.append(row)
    assert call_acl(entries=[allow("Support", "read")], check=True)["changed"] != is_shared


def test_a_role_with_a_namesake_is_shown_with_its_name_and_its_id(playbooks):
    north = playbooks.tenant("north")
    first, _second = north.add_role("Shift"), north.add_role("Shift")
    playbooks.baseline(viewers=[first])
    assert playbooks.run("plan").under("To change") == [f"Shift ({first}) gets read, in Production: north"]


def test_an_export_gives_the_id_of_a_role_that_differs_from_another_only_in_case(playbooks):
    north = playbooks.tenant("north")
    lower, _upper = north.add_role("shift"), north.add_role("Shift")
    north.grant("Production", lower, 1)
    playbooks.run("export")
    assert f"role: {lower}" in playbooks.read("cds-export/north.yml").replace('"', "")


@pytest.mark.parametrize("role_ids", ["Operators", 7, [7], ["Operators"]])
def test_a_list_whose_role_ids_are_no_ids_is_not_taken_for_complete(sandbox, tenant, role_ids):
    tenant.add_user("Ada Lund", RoleIds=role_ids)
    assert "RoleIds are no list of ids" in repr(who_has_access(sandbox, tenant))


def test_a_client_that_only_an_entry_names_is_unlisted_and_not_invited(sandbox, tenant):
    stranger = {"Id": new_id()}
    tenant.namespace("prod").rows.append(tenant.own_row(stranger, 1))
    holder = holders_in(who_has_access(sandbox, tenant))[stranger["Id"]]
    assert holder["unlisted"] is True
    assert "invited" not in holder


@pytest.mark.parametrize(
    ("known", "is_invited"),
    [({"Name": "Ada Lund"}, False), ({"Surname": "Lund"}, False), ({"Email": "ada@example.com"}, False), ({}, True)],
)
def test_without_the_invitations_a_user_with_only_contact_fields_counts_as_invited(sandbox, tenant, known, is_invited):
    tenant.add_namespace("prod", {"Operators": 1})
    tenant.withheld_lists.add("status")
    user = tenant.invite("Ada Lund", "Operators", **known)
    (holder,) = (it for it in holders_in(who_has_access(sandbox, tenant)).values() if it["id"] == user["Id"])
    assert holder.get("invited", False) == is_invited
