"""Namespaces and roles as real tenants have them: known to people only by name."""

import pytest
from ansible_collections.cds.access.plugins.modules.softwaremanagement_acl import _MODULE

from ..sandbox import ADMINISTRATOR, MEMBER, Fault
from ..sandbox.faults import ALWAYS
from ..sandbox.model import new_id
from ..support import (
    ARCHIVE_ID,
    GET_ACL,
    NAMESPACE_NAMES,
    PRODUCTION,
    absent,
    add_named_tenant,
    allow,
    deny,
    only_namespace,
    warnings_of,
)
from ..support.access import execute_everywhere


@pytest.fixture
def tenant(sandbox):
    return add_named_tenant(sandbox)


@pytest.fixture
def grant(sandbox, tenant):
    return lambda **options: execute_everywhere(
        _MODULE, sandbox, tenant, **{"entries": [allow("Operators", 3)], **options}
    )


def written(tenant):
    return {namespace.name or namespace.id for namespace in tenant.namespaces.values() if namespace.history}


@pytest.mark.parametrize(
    ("selectors", "names"),
    [
        ("staging", {"Staging"}),
        (" production (north) ", {PRODUCTION}),
        ("de*", {"Dev"}),
        ("de41*", {"Archive"}),
        (ARCHIVE_ID.upper(), {"Archive"}),
        ('["dev", "staging"]', {"Dev", "Staging"}),
        ("['dev', 'prod*']", {"Dev", PRODUCTION}),
        ("[dev, staging]", {"Dev", "Staging"}),
        ("dev\r\nstaging\r\n", {"Dev", "Staging"}),
        ("- dev\n- prod*", {"Dev", PRODUCTION}),
        (["dev,staging"], {"Dev", "Staging"}),
        (f"{PRODUCTION}, dev", {"Dev", PRODUCTION}),
        ("[s,d]*", {"Dev", "Staging"}),
    ],
)
@pytest.mark.parametrize("use", ["namespaces", "exclude_namespaces", "override"])
def test_a_selector_means_the_same_in_every_option(grant, tenant, use, selectors, names):
    override = {"entries": [], "overrides": [{"namespaces": selectors, "entries": [allow("Operators", 3)]}]}
    result = grant(strict=True, **(override if use == "override" else {use: selectors}))
    assert (result.get("msg"), result["warnings"]) == (None, [])
    assert written(tenant) == (NAMESPACE_NAMES - names if use == "exclude_namespaces" else names)


def test_no_pattern_picks_a_guid_by_chance(grant, tenant):
    assert '"*1" matches no namespace' in grant(namespaces="*1")["msg"]
    assert not written(tenant)


def test_an_id_wins_over_a_name_and_a_name_over_a_pattern(grant, tenant):
    tenant.add_namespace("dev", name="Old lab")
    for name in ("Line [2]", "Line 2", "Lab, east", "Lab", "east", "prod1", "prod2", "prod3"):
        tenant.add_named(name)
    grant(namespaces=["DEV", "line [2]", "Lab, east", "prod[1,2]"])
    assert written(tenant) == {"Old lab", "Line [2]", "Lab, east", "prod1", "prod2"}


def test_a_shared_name_excludes_both_and_fails_anywhere_else(grant, tenant):
    ids = [tenant.namespace("Dev").id, tenant.add_named("DEV").id]
    for options in ({"namespaces": "Dev"}, {"overrides": [{"namespaces": "Dev", "entries": []}]}):
        assert all(namespace_id in grant(**options)["msg"] for namespace_id in ids)
    assert not written(tenant)
    grant(exclude_namespaces="Dev")
    assert written(tenant) == NAMESPACE_NAMES - {"Dev"}


def test_results_are_keyed_by_id_and_people_read_names(grant, sandbox, tenant):
    nameless = tenant.add_namespace(new_id())
    result = grant(namespaces=["archive", nameless.id])
    assert {key: it["name"] for key, it in result["namespaces"].items()} == {
        ARCHIVE_ID: "Archive",
        nameless.id: nameless.id,
    }
    assert f"{tenant.id}/Archive" in [diff["before_header"] for diff in result["diff"]]

    sandbox.faults.append(Fault(GET_ACL, 403, times=ALWAYS))
    message = grant(namespaces="archive")["msg"]
    assert message.startswith('Give the client Manage Permissions in "Archive"')
    assert ARCHIVE_ID not in message


def test_a_namespace_that_the_client_may_not_read_fails_the_task_if_it_is_named(grant, tenant):
    tenant.namespace(PRODUCTION).is_listed = False
    message = grant(namespaces=["*", PRODUCTION])["msg"]
    assert all(words in message for words in (f'"{PRODUCTION}" matches no namespace', "Read right"))
    assert not written(tenant)
    assert 'Did you mean "Staging"?' in grant(namespaces="stagign")["msg"]


def test_a_namespace_with_no_state_is_tried(grant, sandbox, tenant):
    tenant.namespace("Dev").lists_state = False
    locked = tenant.add_named("Old site", state=8, lists_state=False)
    result = grant()
    assert (written(tenant), result["skipped_names"]) == (NAMESPACE_NAMES, {locked.id: "Old site"})
    assert '"Old site" is Locked' in result["doubts"][0]

    sandbox.faults.append(Fault(f"{tenant.namespace('Dev').id}/accesscontrol", 403))
    assert 'in "Dev"' in grant()["msg"]


def test_a_gateways_404_does_not_say_that_a_namespace_is_not_active(grant, sandbox, tenant):
    dev = tenant.namespace("Dev")
    dev.lists_state = False
    sandbox.faults.append(Fault(f"GET .*{dev.id}", 404, b"<html>Not found</html>", times=2))
    result = grant()
    assert (result["failed"], result["skipped_names"]) == (True, {})


def test_a_wrong_tenant_id_names_the_tenant_and_the_client(grant, tenant):
    other = new_id()
    for namespaces in ("*", "Staging"):
        message = grant(tenant_id=other, namespaces=namespaces)["msg"]
        assert f'tenant_id "{other}" is the tenant of client "{tenant.client_id}"' in message


@pytest.mark.parametrize(("entry", "after"), [(absent("Support"), {}), (allow("Support", 3), {"Support": 3})])
def test_a_cluster_roles_entry_is_found_whatever_tenant_it_names(grant, tenant, entry, after):
    tenant.add_role("Support", RoleScope=3)
    tenant.grant("Dev", "Support", 1)
    tenant.namespace("Dev").rows[-1]["Trustee"]["TenantId"] = new_id()
    grant(namespaces="Dev", entries=[entry])
    assert (tenant.acl("Dev"), len(tenant.namespace("Dev").rows)) == (after, 2 + len(after))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"entries": [allow("Guests", "write")]}, "write without read"),
        ({"entries": [deny(MEMBER, "share")]}, "denies Tenant Member"),
        ({"entries": [allow("Automation", "all")], "exclusive": True}, f"takes the entry of {ADMINISTRATOR} away"),
    ],
)
def test_what_the_portal_would_not_allow_warns(grant, tenant, options, words):
    assert words in warnings_of(grant(namespaces="Dev", strict=True, **options))
    assert written(tenant) == {"Dev"}


def test_a_deleted_role_is_marked_for_people_and_bare_in_results(grant, tenant):
    tenant.grant("Dev", "Guests", 1)
    gone = tenant.delete_role("Guests")
    result = grant(namespaces="Dev")
    assert f"{gone} (deleted role)" in result["diff"][0]["before"]
    assert gone in [entry["role"] for entry in only_namespace(result)["previous"]]
