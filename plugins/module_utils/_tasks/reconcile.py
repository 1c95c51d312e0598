# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Brings a tenant's namespaces in line with a baseline: the module, the role, enforce, plan and audit."""

from __future__ import annotations

from .._base import times
from .._base.errors import BaselineError
from .._base.text import quoted
from .._planning import concerns
from .._planning.baseline import Baseline
from .._planning.layers import Resolved, require_an_entry, resolve
from .._planning.lookup import Lookup
from .._planning.parsing import parse_options
from .._writing.host_conflicts import check_other_hosts
from .findings import Findings, baseline_findings
from .impact import add_impact
from .outcomes import report
from .rule_check import BreachPolicy, OnBreach, RuleCheck
from .task import Result, Task
from .update import TenantUpdate, read_acls

ENFORCING = BreachPolicy(new=OnBreach.FAIL, old=OnBreach.FAIL)
COMPARING = BreachPolicy(new=OnBreach.FAIL, old=OnBreach.LIST)
NOTHING_TO_ENFORCE = (
    "No entry applies to any namespace, so there is nothing to enforce. "
    "Check `entries`, `overrides` and `exclude_namespaces`."
)


def reconcile_options(task: Task) -> Result:
    """For the module softwaremanagement_acl, whose baseline is in its options."""
    return _reconcile(task, parse_options(task.params), ENFORCING)[0]


def reconcile(task: Task, baseline: Baseline, policy: BreachPolicy = ENFORCING) -> tuple[Result, Findings]:
    result, update, resolved = _reconcile(task, baseline, policy)
    return result, baseline_findings(update, baseline, resolved.applied)


def _reconcile(task: Task, baseline: Baseline, policy: BreachPolicy) -> tuple[Result, TenantUpdate, Resolved]:
    if baseline.errors:
        raise BaselineError(map(task.for_user, baseline.errors))
    scope, acls = read_acls(task, task.select_namespaces())
    roles, now = task.tenant.roles, times.now()
    lookup = Lookup(roles, scope, baseline.optional_roles, task.concerns)
    resolved = resolve(baseline, lookup, now)
    require_an_entry(resolved.wanted, now)
    rules = RuleCheck.of(baseline.rules, lookup, acls, policy)
    if task.host.shared_folder:
        task.concerns.warnings += check_other_hosts(task.host.shared_folder, task.host.name, resolved.wanted, roles)
    if has_nothing_to_enforce := not resolved.applied and not any(rules.by_namespace.values()):
        task.concerns.doubts.append(NOTHING_TO_ENFORCE)

    update = TenantUpdate.plan(task, scope, acls, resolved.wanted, rules)
    task.concerns.doubts += concerns.in_each(update.plans, roles, concerns.doubts)
    update.write()
    task.concerns.warnings += [
        f"The loan of {entry.where} to {quoted(roles.label(key.trustee))} ended while the task ran. Run again."
        for plan in update.plans.values()
        for key, entry in plan.wanted.entries.items()
        if entry.loans and entry.gives(now) != entry.gives(times.now())
    ]
    result = report(update) | {"missing_optional_roles": task.tenant.secrets.hide_in(lookup.missing_optional_roles())}
    if has_nothing_to_enforce:
        result["nothing_to_enforce"] = True
    if task.params["impact"]:
        add_impact(update, result)
    return result, update, resolved
