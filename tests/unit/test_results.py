"""What the modules send and report, and which namespaces they work on."""

import json

from ..sandbox import MEMBER, Fault
from ..sandbox.faults import ALWAYS
from ..sandbox.model import ENTRIES, new_id
from ..support import (
    ALL_RIGHTS,
    MANAGER_ENTRIES,
    PUT_ACL,
    allow,
    warnings_of,
)
from ..support.direct import INFO_MODULE, RIGHTS_MODULE


def test_untouched_rows_go_back_exactly_as_they_came(call_acl, sandbox, tenant):
    odd = [
        {"Trustee": {"Type": "Role", "ObjectId": tenant.role_id("Guests").upper()}, "AccessRights": 1, "Note": [1]},
        {"Trustee": None},
        tenant.row(MEMBER, 0),
    ]
    tenant.namespaces["prod"].rows += odd
    before = list(tenant.namespaces["prod"].rows)
    call_acl()
    assert json.loads(sandbox.received(PUT_ACL)[0].body) == {ENTRIES: [*before, tenant.row("Operators", 1)]}


def test_patterns_regions_and_odd_ids_with_terse_replies(call_acl, sandbox, tenant):
    sandbox.service.terse = True
    for namespace_id in ("Prod EU.1", "prod/../x?y#%41", "prod-kept", "lab"):
        tenant.add_namespace(namespace_id, region=1)
    tenant.add_namespace("prod-old", state=4)
    tenant.add_namespace("prod-new", state=0)

    result = call_acl(namespaces=["PROD*"], exclude_namespaces="*-KEPT", url=f"{sandbox.url}/api/v1/")

    changed = {"prod", "Prod EU.1", "prod/../x?y#%41"}
    assert result["namespaces"].keys() == {name for name, acl in tenant.acls().items() if acl} == changed
    assert result["skipped_namespaces"] == ["prod-new", "prod-old"]
    assert sorted(request.region for request in sandbox.received(PUT_ACL)) == [0, 1, 1]


def test_an_id_that_yaml_reads_as_a_number(call_acl, tenant):
    tenant.add_namespace("1.10")
    call_acl(namespaces=None, namespace=1.1)
    assert tenant.acl("1.10") == {"Operators": 1}


def test_a_renamed_built_in_role_is_found_by_its_usual_name(call_acl, tenant):
    next(role for role in tenant.roles if role["Name"] == "Tenant Viewer")["Name"] = "Lecteur"
    call_acl(entries=[allow("tenant viewer", "read")])
    assert tenant.acl() == {"Lecteur": 1}


def test_a_community_role_is_sent_without_a_tenant_and_found_with_one(call_acl, tenant):
    role_id = tenant.add_role("Partners", RoleScope=2, TenantId=None)
    call_acl(entries=[allow("Partners", "read")])
    stored = tenant.namespaces["prod"].rows[-1]["Trustee"]
    assert stored == {"Type": 3, "ObjectId": role_id}
    stored["TenantId"] = new_id()
    assert not call_acl(entries=[allow("Partners", "read")])["changed"]


def test_a_user_entry_warns_and_works_whether_or_not_the_service_accepts_it(call_acl, sandbox, tenant):
    entry = {"user": new_id(), "tenant_id": new_id(), "access": "allow", "rights": ["read"]}
    refused = call_acl(entries=[entry])
    assert "only roles" in warnings_of(refused)
    assert (refused["failed"], refused["changed"], refused["service_error"]["status"]) == (True, False, 400)

    sandbox.service.accepts_users = True
    assert call_acl(entries=[entry])["namespaces"]["prod"]["entries"] == [*MANAGER_ENTRIES, entry]
    assert tenant.namespaces["prod"].rows[-1]["Trustee"] == {
        "Type": 1,
        "ObjectId": entry["user"],
        "TenantId": entry["tenant_id"],
    }


def test_a_403_is_never_an_empty_acl(call_acl, tenant):
    tenant.add_namespace("lab", {"Automation": 1})
    result = call_acl(module=INFO_MODULE, namespaces="*")
    assert result["failed"]
    assert result["namespaces"]["lab"].keys() == {"name", "error", "service_error"}
    assert result["namespaces"]["prod"]["entries"] == MANAGER_ENTRIES


def test_ids_and_a_token_need_only_the_three_routes(call_acl, sandbox, tenant):
    sandbox.faults += [Fault("/Roles", 403, times=ALWAYS), Fault("/Namespaces$", 404, times=ALWAYS)]
    by_token = {"client_id": None, "client_secret": None, "token": sandbox.service.issue_token(tenant)}
    guests = tenant.role_id("Guests")

    result = call_acl(entries=[allow(guests, "read")], **by_token)
    assert tenant.acl() == {"Guests": 1}
    assert result["namespaces"]["prod"]["changes"][0]["role"] == guests
    assert call_acl(module=RIGHTS_MODULE, **by_token)["rights"] == ALL_RIGHTS
    assert 'give the id of "Operators"' in call_acl(**by_token)["msg"]
    assert "put quotes around" in call_acl(namespaces=1.1, **by_token)["msg"]
    assert 'Check tenant_id, or give ids in place of "*"' in call_acl(namespaces="*", **by_token)["msg"]
