"""Many tasks at once on shared ACLs, with faults on a fifth of all requests. `make soak` runs 500."""

import os
import random
from collections import Counter

from ..sandbox import MEMBER
from ..sandbox.faults import Weather
from ..sandbox.model import MANAGE, effective_rights
from .support import absent, allow, deny, run_each

TASKS = int(os.environ.get("SOAK_TASKS", "40"))
SEED = 20
NAMESPACES = ("a", "b", "c")


def invent_task(chance, tenant, role):
    """Each task has a role of its own, so its effect can be told from every other's."""
    tenant.add_role(role)
    namespaces = chance.sample(NAMESPACES, chance.randint(1, 2))
    kind = chance.choices(["grant", "revoke", "lock out"], [6, 3, 1])[0]
    if kind == "revoke":
        for namespace in namespaces:
            tenant.grant(namespace, role, 3)
    lock_out = chance.choice([absent("Automation"), deny(MEMBER, "all")])
    entries = {"grant": [allow(role, 3)], "revoke": [absent(role)], "lock out": [allow(role, 3), lock_out]}[kind]
    # Some tasks give up at once, so that failed results are put to the test too.
    return kind, {"namespaces": namespaces, "entries": entries, "retries": chance.choice([0, 8, 8, 8, 8])}


def test_soak(ansible, sandbox):
    chance = random.Random(SEED)
    tenants = [sandbox.add_tenant() for _tenant in range(3)]
    for tenant in tenants:
        for region, namespace in enumerate(NAMESPACES):
            tenant.add_namespace(namespace, {"Guests": 1, "deny Guests": 4}, region=region % 2)
    tasks = {}
    for role in (f"task{number}" for number in range(TASKS)):
        tenant = chance.choice(tenants)
        tasks[role] = (tenant, *invent_task(chance, tenant, role))
    expected = {tenant: tenant.acls() for tenant in tenants}
    sandbox.weather, sandbox.service.terse = Weather(0.2, SEED), True

    options = {role: {**sandbox.connection(tenant), **given} for role, (tenant, _kind, given) in tasks.items()}
    every_fifth_as_a_module = "{{ 'jump' if inventory_hostname[-1] in '05' else 'localhost' }}"
    results = run_each(ansible, options, delegate_to=every_fifth_as_a_module)

    tally = Counter()
    for role, (tenant, kind, given) in tasks.items():
        result = results[role]
        tally["refused" if result.get("lockout") else "failed" if result["failed"] else "succeeded"] += 1
        assert result["failed"] == (kind == "lock out") or given["retries"] == 0, result
        assert not (kind == "lock out" and result["changed"])
        for namespace in given["namespaces"]:
            outcome = result["namespaces"].get(namespace, {"changed": False})
            assert outcome["changed"] or result["failed"]
            is_held = role in tenant.acl(namespace)
            if outcome.get("unconfirmed"):
                tally["unconfirmed writes"] += 1
                assert result["failed"]
                outcome["changed"] = is_held == (kind == "grant")
            elif "entries" in outcome:
                assert any(entry["role"] == role for entry in outcome["entries"]) == is_held
            if outcome["changed"] and kind == "grant":
                expected[tenant][namespace][role] = 3
            elif outcome["changed"]:
                del expected[tenant][namespace][role]

    for tenant in tenants:
        assert tenant.acls() == expected[tenant]
        for namespace in tenant.namespaces.values():
            assert all(effective_rights(rows, tenant.client_roles) & MANAGE for rows in namespace.history)
    assert sandbox.weather.struck > len(sandbox.requests) / 10
    print(f"\n{TASKS} tasks, {len(sandbox.requests)} requests, {sandbox.weather.struck} faults: {dict(tally)}")
