"""Edge cases of the check that refuses a lock-out."""

import pytest

from ..sandbox import ADMINISTRATOR, MEMBER, Fault
from ..sandbox.faults import ALWAYS
from ..support import absent, allow, deny, warnings_of
from ..support.direct import execute


def test_a_client_entry_cannot_stand_in_for_the_callers_role(sandbox, tenant):
    sandbox.service.accepts_users = True
    result = execute(sandbox, tenant, entries=[absent("Automation"), {"client": tenant.client_id, "rights": "all"}])
    assert (result.get("lockout"), tenant.writes) == (True, 0)


def test_a_deny_on_the_client_itself_is_a_lock_out(sandbox, tenant):
    entry = {"client": tenant.client_id, "rights": "manage", "access": "deny"}
    assert execute(sandbox, tenant, entries=[entry], check=True).get("lockout")


def test_tenant_member_counts_even_if_the_callers_roles_do_not_list_it(sandbox, tenant):
    listed = [role for role in tenant.roles if role["Name"] == "Automation"]
    sandbox.faults.append(Fault("/ClientCredentialClients/", 200, listed, times=ALWAYS))
    assert "the calling client" in execute(sandbox, tenant, entries=[deny(MEMBER, "manage")])["msg"]
    assert not execute(sandbox, tenant, entries=[absent("Automation"), allow(MEMBER, 15)])["failed"]
    assert tenant.acl() == {"Automation": 0, MEMBER: 15}


def test_a_deny_on_another_of_the_callers_roles_is_a_lock_out(sandbox, tenant):
    tenant.client_roles.append(tenant.role_id("Guests"))
    result = execute(sandbox, tenant, entries=[deny("Guests", "manage"), deny("Operators", "manage")])
    assert (result["lockout"], "Operators" in result["msg"], tenant.writes) == (True, False, 0)


def test_a_caller_that_never_could_manage_must_end_up_able_to(sandbox, tenant):
    sandbox.service.reading_needs_manage = False
    tenant.add_namespace("prod", {ADMINISTRATOR: 1, "Automation": 1})
    assert execute(sandbox, tenant, entries=[allow("Operators", 15)], check=True).get("lockout")
    assert not execute(sandbox, tenant, entries=[allow("Automation", 15)], check=True)["failed"]


@pytest.mark.parametrize("roles", [{"status": 403}, {"status": 200, "body": []}], ids=["refused", "none"])
def test_a_client_whose_roles_are_unknown_is_told_so(sandbox, tenant, roles):
    tenant.add_namespace("prod", {"Guests": 15})
    sandbox.faults.append(Fault("/ClientCredentialClients/", times=ALWAYS, **roles))
    assert "cannot be learned" in warnings_of(execute(sandbox, tenant, entries=[absent("Guests")]))


def test_a_failure_to_list_the_callers_roles_stops_the_write(sandbox, tenant):
    sandbox.faults.append(Fault("/ClientCredentialClients/", 503, times=ALWAYS))
    assert execute(sandbox, tenant, entries=[absent("Automation")], retries=0)["failed"]
    assert tenant.writes == 0
