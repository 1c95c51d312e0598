# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Makes stored changes, and no others: those of a plan, or those of a journal in reverse."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from .._base import times
from .._base.errors import CdsError
from .._base.text import quoted
from .._model import rights as _rights
from .._model.acl import Acl, EntryKey, Grants
from .._model.changes import StoredChange
from .._model.namespaces import Namespace
from .._model.scope import Scope
from .._planning.plan import Plan
from .._planning.wanted import Wanted, WantedEntry
from .._writing.write import Outcome
from .findings import Findings, findings_of
from .outcomes import report
from .rule_check import BreachPolicy, OnBreach
from .stored import GOING_BACK, Limits, find_namespaces
from .task import Result, Task
from .update import TenantUpdate, read_acls

_APPLYING = BreachPolicy(new=OnBreach.FAIL, old=OnBreach.WARN)
_STALE = "The plan is stale: make a new one."
_SPARED = "That is left as it is. To take it back too, change it by hand or restore a backup."


def apply_changes(task: Task, changes: Sequence[StoredChange], limits: Limits) -> tuple[Result, Findings]:
    """One change that can no longer be made stops the whole tenant."""
    scope, found, gone = find_namespaces(task, limits, _namespace_names(changes))
    if gone:
        raise CdsError(" ".join([*gone, _STALE]))
    replay = _Replay(task, "the plan")
    update = replay.plan(scope, found, changes, limits, _APPLYING)
    replay.obstacles += [
        text for namespace, plan in update.plans.items() for text in replay.stale(namespace, plan.before)
    ]
    update.problems += replay.obstacles
    update.write(_StaleCheck())
    return replay.finish(update, _STALE)


def undo_changes(task: Task, changes: Sequence[StoredChange], limits: Limits) -> tuple[Result, Findings]:
    """A change that can no longer be made is spared, and fails the tenant after the others are made."""
    scope, found, gone = find_namespaces(task, limits, _namespace_names(changes))
    if not found:
        raise CdsError(" ".join(gone))
    replay = _Replay(task, "the undo", obstacles=gone)
    update = replay.plan(scope, found, changes, limits, GOING_BACK)
    update.write(needs_every_acl=False)
    return replay.finish(update, _SPARED)


@dataclass
class _Replay:
    task: Task
    source: str
    obstacles: list[str] = field(default_factory=list)  # why a change can no longer be made
    changes: dict[Namespace, dict[EntryKey, StoredChange]] = field(default_factory=dict)

    def plan(
        self,
        scope: Scope,
        found: dict[str, Namespace],
        changes: Sequence[StoredChange],
        limits: Limits,
        policy: BreachPolicy,
    ) -> TenantUpdate:
        scope, acls = read_acls(self.task, scope)
        self.changes = {namespace: {} for namespace in scope.chosen}
        for change in changes:
            if (namespace := found.get(change.namespace_id)) and isinstance(acl := acls[namespace], Acl):
                self._add(namespace, change, acl)
        wanted = {
            namespace: Wanted({key: WantedEntry.of(change, self.source) for key, change in its.items()})
            for namespace, its in self.changes.items()
        }
        return TenantUpdate.plan(self.task, scope, acls, wanted, limits.rule_check(self.task, scope, acls, policy))

    def finish(self, update: TenantUpdate, way_out: str) -> tuple[Result, Findings]:
        # A colleague may have written since the first read, or a loan may have ended.
        for namespace, outcome in update.outcomes.items():
            if isinstance(outcome, Outcome):
                self.obstacles += self.stale(namespace, outcome.after)
        if self.obstacles:
            update.problems = [*dict.fromkeys([*update.problems, *self.obstacles]), way_out]
        return report(update), findings_of(update)

    def stale(self, namespace: Namespace, grants: Grants) -> Iterator[str]:
        roles = self.task.tenant.roles
        for key, change in self.changes[namespace].items():
            name = quoted(change.trustee_name if roles.is_deleted(key.trustee) else roles.label(key.trustee))
            held = grants.get(key, 0)
            if held not in (change.before, change.after):
                now, expected = (_rights.join(rights) or "nothing" for rights in (held, change.before))
                yield (
                    f"In {quoted(namespace.label)}, the {key.access.name.lower()} entry of {name} "
                    f"has changed since: it holds [{now}], not [{expected}]."
                )
            elif held != change.after and (loan := change.ended_loan(times.now())):
                why = f" ({loan.reason})" if loan.reason else ""
                yield (
                    f"The loan to {name} ended on {times.in_words(loan.expires)}{why}, so it does not get "
                    f"{_rights.join(loan.rights)} in {quoted(namespace.label)}. To lend again, extend the loan."
                )

    def _add(self, namespace: Namespace, change: StoredChange, acl: Acl) -> None:
        roles = self.task.tenant.roles
        key = change.key(roles)
        if roles.is_deleted(key.trustee) and not change.was_deleted:
            deleted = f"The role {quoted(change.trustee_name)} has been deleted."
            if change.added and acl.grants.get(key, 0) != change.after:
                self.obstacles.append(deleted)
                return
            self.task.warn(deleted)
        self.changes[namespace][key] = change


class _StaleCheck:
    """Judges each namespace again within its lock. After one is stale, no other write begins."""

    def __init__(self) -> None:
        self._is_stale = False

    def __call__(self, plan: Plan) -> None:
        if any(plan.after.get(key, 0) != entry.grant for key, entry in plan.wanted.entries.items()):
            self._is_stale = True
        if self._is_stale:
            raise CdsError("Not written, since the plan went stale during the run.")


def _namespace_names(changes: Sequence[StoredChange]) -> dict[str, str]:
    return {change.namespace_id: change.namespace_name for change in changes}
