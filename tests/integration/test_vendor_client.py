"""The sandbox and our documents, proved against code that we did not write."""

import pytest
from adh_sample_library_preview import (
    AccessControlEntry,
    AccessType,
    ADHClient,
    CommonAccessRightsEnum,
    Trustee,
    TrusteeType,
)
from adh_sample_library_preview.Securable import Securable

from ..runner import ACL_INFO
from ..support import allow, deny
from ..support.access import holders_in, who_has_access


@pytest.fixture
def client(sandbox, tenant, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return ADHClient("v1", tenant.id, sandbox.url, tenant.client_id, tenant.secret)


@pytest.fixture
def vendor(client):
    return Securable(client.baseClient, "softwaremanagement")


def test_the_vendors_client_reads_what_the_module_wrote(run_acl, vendor, tenant):
    run_acl(entries=[allow("Operators", "read, write"), deny("Guests", "delete")])
    written = vendor.getDefaultAccessControl("prod").RoleTrusteeAccessControlEntries[2:]
    assert [
        (entry.Trustee.Type, entry.Trustee.ObjectId, entry.AccessType, entry.AccessRights.value) for entry in written
    ] == [
        (TrusteeType.Role, tenant.role_id("Operators"), AccessType.Allowed, 3),
        (TrusteeType.Role, tenant.role_id("Guests"), AccessType.Denied, 4),
    ]


def test_the_module_reads_what_the_vendors_client_wrote(run_module, vendor, tenant):
    acl = vendor.getDefaultAccessControl("prod")
    guests = Trustee(TrusteeType.Role, tenant.id, tenant.role_id("Guests"))
    rights = CommonAccessRightsEnum.Write | CommonAccessRightsEnum.Delete
    acl.RoleTrusteeAccessControlEntries.append(AccessControlEntry(guests, AccessType.Denied, rights))
    vendor.updateDefaultAccessControl("prod", acl)
    assert run_module(ACL_INFO).result["namespaces"]["prod"]["entries"][2:] == [deny("Guests", ["write", "delete"])]


def test_the_vendors_client_and_the_module_see_the_same_users(client, sandbox, tenant):
    tenant.add_namespace("prod", {"Operators": 3})
    for number in range(150):
        tenant.add_user(f"Example User {number:03}", "Operators" if number % 3 else "Guests")
    users = client.Users.getUsers() + client.Users.getUsers(skip=100)
    theirs = [(user.Id, user.Name, user.Email) for user in users if tenant.role_id("Operators") in user.RoleIds]
    ours = [holder for holder in holders_in(who_has_access(sandbox, tenant)).values() if holder["kind"] == "user"]
    assert len(theirs) == 100
    assert [(holder["id"], holder["name"], holder["email"]) for holder in ours] == theirs
