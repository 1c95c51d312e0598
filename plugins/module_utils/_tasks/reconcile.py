# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Brings a tenant's namespaces in line with a baseline: the module, the role, enforce, plan and audit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from .._base import times
from .._base.messages import CdsError, Level, Message, raise_errors, texts
from .._base.text import grouped, printable, quoted
from .._model.holders import Impact, Population, impact, unknown_roles
from .._model.rights import to_text
from .._planning import concerns
from .._planning.layers import Lookup, Resolved, require_an_entry, resolve
from .._planning.rules import BreachPolicy, RuleCheck
from .._service.identities import list_identities
from .info import held_elsewhere
from .task import HostRun, Task
from .update import TenantUpdate

ENFORCING = BreachPolicy(new=Level.ERROR, old=Level.ERROR)
COMPARING = BreachPolicy(new=Level.ERROR, old=None)
NOTHING_TO_ENFORCE = Message.doubt(
    "No entry applies to any namespace, so there is nothing to enforce. "
    "Check `entries`, `overrides` and `exclude_namespaces`."
)
_MOST_LINES, _MOST_NAMES = 6, 5
_VERBS = {(False, False): "Loses", (True, False): "Gains", (False, True): "May lose", (True, True): "May gain"}


def reconcile(task: Task, policy: BreachPolicy = ENFORCING) -> HostRun[Any]:
    return report_on(bring_in_line(task, policy)[0])


def bring_in_line(task: Task, policy: BreachPolicy) -> tuple[TenantUpdate, Resolved]:
    baseline = task.baseline
    raise_errors(baseline.messages)
    scope, acls = task.read_acls(task.select_namespaces())
    roles, now = task.tenant.roles, times.now()
    lookup = Lookup(roles, scope, baseline.optional_roles, task.messages)
    resolved = resolve(baseline, lookup, now)
    require_an_entry(resolved.wanted, now)
    rules = RuleCheck.of(baseline.rules, lookup, acls, resolved.wanted, policy)
    if task.compare_hosts:
        task.compare_hosts(task, resolved.wanted)
    if not resolved.applied and not any(rules.by_namespace.values()):
        task.messages.append(NOTHING_TO_ENFORCE)

    update = TenantUpdate.plan(task, scope, acls, resolved.wanted, rules)
    task.messages += concerns.in_each(update.plans, roles, concerns.doubts)
    update.write()
    for plan in update.plans.values():
        for key, entry in plan.wanted.entries.items():
            if entry.loans and entry.gives(now) != entry.gives(times.now()):
                name = quoted(roles.label(key.trustee))
                task.warn(f"The loan of {entry.where} to {name} ended while the task ran. Run again.", *entry.places)
    return update, resolved


def report_on(update: TenantUpdate) -> HostRun[Any]:
    task, run = update.task, update.finish()
    roles, hide = task.tenant.roles, task.wording.secrets.hide_in
    own_blocks = (layer for layer in task.baseline.blocks if not layer.other_hosts_scope)
    may_lack = [*task.baseline.optional_roles, *(entry.name for layer in own_blocks for entry in layer.entries)]
    run.missing_roles = hide(list(dict.fromkeys(str(role) for role in may_lack if roles.lacks(role))))
    run.roles = roles
    if NOTHING_TO_ENFORCE in task.messages:
        run.returned["nothing_to_enforce"] = True
    if task.params["impact"]:
        add_impact(update, run)
    return run


def add_impact(update: TenantUpdate, run: HostRun[Any]) -> None:
    """Who gains and loses, for the result and the diff. It comes after the write, so nothing here may fail the task."""
    task, roles, changed = update.task, update.task.tenant.roles, update.changed
    run.has_impact = True
    if not changed:
        return
    try:
        identities, messages = list_identities(task.tenant)
    except CdsError as error:
        identities, messages = [], [Message(Level.GAP, str(error))]
    population = Population(identities, roles, [grants for it in changed.values() for grants in (it.before, it.after)])
    unlisted = texts(Level.GAP, messages) + unknown_roles(identities)
    gaps = dict.fromkeys(unlisted)
    for position, its_run in enumerate(it for it in run.namespaces if it.namespace in changed):
        outcome = changed[its_run.namespace]
        its_run.impact = impact(population, outcome.before, outcome.after)
        outside = held_elsewhere((change.key.trustee for change in outcome.changes), roles)
        gaps |= dict.fromkeys(outside)
        if task.diff_mode:
            lines = _diff_lines(its_run.impact, is_complete=not (unlisted or outside))
            run.returned["diff"][position]["prepared"] = "".join(f"{printable(line)}\n" for line in lines)
    task.messages += [Message(Level.GAP, gap) for gap in gaps]
    if gaps:
        task.warn(" ".join(["The impact is incomplete.", *gaps]))


def _diff_lines(impacts: Sequence[Impact], *, is_complete: bool) -> Iterator[str]:
    """Losses before gains, and the strongest rights first."""
    alike = grouped(
        ((is_gain, rights, it.is_uncertain), it)
        for it in impacts
        for is_gain, rights in ((False, it.loses), (True, it.gains))
        if rights
    )
    order = sorted(alike, key=lambda key: (key[0], -key[1], key[2]))
    for is_gain, rights, is_uncertain in order[:_MOST_LINES]:
        affected = alike[is_gain, rights, is_uncertain]
        more = f" and {len(affected) - _MOST_NAMES:,} more" if len(affected) > _MOST_NAMES else ""
        names = ", ".join(it.label() for it in affected[:_MOST_NAMES])
        yield f"{_VERBS[is_gain, is_uncertain]} {to_text(rights)}: {names}{more}"
    if len(order) > _MOST_LINES:
        yield "The result's impact holds more losses or gains."
    if not is_complete:
        yield "The impact is incomplete, so others may gain or lose rights."
    elif not impacts:
        yield "No user, client or group gains or loses a right."
