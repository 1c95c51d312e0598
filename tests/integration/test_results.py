"""What the three modules report, and which namespaces they work on."""

import json

from ..runner import ACL, ACL_INFO, RIGHTS_INFO
from ..sandbox import ADMINISTRATOR, MEMBER, Fault
from ..sandbox.faults import ALWAYS
from ..sandbox.model import ENTRIES, new_id
from .support import GET_ACL, PUT_ACL, allow, deny, on_both_paths, warnings_of

EVERYTHING = ["read", "write", "delete", "manage_access_control"]
MANAGERS = [{"role": role, "access": "allow", "rights": EVERYTHING} for role in (ADMINISTRATOR, "Automation")]


def test_the_result_and_the_diff_name_what_changed(run_module, tenant):
    tenant.add_namespace("prod", {"Operators": 69})
    run = run_module(ACL, "--diff", entries=[deny("Guests", "delete"), allow("Operators", "read, write")])

    assert run.result["namespaces"] == {
        "prod": {
            "name": "prod",
            "changed": True,
            "breaches": [],
            "previous": [*MANAGERS, {"role": "Operators", "access": "allow", "rights": ["read", "delete", 64]}],
            "entries": [
                *MANAGERS,
                {"role": "Operators", "access": "allow", "rights": ["read", "write"]},
                {"role": "Guests", "access": "deny", "rights": ["delete"]},
            ],
            "changes": [
                {"role": "Operators", "access": "allow", "added": ["write"], "removed": ["delete", 64]},
                {"role": "Guests", "access": "deny", "added": ["delete"], "removed": []},
            ],
        }
    }
    assert (
        f"--- before: {tenant.id}/prod\n+++ after: {tenant.id}/prod\n@@ -1,3 +1,4 @@\n"
        " allow  Tenant Administrator  read, write, delete, manage_access_control\n"
        " allow  Automation            read, write, delete, manage_access_control\n"
        "-allow  Operators             read, delete, 64\n"
        "+allow  Operators             read, write\n"
        "+deny   Guests                delete\n"
    ) in run.output


def test_a_name_cannot_forge_a_line_of_the_diff(run_module, tenant):
    role_id = tenant.add_role("x\n+allow  Forged\x1b[2J")
    run = run_module(ACL, "--diff", entries=[allow(role_id, "read")])
    assert "+allow  x\\n+allow  Forged\\x1b[2J" in run.output
    assert "\n+allow  Forged" not in run.output


def test_untouched_rows_go_back_exactly_as_they_came(run_acl, sandbox, tenant):
    odd = [
        {"Trustee": {"Type": "Role", "ObjectId": tenant.role_id("Guests").upper()}, "AccessRights": 1, "Note": [1]},
        {"Trustee": None},
        tenant.row(MEMBER, 0),
    ]
    tenant.namespaces["prod"].rows += odd
    before = list(tenant.namespaces["prod"].rows)
    run_acl()
    assert json.loads(sandbox.received(PUT_ACL)[0].body) == {ENTRIES: [*before, tenant.row("Operators", 1)]}


def test_patterns_regions_and_odd_ids_with_terse_replies(run_acl, sandbox, tenant):
    sandbox.service.terse = True
    for namespace_id in ("Prod EU.1", "prod/../x?y#%41", "prod-kept", "lab"):
        tenant.add_namespace(namespace_id, region=1)
    tenant.add_namespace("prod-old", state=4)
    tenant.add_namespace("prod-new", state=0)

    result = run_acl(namespaces=["PROD*"], exclude_namespaces="*-KEPT", url=f"{sandbox.url}/api/v1/")

    changed = {"prod", "Prod EU.1", "prod/../x?y#%41"}
    assert result["namespaces"].keys() == {name for name, acl in tenant.acls().items() if acl} == changed
    assert result["skipped_namespaces"] == ["prod-new", "prod-old"]
    assert sorted(request.region for request in sandbox.received(PUT_ACL)) == [0, 1, 1]


def test_an_id_that_yaml_reads_as_a_number(run_acl, tenant):
    tenant.add_namespace("1.10")
    run_acl(namespaces=None, namespace=1.1)
    assert tenant.acl("1.10") == {"Operators": 1}


def test_a_renamed_built_in_role_is_found_by_its_usual_name(run_acl, tenant):
    next(role for role in tenant.roles if role["Name"] == "Tenant Viewer")["Name"] = "Lecteur"
    run_acl(entries=[allow("tenant viewer", "read")])
    assert tenant.acl() == {"Lecteur": 1}


