# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Making stored changes, and no others: those of a plan, or those of a journal run backwards."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from .._base import times
from .._base.errors import CdsError
from .._base.text import quoted
from .._model import rights as _rights
from .._model.acl import Acl, EntryKey, Grants
from .._model.changes import StoredChange
from .._model.namespaces import Namespace
from .._model.roles import Roles
from .._planning.plan import Plan
from .._planning.wanted import Wanted, WantedEntry
from .._writing.write import Outcome
from .outcomes import report
from .stored import find_namespaces
from .task import Result, Task
from .update import TenantUpdate, read_acls

_STALE = "The plan is stale: make a new one."
_SPARED = "That is left as it is. To take it back too, change it by hand or restore a backup."


def replay(task: Task, *, spares_later_changes: bool) -> Result:
    """An obstacle stops the whole tenant, unless later changes are spared. Either way the tenant fails."""
    stored = [StoredChange.parse(item, "A change") for item in task.fleet["orders"]["changes"]]
    scope, found, obstacles = find_namespaces(task, {it.namespace_id: it.namespace_name for it in stored})
    if obstacles and not (spares_later_changes and found):
        raise CdsError(" ".join(obstacles) + ("" if spares_later_changes else f" {_STALE}"))
    scope, acls = read_acls(task, scope)

    roles = task.tenant.roles
    replays = {namespace: _Replay(namespace, roles, {}) for namespace in scope.chosen}
    for record in stored:
        if (namespace := found.get(record.namespace_id)) and isinstance(acl := acls[namespace], Acl):
            obstacles += replays[namespace].add(record, acl, task)
    source = "the undo" if spares_later_changes else "the plan"
    run = TenantUpdate.plan(task, scope, acls, {ns: it.wanted(source) for ns, it in replays.items()})

    if spares_later_changes:
        run.write(needs_every_acl=False)
    else:
        obstacles += [text for namespace, plan in run.plans.items() for text in replays[namespace].stale(plan.before)]
        run.problems += obstacles
        run.write(_StaleCheck())
    # A colleague may have written since the first read, and left nothing that we could change.
    for namespace, outcome in run.outcomes.items():
        if isinstance(outcome, Outcome):
            obstacles += replays[namespace].stale(outcome.after)
    if obstacles:
        run.problems = [*dict.fromkeys([*run.problems, *obstacles]), _SPARED if spares_later_changes else _STALE]
    return report(run)


@dataclass
class _Replay:
    """The stored changes of one namespace."""

    namespace: Namespace
    roles: Roles
    records: dict[EntryKey, StoredChange]

    def add(self, record: StoredChange, acl: Acl, task: Task) -> Iterator[str]:
        """Yields why the change can no longer be made, if that is so."""
        key = record.key(self.roles)
        would_add = record.added and acl.grants.get(key, 0) != record.after
        if self.roles.is_deleted(key.trustee) and not record.was_deleted:
            deleted = f"The role {quoted(record.trustee_name)} has been deleted."
            if would_add:
                yield deleted
                return
            task.warn(deleted)
        if would_add and record.expires and record.expires <= times.stamp(times.now()):
            yield f"The loan to {quoted(record.trustee_name)} ended on {times.in_words(record.expires)}."
            return
        self.records[key] = record

    def wanted(self, source: str) -> Wanted:
        rules = {
            key: WantedEntry(source, it.after, reason=it.reason, expects=it.before, expires=it.expires)
            for key, it in self.records.items()
        }
        return Wanted(rules)

    def stale(self, grants: Grants) -> Iterator[str]:
        for key in self.wanted("").stale(grants):
            record = self.records[key]
            name = record.trustee_name if self.roles.is_deleted(key.trustee) else self.roles.label(key.trustee)
            held, expected = (_rights.join(rights) or "nothing" for rights in (grants.get(key, 0), record.before))
            yield (
                f"In {quoted(self.namespace.label)}, the {key.access.name.lower()} entry of {quoted(name)} "
                f"has changed since: it holds [{held}], not [{expected}]."
            )


class _StaleCheck:
    """Judges each namespace again within its lock. After one is stale, no other write begins."""

    def __init__(self) -> None:
        self._is_stale = False

    def __call__(self, plan: Plan) -> None:
        if plan.wanted.stale(plan.before):
            self._is_stale = True
        if self._is_stale:
            raise CdsError("Not written, since the plan went stale during the run.")
