"""softwaremanagement_access_info: who holds what."""

import json

import pytest
from ansible_collections.cds.access.plugins.module_utils._model import holders
from ansible_collections.cds.access.plugins.module_utils._model.roster import OWN_ENTRY
from ansible_collections.cds.access.plugins.module_utils._tasks import access

from ..sandbox import CONTRIBUTOR, MEMBER, SECRET, Fault
from ..sandbox.model import new_id
from .access import ACCESS_INFO, IDENTITY_ROUTES, holders_in, who_has_access
from .support import GET_ACL, on_both_paths


@on_both_paths
def test_through_ansible_a_holder_has_its_rights_and_their_causes(run_module, tenant):
    tenant.add_namespace("prod", {MEMBER: 1, "Operators": 7, "deny Guests": 12, "deny Tenant Viewer": 8})
    user = tenant.add_user("Example {{ 6 * 7 }}", "Operators", "Guests", "Tenant Viewer", Email="user@example.com")
    result = run_module(ACCESS_INFO, "--check").result
    assert (result["changed"], result["complete"], result["gaps"]) == (False, True, [])
    assert result["namespaces"]["prod"]["holders"][0] == {
        "kind": "user",
        "id": user["Id"],
        "name": "Example {{ 6 * 7 }}",
        "email": "user@example.com",
        "rights": ["read", "write"],
        "through": ["Operators", MEMBER],
        "denied_by": ["Guests"],
    }


@pytest.mark.parametrize("terse", [False, True])
def test_every_kind_is_listed_and_a_disabled_client_is_marked(sandbox, tenant, terse):
    sandbox.service.terse = terse
    tenant.add_namespace("prod", {"Operators": 3})
    tenant.add_group("Shift", "Operators")
    tenant.add_automation_identity("Transfer", "Operators")
    tenant.add_client("Retired", "Operators", Enabled=False)
    tenant.add_user("Operator", "Operators")
    tenant.add_user("Guest", "Guests")
    found = holders_in(who_has_access(sandbox, tenant)).values()
    assert [(holder["kind"], holder["name"], holder.get("enabled")) for holder in found] == [
        ("user", "Operator", None),
        ("client", "Ansible", True),
        ("client", "Retired", False),
        ("automation", "Transfer", None),
        ("group", "Shift", None),
    ]


def test_null_fields_leave_the_best_name_and_tenant_member(sandbox, tenant):
    tenant.add_namespace("prod", {MEMBER: 1})
    tenant.add_user("Given Surname", Name=None, RoleIds=None)
    tenant.add_user("", Email=None, ContactEmail="contact@example.com")
    tenant.users.append({"Id": (bare := new_id()).upper()})
    result = who_has_access(sandbox, tenant)
    assert holders_in(result).keys() == {"Given Surname", "contact@example.com", bare, "Ansible"}
    assert result["complete"]
    assert result["notes"] == ["The service gave no roles for 2 identities. Each is taken to hold only Tenant Member."]


def test_rights_picks_those_who_hold_any_of_them(sandbox, tenant):
    tenant.add_namespace("prod", {MEMBER: 1, "Operators": 3, CONTRIBUTOR: 5, "deny Guests": 2, "Tenant Viewer": 1})
    for name, roles in {"a": ["Operators"], "b": [CONTRIBUTOR], "c": ["Operators", "Guests"], "d": []}.items():
        tenant.add_user(name, *roles)
    result = who_has_access(sandbox, tenant, rights="Write, delete")
    assert [*holders_in(result)] == ["a", "b", "Ansible"]
    assert [vacant["role"] for vacant in result["namespaces"]["prod"]["roles_without_holders"]] == [
        "Tenant Administrator"
    ]


@pytest.mark.parametrize(
    ("rights", "words"),
    [("wirte", 'Did you mean "write"?'), ([], "is empty"), (" ", "is empty"), ([None], "an empty value"), (0, '"0"')],
)
def test_bad_rights_fail_before_any_request(sandbox, tenant, rights, words):
    result = who_has_access(sandbox, tenant, rights=rights)
    assert result["failed"]
    assert words in result["msg"]
    assert not sandbox.requests


def test_own_entries_count_and_the_answer_without_them_stands_beside(sandbox, tenant):
    rows = tenant.add_namespace("prod", {"Operators": 3}).rows
    stranger = {"Id": new_id()}
    rows += [tenant.own_row(tenant.add_user("Favoured"), 2), tenant.own_row(stranger, 2)]
    rows += [tenant.own_row(tenant.add_user("Barred", "Operators"), 3, is_denied=True)]
    found = holders_in(who_has_access(sandbox, tenant, rights="write"))
    shown = ("rights", "rights_if_ignored", "through", "denied_by")
    assert [found["Favoured"][key] for key in shown] == [["write"], [], [OWN_ENTRY], []]
    assert [found["Barred"][key] for key in shown] == [[], ["read", "write"], ["Operators"], [OWN_ENTRY]]
    assert (found[stranger["Id"]]["kind"], found[stranger["Id"]]["unlisted"]) == ("client", True)


