"""Many tasks at once on shared ACLs, with faults on a fifth of all requests. `make soak TASKS=10000` sets the size."""

import os
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from ..sandbox import MEMBER, Tenant
from ..sandbox.faults import RandomFaults
from ..sandbox.model import MANAGE, effective_rights
from ..support import absent, allow, deny, run_each, warnings_of
from ..support.direct import FastClock, execute

TASKS = int(os.environ.get("SOAK_TASKS", "100"))
THROUGH_ANSIBLE = min(TASKS // 5, 500)  # The rest run in this process, which is far cheaper.
ROUND = 100  # tasks that share three fresh tenants
SEED = 20
NAMESPACES = ("a", "b", "c")


class Job(NamedTuple):
    """Each has a role of its own, so its effect can be told from every other's."""

    role: str
    tenant: Tenant
    kind: str
    options: dict


def random_job(generator, tenant, role):
    tenant.add_role(role)
    namespaces = generator.sample(NAMESPACES, generator.randint(1, 2))
    kind = generator.choices(["grant", "revoke", "lock out"], [6, 3, 1])[0]
    if kind == "revoke":
        for namespace in namespaces:
            tenant.grant(namespace, role, 3)
    lock_out = generator.choice([absent("Automation"), deny(MEMBER, "all")])
    entries = {"grant": [allow(role, 3)], "revoke": [absent(role)], "lock out": [allow(role, 3), lock_out]}[kind]
    options = {
        "namespaces": namespaces,
        "entries": entries,
        "retries": generator.choice([0, 12, 12, 12, 12]),  # Some give up at once, so that failures are tested too.
    }
    return Job(role, tenant, kind, options)


def through_ansible(ansible, sandbox, jobs):
    options = {job.role: {**sandbox.connection(job.tenant), **job.options} for job in jobs}
    every_fifth_as_a_module = "{{ 'jump' if inventory_hostname[-1] in '05' else 'localhost' }}"
    return run_each(ansible, options, delegate_to=every_fifth_as_a_module)


def in_this_process(sandbox, jobs):
    with ThreadPoolExecutor(10) as pool:
        results = pool.map(lambda job: execute(sandbox, job.tenant, **job.options), jobs)
        return dict(zip((job.role for job in jobs), results, strict=True))


def check_failure(job, result):
    """A task fails only for a reason, and a lock-out never gets through."""
    if job.kind == "lock out":
        assert (result["failed"], result["changed"]) == (True, False), result
    elif result["failed"] and job.options["retries"]:
        assert "empty ACL" in result["msg"] or "(unconfirmed)" in result["msg"], result


def check_outcome(job, result, namespace, counts):
    """Returns whether the job's change is held."""
    outcome = result["namespaces"].get(namespace, {"changed": False})
    was_held, is_held = job.kind == "revoke", job.role in job.tenant.acl(namespace)
    assert outcome["changed"] or result["failed"], result
    assert [change["role"] for change in outcome.get("changes", [])] == [job.role] * outcome["changed"], result
    if "previous" in outcome:
        roles = Counter(entry["role"] for entry in outcome["previous"])
        assert (roles[job.role], roles["Guests"], roles["Automation"]) == (was_held, 2, 1), result
    if outcome.get("unconfirmed"):
        assert "could not be confirmed" in warnings_of(result)
        counts["unconfirmed writes", "held" if is_held != was_held else "not held"] += 1
    else:
        assert outcome["changed"] == (is_held != was_held), result
        assert "entries" not in outcome or any(entry["role"] == job.role for entry in outcome["entries"]) == is_held
    return is_held != was_held


def soak_round(sandbox, generator, numbers, run, counts):
    tenants = [sandbox.add_tenant() for _tenant in range(3)]
    for tenant in tenants:
        for region, namespace in enumerate(NAMESPACES):
            tenant.add_namespace(namespace, {"Guests": 1, "deny Guests": 4}, region=region % 2)
    jobs = [random_job(generator, generator.choice(tenants), f"task{number}") for number in numbers]
    expected = {tenant: tenant.acls() for tenant in tenants}
    sandbox.service.etags = generator.random() < 0.25
    results = run(jobs)

    for job in jobs:
        result = results[job.role]
        counts["tasks", "refused" if result.get("lockout") else "failed" if result["failed"] else "succeeded"] += 1
        check_failure(job, result)
        for namespace in job.options["namespaces"]:
            if check_outcome(job, result, namespace, counts):
                expected[job.tenant][namespace][job.role] = 3 * (job.kind == "grant")
    for tenant in tenants:
        for namespace in tenant.namespaces.values():
            wanted = {who: mask for who, mask in expected[tenant][namespace.id].items() if mask}
            assert tenant.acl(namespace.id) == wanted
            assert all(effective_rights(rows, tenant.client_roles) & MANAGE for rows in namespace.history)
        del sandbox.service.tenants[tenant.id]
    counts["requests", "all"] += len(sandbox.requests)
    sandbox.requests.clear()
    sandbox.service.tokens.clear()


def test_soak(ansible, sandbox, monkeypatch):
    generator, counts = random.Random(SEED), Counter()
    sandbox.random_faults, sandbox.service.terse = RandomFaults(0.2, SEED), True
    FastClock(monkeypatch)
    for numbers, run in (
        (range(THROUGH_ANSIBLE), lambda jobs: through_ansible(ansible, sandbox, jobs)),
        (range(THROUGH_ANSIBLE, TASKS), lambda jobs: in_this_process(sandbox, jobs)),
    ):
        for start in range(0, len(numbers), ROUND):
            soak_round(sandbox, generator, numbers[start : start + ROUND], run, counts)

    assert sandbox.random_faults.counts.total() > counts["requests", "all"] / 10
    assert counts["tasks", "succeeded"] > TASKS / 2
    print(f"\n{TASKS} tasks, {THROUGH_ANSIBLE} of them through Ansible")
    for (what, which), count in sorted(
        [*counts.items(), *((("faults", k), n) for k, n in sandbox.random_faults.counts.items())]
    ):
        print(f"{what}, {which}: {count}")