def test_a_community_role_is_sent_without_a_tenant_and_found_with_one(run_acl, tenant):
    role_id = tenant.add_role("Partners", RoleScope=2, TenantId=None)
    run_acl(entries=[allow("Partners", "read")])
    stored = tenant.namespaces["prod"].rows[-1]["Trustee"]
    assert stored == {"Type": 3, "ObjectId": role_id}
    stored["TenantId"] = new_id()
    assert not run_acl(entries=[allow("Partners", "read")])["changed"]


def test_a_user_entry_warns_and_works_whether_or_not_the_service_accepts_it(run_acl, sandbox, tenant):
    entry = {"user": new_id(), "tenant_id": new_id(), "access": "allow", "rights": ["read"]}
    refused = run_acl(entries=[entry])
    assert "only roles" in warnings_of(refused)
    assert (refused["failed"], refused["changed"], refused["service_error"]["status"]) == (True, False, 400)

    sandbox.service.accepts_users = True
    assert run_acl(entries=[entry])["namespaces"]["prod"]["entries"] == [*MANAGERS, entry]
    assert tenant.namespaces["prod"].rows[-1]["Trustee"] == {
        "Type": 1,
        "ObjectId": entry["user"],
        "TenantId": entry["tenant_id"],
    }


@on_both_paths
def test_acl_info_returns_entries_and_the_document(run_module, tenant):
    same_name = tenant.add_role("Guests")
    tenant.add_namespace("prod", {same_name: 1})
    result = run_module(ACL_INFO, "--check").result
    assert not result["changed"]
    assert result["namespaces"]["prod"] == {
        "name": "prod",
        "entries": [
            MANAGERS[0],
            *sorted([MANAGERS[1], allow(same_name, ["read"], access="allow")], key=lambda e: e["role"].lower()),
        ],
        "acl": {ENTRIES: tenant.namespaces["prod"].rows},
    }


@on_both_paths
def test_rights_info_lists_what_is_held_everywhere(run_module, sandbox, tenant):
    tenant.add_namespace("lab", {"Automation": 6, MEMBER: 1, f"deny {MEMBER}": 4}, region=1)
    result = run_module(RIGHTS_INFO, namespaces="*").result
    assert result["namespaces"] == {
        "prod": {"name": "prod", "rights": EVERYTHING},
        "lab": {"name": "lab", "rights": ["read", "write"]},
    }
    assert result["rights"] == ["read", "write"]
    assert not sandbox.received("/Roles")


def test_a_403_is_never_an_empty_acl(run_module, tenant):
    tenant.add_namespace("lab", {"Automation": 1})
    result = run_module(ACL_INFO, namespaces="*").result
    assert result["failed"]
    assert result["namespaces"]["lab"].keys() == {"name", "error", "service_error"}
    assert result["namespaces"]["prod"]["entries"] == MANAGERS


@on_both_paths
def test_a_service_error_keeps_its_details(run_acl, sandbox):
    body = {"Error": "No", "Reason": "Frozen for audit", "Resolution": "Wait a day", "DynamicProperties": None}
    sandbox.faults.append(Fault(GET_ACL, 403, body, {"Operation-Id": "op-77"}))
    result = run_acl()
    assert result["service_error"] == {
        "status": 403,
        "error": "No",
        "reason": "Frozen for audit",
        "resolution": "Wait a day",
        "operation_id": "op-77",
    }
    assert all(
        words in result["msg"] for words in ("403", "Frozen for audit", "Wait a day", "op-77", "Nothing was changed")
    )


def test_ids_and_a_token_need_only_the_three_routes(run_acl, run_module, sandbox, tenant):
    sandbox.faults += [Fault("/Roles", 403, times=ALWAYS), Fault("/Namespaces$", 404, times=ALWAYS)]
    by_token = {"client_id": None, "client_secret": None, "token": sandbox.service.issue_token(tenant)}
    guests = tenant.role_id("Guests")

    result = run_acl(entries=[allow(guests, "read")], **by_token)
    assert tenant.acl() == {"Guests": 1}
    assert result["namespaces"]["prod"]["changes"][0]["role"] == guests
    assert run_module(RIGHTS_INFO, **by_token).result["rights"] == EVERYTHING
    assert 'give the id of "Operators"' in run_acl(**by_token)["msg"]
    assert "put quotes around" in run_acl(namespaces=1.1, **by_token)["msg"]
    assert 'Check tenant_id, or give ids in place of "*"' in run_acl(namespaces="*", **by_token)["msg"]