def test_roles_that_nobody_is_known_to_hold_are_listed(sandbox, tenant):
    tenant.add_role("Partners", RoleScope=2, TenantId=None)
    tenant.add_namespace("prod", {"Tenant Administrator": 0, "Guests": 3, "Operators": 1, "Partners": 1})
    tenant.add_group("Shift", "Operators")
    deleted = tenant.delete_role("Guests")
    result = who_has_access(sandbox, tenant)
    assert result["namespaces"]["prod"]["roles_without_holders"] == [
        {"role": f"{deleted} (deleted role)", "rights": ["read", "write"]},
        {"role": "Partners", "rights": ["read"]},
    ]
    assert result["notes"] == ['Those who hold "Partners" in other tenants cannot be listed.']


def test_without_roles_tenant_member_is_a_gap(sandbox, tenant):
    sandbox.faults.append(Fault(r"GET .*/Roles\?", 403))
    result = who_has_access(sandbox, tenant)
    assert not result["complete"]
    assert "Tenant Member is not among the roles" in result["gaps"][0]
    assert result["gaps"][0] in result["warnings"][0]


def test_an_entry_that_is_not_understood_is_a_gap(sandbox, tenant):
    rows = tenant.namespace("prod").rows
    rows.append({"Trustee": None, "AccessRights": 2})
    assert who_has_access(sandbox, tenant)["complete"]
    rows.append({"Trustee": {"Type": 9, "ObjectId": new_id()}, "AccessRights": 2})
    assert "whose trustee is not understood" in who_has_access(sandbox, tenant)["gaps"][0]


def test_an_unread_acl_has_no_holders_not_even_none(sandbox, tenant):
    tenant.add_namespace("closed", {"Automation": 1})
    result = who_has_access(sandbox, tenant)
    assert (result["failed"], result["complete"]) == (True, False)
    assert "holders" not in result["namespaces"]["closed"]
    assert "Ansible" in holders_in(result)


def test_nobody_is_listed_if_no_acl_can_be_read(sandbox, tenant):
    sandbox.faults.append(Fault(GET_ACL, 403))
    assert who_has_access(sandbox, tenant)["failed"]
    assert not sandbox.received(IDENTITY_ROUTES)


def test_a_secret_in_a_name_is_masked(sandbox, tenant):
    tenant.add_client(f"Gateway {SECRET}", "Automation")
    result = who_has_access(sandbox, tenant)
    assert "Gateway ********" in holders_in(result)
    assert SECRET not in json.dumps(result)


def test_rights_are_worked_out_for_each_set_of_roles_and_people_are_listed_once(sandbox, tenant, monkeypatch):
    for name in ("prod", "test", "dev"):
        tenant.add_namespace(name, {MEMBER: 1, "Operators": 3})
    tenant.add_users(500)
    calls, true = [], holders.effective_rights
    monkeypatch.setattr(holders, "effective_rights", lambda *arguments: calls.append(1) or true(*arguments))
    assert len(holders_in(who_has_access(sandbox, tenant))) == 501
    assert 0 < len(calls) <= 3 * 4
    assert len(sandbox.received("GET .*/Users")) == 1


def test_a_result_too_large_for_ansible_is_refused(sandbox, tenant, monkeypatch):
    monkeypatch.setattr(access, "MAX_RETURNED_HOLDERS", 20)
    tenant.add_namespace("prod", {MEMBER: 1})
    tenant.add_users(20)
    assert "21 holders together, over the limit of 20" in who_has_access(sandbox, tenant)["msg"]
    assert who_has_access(sandbox, tenant, rights="write")["complete"]


@pytest.mark.parametrize("route", ["Users", "ClientCredentialClients"])
@pytest.mark.parametrize("body", [[], {"Data": None}])
def test_an_empty_list_with_no_count_is_a_gap(sandbox, tenant, route, body):
    sandbox.faults.append(Fault(rf"/{route}\?", 200, body))
    result = who_has_access(sandbox, tenant)
    assert (result["complete"], "listed none" in result["gaps"][0]) == (False, True)


@pytest.mark.parametrize("fields", [{"RoleScope": 3}, {"TenantId": new_id()}], ids=["cluster", "another-tenants"])
def test_a_role_that_the_tenant_does_not_own_has_holders_elsewhere(sandbox, tenant, fields):
    tenant.add_role("Support", **fields)
    tenant.grant("prod", "Support", 3)
    assert 'Those who hold "Support" in other tenants cannot be listed.' in who_has_access(sandbox, tenant)["notes"]


def test_an_entry_for_our_role_that_names_another_tenant_is_a_gap(sandbox, tenant):
    tenant.grant("prod", "Operators", 3)
    tenant.namespace("prod").rows[-1]["Trustee"]["TenantId"] = new_id()
    assert 'entry for "Operators" that names another tenant' in who_has_access(sandbox, tenant)["gaps"][0]
