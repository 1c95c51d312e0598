# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Brings a tenant's namespaces in line with a baseline: the module, the role, enforce, plan and audit."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from typing import Any

from .._base import times
from .._base.errors import raise_errors
from .._base.messages import Level, Message
from .._base.text import quoted
from .._model.roles import Roles
from .._model.scope import Scope
from .._planning import concerns
from .._planning.baseline import Baseline, Layer, Rule
from .._planning.host_restrictions import HostRestrictions
from .._planning.layers import Resolved, require_an_entry, resolve
from .._planning.lookup import Lookup
from .._planning.revoking import failing_afterwards, fails_for_a_missing_role
from .._planning.rules import BreachPolicy, RuleCheck
from .host_run import HostRun
from .impact import add_impact
from .loop import warn_of_what_is_taken_back
from .task import Task
from .update import TenantUpdate

ENFORCING = BreachPolicy(new=Level.ERROR, old=Level.ERROR)
COMPARING = BreachPolicy(new=Level.ERROR, old=None)
NOTHING_TO_ENFORCE = Message.doubt(
    "No entry applies to any namespace, so there is nothing to enforce. "
    "Check `entries`, `overrides` and `exclude_namespaces`."
)


def reconcile(task: Task, policy: BreachPolicy = ENFORCING) -> HostRun[Any]:
    """Brings the tenant in line with the task's baseline, and says how that went."""
    update, _resolved = plan_and_write(task, policy)
    return host_run_of(update)


def plan_and_write(task: Task, policy: BreachPolicy) -> tuple[TenantUpdate, Resolved]:
    """Reads, plans and writes. In check mode it does all but send the writes."""
    baseline = task.baseline
    raise_errors(baseline.messages)
    restrictions = task.from_action.restrictions_in(task.tenant.settings.tenant_id)
    raise_errors(restrictions.messages)
    task.messages += restrictions.messages

    # Read what the tenant holds.
    scope, acls = task.read_acls(task.select_namespaces())
    roles = task.tenant.roles

    # Work out what each namespace should hold, and which rules it must keep.
    now = times.now()
    lookup = Lookup(roles, scope, baseline.optional_roles, task.messages)
    resolved = resolve(baseline, lookup, now)
    rules = RuleCheck.of(baseline.rules, lookup, acls, resolved.wanted, policy)
    if baseline.revokes_only and fails_for_a_missing_role(task.messages, is_strict=task.params["strict"]):
        # The role may have been renamed, and `exclusive` would remove its entries.
        resolved = resolve(replace(baseline, exclusive=False), lookup, now)
    require_an_entry(resolved.wanted, now)  # Or `exclusive` would empty an ACL.
    if task.check_hosts_agree:
        task.check_hosts_agree(task, resolved.wanted)
    if task.from_action.earlier_items:
        warn_of_what_is_taken_back(task, scope, resolved.wanted, now)
    has_rules = any(rules.by_namespace.values())
    task.has_nothing_to_enforce = not resolved.applied and not has_rules
    if task.has_nothing_to_enforce and (task.gives_a_verdict or not _is_only_for_where_it_exists(baseline, scope)):
        task.messages.append(NOTHING_TO_ENFORCE)

    # Plan every namespace. The doubts come before the write, since with `strict` they stop it.
    update = TenantUpdate.plan(task, scope, acls, resolved.wanted, rules)
    task.messages += concerns.messages_for_plans(update.plans, roles, concerns.doubts)
    if restrictions.rules or restrictions.blocks:
        optional_roles = [*baseline.optional_roles, *restrictions.optional_roles]
        hosts_lookup = Lookup(roles, scope, optional_roles, task.messages, is_whole_scope=False)
        update.host_restrictions = HostRestrictions.of(restrictions, hosts_lookup, acls, resolved.wanted, now)

    # Guard every plan, and only then write.
    if baseline.revokes_only:
        with failing_afterwards(task.messages, is_strict=task.params["strict"]):
            update.write(needs_every_acl=False, needs_every_write=False)
    else:
        update.write()
    _warn_of_loans_ended_since(now, update)
    return update, resolved


def host_run_of(update: TenantUpdate) -> HostRun[Any]:
    """The host's run, with what a baseline adds to it: the roles that are missing, and the impact."""
    task = update.task
    run = update.finish()
    run.roles = task.tenant.roles
    run.missing_roles = task.wording.secrets.hide_in(_missing_roles(task.baseline, run.roles))
    if task.has_nothing_to_enforce:
        run.returned["nothing_to_enforce"] = True
    if task.params["impact"]:
        add_impact(update, run)
    return run


def _is_only_for_where_it_exists(baseline: Baseline, scope: Scope) -> bool:
    """Is all that the baseline asks optional, and for namespaces that this tenant does not have?"""
    asking: list[Layer | Rule] = [*(layer for layer in baseline.layers if layer.entries), *baseline.rules]
    if not asking or not scope.chosen:
        return False
    return all(item.is_optional and not scope.index.matched(item.selectors or ["*"]) for item in asking)


def _warn_of_loans_ended_since(start: datetime, update: TenantUpdate) -> None:
    task = update.task
    for plan in update.plans.values():
        for key, entry in plan.wanted.entries.items():
            if entry.loans and entry.gives(start) != entry.gives(times.now()):
                name = quoted(task.tenant.roles.label(key.trustee))
                task.warn(f"The loan of {entry.where} to {name} ended while the task ran. Run again.", *entry.places)


def _missing_roles(baseline: Baseline, roles: Roles) -> list[str]:
    """The optional roles, and the roles that this host blocks, that the tenant lacks."""
    may_be_missing = list(baseline.optional_roles)
    for block in baseline.blocks:
        if not block.given_scope:
            may_be_missing += [entry.name for entry in block.entries]
    missing = [str(name) for name in may_be_missing if roles.lacks(name)]
    return list(dict.fromkeys(missing))
