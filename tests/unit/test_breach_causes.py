"""Whom a broken rule names, and what it blames."""

import re

import pytest

from ..sandbox import MEMBER
from ..support import absent, allow

NEVER = {"name": "Guests never delete", "rights": "write, delete", "never": ["Guests"]}
ONLY = {"name": "Only managers delete", "rights": "delete", "only": ["Tenant Administrator", "Automation"]}
OTHER_TENANT = "3b1f6c0e-92d7-4a58-b4e3-6f7a8c9d0e12"


@pytest.mark.parametrize(
    ("acl", "entries", "cause"),
    [
        ({}, [allow("Guests", "read, delete")], "entries[0]"),
        ({}, [allow("Guests", "read"), allow(MEMBER, "read, delete")], "entries[1]"),
        ({MEMBER: 1, f"deny {MEMBER}": 2}, [allow("Guests", "read, delete")], "entries[0]"),
        ({MEMBER: 3}, [allow("Guests", "read, delete")], "entries[0]"),
        (
            {"Guests": 5, "deny Guests": 4},
            [absent("Guests", access="deny")],
            'the allow entry of "Guests" and a deny that entries[0] removes',
        ),
        ({"deny Guests": 1}, [allow("Guests", "delete"), absent("Guests", access="deny")], "entries[0]"),
    ],
)
def test_a_new_breach_blames_only_what_brings_the_new_rights_in(call_acl, tenant, acl, entries, cause):
    tenant.add_namespace("prod", acl)
    message = call_acl(entries=entries, rules=[NEVER])["msg"]
    assert re.search(r'"Guests" would break .*? through (.*?)\. ', message)[1] == cause
    assert tenant.writes == 0


def breakers(playbooks, rule):
    playbooks.baseline(rules=[rule])
    (tenant,) = playbooks.run("plan").stats["cds_plan"]["tenants"]
    return sorted(breach["trustee"] for breach in tenant["breaches"])


def test_beside_tenant_member_only_roles_with_a_right_of_their_own_are_named(playbooks):
    playbooks.tenant("north", {"Production": {MEMBER: 5, "Guests": 1, "Operators": 5}})
    assert breakers(playbooks, ONLY) == ["Operators", MEMBER]


def test_every_role_that_a_never_rule_lists_is_named(playbooks):
    playbooks.tenant("north", {"Production": {MEMBER: 5}})
    assert breakers(playbooks, {**NEVER, "never": [MEMBER, "Guests"]}) == ["Guests", MEMBER]


def test_a_deny_of_tenant_member_does_not_hold_back_a_role_with_holders_elsewhere(playbooks):
    north = playbooks.tenant("north", {"Production": {"Guests": 5, f"deny {MEMBER}": 4}})
    north.add_role("Partners", TenantId=OTHER_TENANT)
    north.grant("Production", "Partners", 5)
    assert breakers(playbooks, ONLY) == ["Partners"]
