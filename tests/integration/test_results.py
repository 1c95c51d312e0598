"""The modules' results and diffs, as Ansible registers and prints them."""

from ..runner import ACL, ACL_INFO, RIGHTS_INFO
from ..sandbox import MEMBER, Fault
from ..sandbox.model import ENTRIES
from ..support import ALL_RIGHTS, GET_ACL, MANAGER_ENTRIES, allow, deny, fast_start
from ..support.access import ACCESS_INFO


@fast_start
def test_the_result_and_the_diff_name_what_changed(run_module, tenant):
    tenant.add_namespace("prod", {"Operators": 69})
    run = run_module(ACL, "--diff", entries=[deny("Guests", "delete"), allow("Operators", "read, write")])

    assert run.result["namespaces"] == {
        "prod": {
            "name": "prod",
            "changed": True,
            "breaches": [],
            "previous": [*MANAGER_ENTRIES, {"role": "Operators", "access": "allow", "rights": ["read", "delete", 64]}],
            "entries": [
                *MANAGER_ENTRIES,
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


@fast_start
def test_a_name_cannot_forge_a_line_of_the_diff(run_module, tenant):
    role_id = tenant.add_role("x\n+allow  Forged\x1b[2J")
    run = run_module(ACL, "--diff", entries=[allow(role_id, "read")])
    assert "+allow  x\\n+allow  Forged\\x1b[2J" in run.output
    assert "\n+allow  Forged" not in run.output


def test_acl_info_returns_entries_and_the_document(run_on_both_paths, tenant):
    same_name = tenant.add_role("Guests")
    tenant.add_namespace("prod", {same_name: 1})
    for run in run_on_both_paths(ACL_INFO, "--check"):
        result = run.result
        assert not result["changed"]
        assert result["namespaces"]["prod"] == {
            "name": "prod",
            "entries": [
                MANAGER_ENTRIES[0],
                *sorted(
                    [MANAGER_ENTRIES[1], allow(same_name, ["read"], access="allow")], key=lambda e: e["role"].lower()
                ),
            ],
            "acl": {ENTRIES: tenant.namespaces["prod"].rows},
        }


def test_rights_info_lists_what_is_held_everywhere(run_on_both_paths, sandbox, tenant):
    tenant.add_namespace("lab", {"Automation": 6, MEMBER: 1, f"deny {MEMBER}": 4}, region=1)
    for run in run_on_both_paths(RIGHTS_INFO, namespaces="*"):
        result = run.result
        assert result["namespaces"] == {
            "prod": {"name": "prod", "rights": ALL_RIGHTS},
            "lab": {"name": "lab", "rights": ["read", "write"]},
        }
        assert result["rights"] == ["read", "write"]
        assert not sandbox.received("/Roles")


@fast_start
def test_a_service_error_keeps_its_details(run_on_both_paths, sandbox):
    body = {"Error": "No", "Reason": "Frozen for audit", "Resolution": "Wait a day", "DynamicProperties": None}
    sandbox.faults.append(Fault(GET_ACL, 403, body, {"Operation-Id": "op-77"}, times=2))
    for run in run_on_both_paths(ACL, entries=[allow("Operators", "read")]):
        result = run.result
        assert result["service_error"] == {
            "status": 403,
            "error": "No",
            "reason": "Frozen for audit",
            "resolution": "Wait a day",
            "operation_id": "op-77",
        }
        assert all(
            words in result["msg"]
            for words in ("403", "Frozen for audit", "Wait a day", "op-77", "Nothing was changed")
        )


def test_access_info_gives_a_holder_its_rights_and_their_causes(run_on_both_paths, tenant):
    tenant.add_namespace("prod", {MEMBER: 1, "Operators": 7, "deny Guests": 12, "deny Tenant Viewer": 8})
    user = tenant.add_user("Example {{ 6 * 7 }}", "Operators", "Guests", "Tenant Viewer", Email="user@example.com")
    for run in run_on_both_paths(ACCESS_INFO, "--check"):
        result = run.result
        assert (result["changed"], result["complete"], result["gaps"]) == (False, True, [])
        assert result["namespaces"]["prod"]["holders"][0] == {
            "kind": "user",
            "id": user["Id"],
            "name": "Example {{ 6 * 7 }}",
            "email": "user@example.com",
            "rights": ["read", "write"],
            "through": ["Operators", MEMBER],
            "denied_by": ["Guests"],
            "roles": ["Guests", "Operators", MEMBER, "Tenant Viewer"],
        }


@fast_start
def test_the_impact_shows_under_the_diff(run_on_both_paths, tenant):
    tenant.add_namespace("prod", {"Operators": 3})
    tenant.add_user("Example\n+allow {{ 6 * 7 }}", "Operators")
    tenant.add_client("Retired", "Operators", Enabled=False)
    for run in run_on_both_paths(ACL, "--check", "--diff", entries=[allow("Operators", "read")], impact=True):
        assert "\nLoses write: Example\\n+allow {{ 6 * 7 }}, Retired (disabled client)\n" in run.output
