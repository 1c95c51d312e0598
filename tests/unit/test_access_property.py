"""The review and the impact, compared with the rights that the sandbox gives each identity."""

from ansible_collections.cds.access.plugins.modules.softwaremanagement_acl import _MODULE
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ..sandbox import CONTRIBUTOR, MEMBER
from ..support.access import execute_everywhere
from ..support.steps import Steps

BITS = {"read": 1, "write": 2, "delete": 4, "manage_access_control": 8, "share": 16}
roles = st.sampled_from([MEMBER, CONTRIBUTOR, "Operators", "Guests"])
masks = st.integers(1, 31)
people = st.lists(st.tuples(st.sampled_from(["user", "client", "automation_identity", "group"]), st.lists(roles)))
acls = st.lists(st.tuples(roles | st.integers(0, 9), st.booleans(), masks), max_size=8)
quickly = settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])


def mask(words):
    return sum(map(BITS.get, words))


def make_tenant(sandbox, people, **acls):
    """In an ACL, a number stands for the entry of a user or a client."""
    sandbox.service.reading_needs_manage, sandbox.service.accepts_users = False, True
    tenant = sandbox.add_tenant()
    for number, (kind, held) in enumerate(people):
        getattr(tenant, f"add_{kind}")(f"Example {number}", *held)
    namable = [tenant.own_client, *tenant.users, *tenant.clients, *tenant.automation_identities]
    for name, entries in acls.items():
        tenant.add_namespace(name).rows.extend(
            tenant.row("deny " * is_denied + who, rights)
            if isinstance(who, str)
            else tenant.own_row(namable[who % len(namable)], rights, is_denied)
            for who, is_denied, rights in entries
        )
    return tenant


def permitted(tenant, namespace):
    """By identity: its rights if the service honours its own entries, and if it does not."""
    return {it["Id"]: [tenant.lets(it, namespace, own) for own in (True, False)] for it in tenant.identities}


@quickly
@given(people, acls, acls, st.just(31) | masks)
def test_the_review_lists_exactly_those_who_have_rights_in_the_sandbox(sandbox, people, prod, test, wanted):
    tenant = make_tenant(sandbox, people, prod=prod, test=test)
    roster = Steps(sandbox, tenant).review(wanted).details.roster
    for namespace in ("prod", "test"):
        assert {
            holder["id"]: [mask(holder["rights"]), mask(holder.get("rights_if_ignored", holder["rights"]))]
            for holder in roster.described(namespace)
        } == {key: both for key, both in permitted(tenant, namespace).items() if (both[0] | both[1]) & wanted}


@quickly
@given(people, acls, roles, st.sampled_from(["allow", "deny"]), masks)
def test_the_impact_is_the_change_of_rights_in_the_sandbox(sandbox, people, prod, role, access, rights):
    tenant = make_tenant(sandbox, people, prod=prod)
    before = permitted(tenant, "prod")
    entries = [{"role": role, "access": access, "rights": rights}]
    result = execute_everywhere(_MODULE, sandbox, tenant, entries=entries, impact=True, allow_lockout=True)
    expected = {}
    for key, (has, has_by_role) in permitted(tenant, "prod").items():
        had, had_by_role = before[key]
        if (had, had_by_role) != (has, has_by_role):
            expected[key] = (has & ~had | has_by_role & ~had_by_role, had & ~has | had_by_role & ~has_by_role)
    impact = result["namespaces"]["prod"].get("impact", [])
    assert {it["id"]: (mask(it["gains"]), mask(it["loses"])) for it in impact} == expected
