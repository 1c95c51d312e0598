"""Roles that a tenant lacks."""

import pytest

from ..sandbox.model import MANAGERS
from ..support import allow, deny
from ..support.direct import execute

OFFBOARDED = {"entries": [*(allow(role, "all") for role in MANAGERS), deny("Former staff", "all")], "strict": True}


def test_every_missing_role_is_named_and_only_a_near_spelling_is_suggested(sandbox, tenant):
    message = execute(sandbox, tenant, entries=[allow(it, 1) for it in ("Contractors", "Visitors", "Gusets")])["msg"]
    assert ('no role "Contractors" or "Visitors".' in message, 'no role "Gusets"' in message) == (True, True)
    assert (message.count("Did you mean"), 'Did you mean "Guests"?' in message) == (1, True)


@pytest.mark.parametrize("exclusive", [False, True])
def test_an_optional_role_is_passed_over_with_no_warning_also_once_it_is_deleted(sandbox, tenant, exclusive):
    def enforce():
        result = execute(sandbox, tenant, **OFFBOARDED, optional_roles=["former STAFF"], exclusive=exclusive)
        assert (result["failed"], result["warnings"]) == (False, [])
        return result["missing_optional_roles"], tenant.acl()

    assert enforce() == (["former STAFF"], {})
    tenant.add_role("Former staff")
    assert enforce() == ([], {"deny Former staff": 15})
    role_id = tenant.delete_role("Former staff")
    assert enforce() == (["former STAFF"], {} if exclusive else {f"deny {role_id}": 15})


def test_a_missing_role_that_may_have_been_renamed_keeps_its_deny(sandbox, tenant):
    tenant.add_role("Leavers")
    tenant.grant("prod", "deny Leavers", 15)
    result = execute(sandbox, tenant, **OFFBOARDED, optional_roles=["Former staff"], exclusive=True)
    assert ('would remove the deny of "Leavers"' in result["msg"], tenant.acl()) == (True, {"deny Leavers": 15})


@pytest.mark.parametrize(
    ("role", "named_in"),
    [
        ("Tenant Viewer", {}),
        ("Guests", {"entries": [*OFFBOARDED["entries"], allow("guests", "read")]}),
        ("Guests", {"overrides": [{"namespaces": "Lab", "optional": True, "entries": [allow("Guests", "read")]}]}),
        ("Guests", {"rules": [{"name": "No deleting", "rights": "delete", "never": ["Guests"]}]}),
    ],
    ids=["built in", "an entry", "an override for another namespace", "a rule"],
)
def test_a_role_that_is_built_in_or_named_cannot_be_the_renamed_one(sandbox, tenant, role, named_in):
    tenant.grant("prod", f"deny {role}", 4)
    result = execute(sandbox, tenant, **OFFBOARDED | named_in, optional_roles=["Former staff"], exclusive=True)
    assert (result["failed"], result["warnings"], f"deny {role}" in tenant.acl()) == (False, [], False)


@pytest.mark.parametrize("revokes_only", [False, True])
def test_a_new_tenant_hears_of_each_missing_role_once(playbooks, revokes_only):
    playbooks.tenant("east")
    playbooks.baseline(viewers=["Shift leads", "Vendors"], editors=["Commissioning", "vendors"], denied=["Vendors"])
    (failure,) = playbooks.run("enforce", cds_revoke_only=revokes_only).under("Failed")
    assert failure.startswith(
        'east: This tenant has no role "Shift leads", "Vendors" or "Commissioning". '
        "Create them in the portal, or list them in softwaremanagement_optional_roles."
    )
    assert (failure.lower().count("vendors"), "baseline.yml:3" in failure) == (1, True)
