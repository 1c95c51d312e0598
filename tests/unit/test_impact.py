"""The `impact` option: who gains and loses."""

import pytest
from ansible_collections.cds.access.plugins.modules.softwaremanagement_acl import _MODULE

from ..sandbox import ADMINISTRATOR, CONTRIBUTOR, MEMBER, Fault
from ..sandbox.model import ROLE_TYPES
from ..support import PUT_ACL, allow, deny
from ..support.access import IDENTITY_ROUTES, execute_everywhere


@pytest.fixture
def change(sandbox, tenant):
    tenant.add_namespace("prod", {MEMBER: 1, "Operators": 3, CONTRIBUTOR: 3})

    def change(*entries, **options):
        return execute_everywhere(_MODULE, sandbox, tenant, **{"entries": list(entries), "impact": True, **options})

    return change


def lines(result, position=0):
    return result["diff"][position]["prepared"].splitlines()


@pytest.mark.parametrize("check_mode", [True, False])
def test_one_who_keeps_a_right_through_another_role_loses_nothing(change, tenant, check_mode):
    operator, guest = tenant.add_user("Operator", "Operators"), tenant.add_group("Visitors", "Guests")
    tenant.add_user("Engineer", "Operators", CONTRIBUTOR)
    result = change(allow("Operators", "read"), allow("Guests", "read, delete"), check_mode=check_mode)
    assert result["namespaces"]["prod"]["impact"] == [
        {"kind": "user", "id": operator["Id"], "name": "Operator", "gains": [], "loses": ["write"]},
        {"kind": "group", "id": guest["Id"], "name": "Visitors", "gains": ["delete"], "loses": []},
    ]
    assert lines(result) == ["Loses write: Operator", "Gains delete: Visitors (group)"]
    assert (result["impact_gaps"], result["warnings"]) == ([], [])


def test_each_diff_has_the_impact_of_its_own_namespace(change, tenant):
    tenant.add_namespace("a", {"Operators": 1})
    tenant.add_namespace("z", {"Operators": 5})
    tenant.add_user("Operator", "Operators")
    result = change(allow("Operators", "read"))
    assert "impact" not in result["namespaces"]["a"]
    assert {diff["after_header"].split("/")[1]: diff["prepared"] for diff in result["diff"]} == {
        "prod": "Loses write: Operator\n",
        "z": "Loses delete: Operator\n",
    }


def test_many_users_take_one_line(change, tenant):
    tenant.add_users(1200)
    (line,) = lines(change(allow(MEMBER, "read, delete")))
    assert line.startswith("Gains delete: Example User 00000, ")
    assert line.endswith("Example User 00004 and 1,195 more")


def test_identities_are_fetched_only_if_asked_for_and_something_changes(change, sandbox):
    assert change(allow("Operators", "read, write"))["impact_gaps"] == []
    assert "impact_gaps" not in change(allow("Operators", "read"), impact=False)
    assert not sandbox.received(IDENTITY_ROUTES)


def test_a_write_that_failed_has_no_impact(change, sandbox):
    sandbox.faults.append(Fault(PUT_ACL, 400))
    assert "impact" not in change(allow("Operators", "read"))["namespaces"]["prod"]


@pytest.mark.parametrize(
    "fault", [Fault("/Users", 403), Fault("/Users"), Fault("/Users", 200, [], {"Total-Count": 10**6})]
)
def test_a_gap_is_stated_and_fails_nothing(change, sandbox, tenant, fault):
    sandbox.faults.append(fault)
    result = change(allow("Operators", "read"))
    assert (result.get("failed"), tenant.acl()["Operators"]) == (None, 1)
    assert "users" in result["impact_gaps"][0]
    assert result["impact_gaps"][0] in result["warnings"][0]
    assert lines(result) == ["The impact is incomplete, so others may gain or lose rights."]


def test_no_impact_is_claimed_only_if_all_holders_are_known(change, tenant):
    tenant.add_role("Partners", RoleScope=2, TenantId=None)
    assert lines(change(deny("Guests", "delete"))) == ["No user, client or group gains or loses a right."]
    result = change(allow("Partners", "read"))
    assert result["impact_gaps"] == ['Those who hold "Partners" in other tenants cannot be listed.']
    assert "incomplete" in lines(result)[0]


def test_a_right_kept_only_by_an_own_entry_may_be_lost(change, tenant):
    tenant.namespace("prod").rows.append(tenant.own_row(tenant.add_user("Operator", "Operators"), 2))
    result = change(allow("Operators", "read"), check_mode=True)
    assert result["namespaces"]["prod"]["impact"][0]["uncertain"]
    assert lines(result) == ["May lose write: Operator"]


def test_claims_and_roles_held_by_type_have_an_impact(change, tenant):
    tenant.client_roles.append(tenant.role_id(ADMINISTRATOR))
    tenant.add_claim("department", "Maintenance", CONTRIBUTOR)
    tenant.add_automation_identity("Transfer", RoleIds=None, RoleTypeIds=[ROLE_TYPES[CONTRIBUTOR]])
    result = change(allow(CONTRIBUTOR, "read"))
    assert lines(result) == ["Loses write: Transfer (automation), department = Maintenance (claim)"]
    assert result["impact_gaps"] == []


def test_namesakes_are_told_apart_even_if_only_one_is_affected(change, tenant):
    tenant.add_user("Operator", "Operators", Email="north@example.com")
    tenant.add_user("operator", "Guests", Email="south@example.com")
    tenant.add_user("Engineer", "Operators")
    result = change(allow("Operators", "read"))
    assert [it.get("namesake", "no key") for it in result["namespaces"]["prod"]["impact"]] == [
        "no key",
        "north@example.com",
    ]
    assert lines(result) == ["Loses write: Engineer, Operator (north@example.com)"]


def test_namesakes_with_equal_addresses_or_none_are_told_apart_by_id(change, tenant):
    users = [tenant.add_user("Gateway", "Operators", Email=email) for email in ("it@example.com", "IT@example.com")]
    client = tenant.add_client("Gateway", "Operators")
    result = change(allow("Operators", "read"))
    assert {it["namesake"] for it in result["namespaces"]["prod"]["impact"]} == {it["Id"] for it in (*users, client)}
    assert lines(result)[0].endswith(f"Gateway (client, {client['Id']})")
