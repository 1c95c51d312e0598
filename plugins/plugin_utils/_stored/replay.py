# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Makes stored changes in one tenant. It adds only what keeps a block's deny whole."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import filterfalse

from ...module_utils._base import times
from ...module_utils._base.errors import CdsError, readable
from ...module_utils._base.messages import Level, Message
from ...module_utils._base.text import quoted
from ...module_utils._model.acl import Acl, Change, EntryKey, Grants
from ...module_utils._model.blocks import BlockedBy, deny_needed
from ...module_utils._model.namespaces import Namespace
from ...module_utils._model.rights import Rights, to_text
from ...module_utils._model.stored_change import StoredChange
from ...module_utils._planning.baseline import Layer
from ...module_utils._planning.plan import Plan
from ...module_utils._planning.rules import ONLY_NEW_BREACHES_FAIL, BreachPolicy
from ...module_utils._planning.wanted import Wanted, WantedEntry
from ...module_utils._tasks.host_run import HostRun
from ...module_utils._tasks.task import Task
from ...module_utils._tasks.update import TenantUpdate
from ...module_utils._writing.write import Outcome
from .given_limits import Limits, StoredNamespaces
from .restrictions import SparedDeny, blocked_denies, denies_stay, rule_check

# Nothing in the rules may block a way back.
GOING_BACK = BreachPolicy(new=Level.WARNING, old=None)
_STALE = "The plan is stale: make a new one."
_SPARED = "That is left as it is. To take it back too, change it by hand or restore a backup."
_STILL_BLOCKED = "An undo can lift that deny once nothing blocks the role."


def apply_changes(task: Task, changes: Sequence[StoredChange], limits: Limits) -> HostRun[None]:
    """One change that can no longer be made stops the whole tenant."""
    namespaces = limits.find_namespaces(task, namespace_names(changes))
    if namespaces.gone:
        raise CdsError(" ".join([*namespaces.gone, _STALE]))
    replay = _Replay(task, "the plan")
    update = replay.plan(namespaces, changes, ONLY_NEW_BREACHES_FAIL)
    for namespace, plan in update.plans.items():
        replay.missed += map(Message.error, replay.stale(namespace, plan.before))
    task.messages += [*replay.refusals_for_blocks(), *replay.missed]
    update.write(_StaleCheck())
    return replay.finish(update, if_blocked=_STALE, if_missed=_STALE)


def undo_changes(
    task: Task, changes: Sequence[StoredChange], limits: Limits, to_lift: Sequence[Layer] | None = None
) -> HostRun[None]:
    """A change that can no longer be made is spared, and fails the tenant after the others are made.

    In the undo of a block, `to_lift` are the denies that were asked to go. To spare any other only warns.
    """
    namespaces = limits.find_namespaces(task, namespace_names(changes))
    if not namespaces.by_stored_id:
        return task.failed(CdsError(" ".join(namespaces.gone)))
    replay = _Replay(task, "the undo", missed=list(map(Message.error, namespaces.gone)))
    if to_lift is not None:
        replay.to_lift = blocked_denies(task, namespaces.scope, to_lift)
    update = replay.plan(namespaces, changes, GOING_BACK)
    update.write(needs_every_acl=False)
    return replay.finish(update, if_blocked=_STILL_BLOCKED, if_missed=_SPARED)


def namespace_names(changes: Iterable[StoredChange]) -> dict[str, str]:
    return {change.namespace_id: change.namespace_name for change in changes}


@dataclass
class _Replay:
    task: Task
    source: str
    missed: list[Message] = field(default_factory=list)  # why a change can no longer be made
    spared: list[SparedDeny] = field(default_factory=list)
    to_lift: Mapping[Namespace, Collection[EntryKey]] | None = None
    changes: dict[Namespace, dict[EntryKey, StoredChange]] = field(default_factory=dict)

    def plan(self, namespaces: StoredNamespaces, changes: Sequence[StoredChange], policy: BreachPolicy) -> TenantUpdate:
        scope, acls = self.task.read_acls(namespaces.scope)
        self.changes = {namespace: {} for namespace in scope.chosen}
        blocked = blocked_denies(self.task, scope, self.task.baseline.blocks)
        read = readable(acls)
        for change in changes:
            namespace = namespaces.by_stored_id.get(change.namespace_id)
            if namespace in read:
                self._accept_or_note_missed(namespace, change, read[namespace], blocked[namespace])
        for namespace, acl in read.items():
            self._widen_denies(namespace, acl, blocked[namespace])
        wanted = {
            namespace: Wanted({key: WantedEntry.of(change, self.source) for key, change in by_key.items()})
            for namespace, by_key in self.changes.items()
        }
        return TenantUpdate.plan(self.task, scope, acls, wanted, rule_check(self.task, scope, acls, wanted, policy))

    def finish(self, update: TenantUpdate, *, if_blocked: str, if_missed: str) -> HostRun[None]:
        """`if_blocked` and `if_missed` are the ways out for the two kinds of change that were not made."""
        # A colleague may have written since the first read, or a loan may have ended.
        for namespace, outcome in update.outcomes.items():
            if isinstance(outcome, Outcome):
                self.missed += map(Message.error, self.stale(namespace, outcome.after))
        for message in denies_stay(filterfalse(self._was_to_go, self.spared), self.task.tenant.roles):
            self.task.warn(message.text, *message.places)
        if refusals := self.refusals_for_blocks():
            self.task.messages += [*refusals, Message.error(if_blocked)]
        if self.missed:
            self.task.messages += [*self.missed, Message.error(if_missed)]
        return update.finish(kept_deny_is=Level.ERROR)

    def refusals_for_blocks(self) -> list[Message]:
        return denies_stay(filter(self._was_to_go, self.spared), self.task.tenant.roles)

    def stale(self, namespace: Namespace, grants: Grants) -> Iterator[str]:
        """A sentence for each change that cannot be made to these grants."""
        for key in self.changes[namespace]:
            if sentence := self._why_stale(namespace, key, grants.get(key, 0)):
                yield sentence

    def _why_stale(self, namespace: Namespace, key: EntryKey, held: Rights) -> str | None:
        change = self.changes[namespace][key]
        roles = self.task.tenant.roles
        name = quoted(change.trustee_name if roles.is_deleted(key.trustee) else roles.label(key.trustee))
        if held not in (change.before, change.after):
            now = to_text(held) or "nothing"
            expected = to_text(change.before) or "nothing"
            return (
                f"In {quoted(namespace.label)}, the {key.access.name.lower()} entry of {name} "
                f"has changed since: it holds [{now}], not [{expected}]."
            )
        if held != change.after and (loan := change.ended_loan(times.now())):
            why = f" ({loan.reason})" if loan.reason else ""
            return (
                f"The loan to {name} ended on {times.in_words(loan.expires)}{why}, so it does not get "
                f"{to_text(loan.rights)} in {quoted(namespace.label)}. To lend again, extend the loan."
            )
        return None

    def _accept_or_note_missed(
        self, namespace: Namespace, change: StoredChange, acl: Acl, blocked: Mapping[EntryKey, WantedEntry]
    ) -> None:
        roles = self.task.tenant.roles
        key = change.key(roles)
        is_made_already = acl.grants.get(key, 0) == change.after
        if key in blocked and change.removed:
            if not is_made_already:
                self.spared.append(SparedDeny(namespace, key, blocked[key]))
            return
        may_stand = key in blocked or self.task.baseline.unread_blocks
        if not may_stand and change.blocked_by is BlockedBy.STANDING_BLOCK and not is_made_already:
            text = (
                f"The deny of {quoted(change.trustee_name)} was planned for a block that does not stand here: "
                "it has been lifted, or cds_journal_dir is not the plan's."
            )
            self.missed.append(Message.error(text))
            return
        if roles.is_deleted(key.trustee) and not change.was_already_deleted:
            deleted = f"The role {quoted(change.trustee_name)} has been deleted."
            if change.added and not is_made_already:
                self.missed.append(Message.error(deleted))
                return
            self.task.warn(deleted)
        self.changes[namespace][key] = change

    def _was_to_go(self, deny: SparedDeny) -> bool:
        return self.to_lift is None or deny.key in self.to_lift[deny.namespace]

    def _widen_denies(self, namespace: Namespace, acl: Acl, blocked: Mapping[EntryKey, WantedEntry]) -> None:
        """So that these changes give a blocked role nothing."""
        changes = self.changes[namespace]
        newly_allowed = {key: change.added for key, change in changes.items()}
        for key, deny in blocked.items():
            held = acl.grants.get(key, 0)
            needed = deny_needed(key.trustee, newly_allowed, self.task.tenant.roles)
            if not needed & ~held:
                continue
            if key in changes:
                if sentence := self._why_stale(namespace, key, held):
                    self.missed.append(Message.error(sentence))
                elif held == changes[key].before:
                    changes[key] = replace(changes[key], after=changes[key].after | needed)
                    continue
            # No stored change will write this deny, so it is widened from what it holds.
            widening = StoredChange.of(namespace, Change(key, held, held | needed), self.task.tenant.roles)
            changes[key] = replace(widening, source=deny.source)


class _StaleCheck:
    """Judges each namespace again within its lock. After one is stale, no other write begins."""

    _is_stale = False

    def __call__(self, plan: Plan) -> None:
        to_make = plan.wanted.entries.keys() - plan.kept_denies.keys()
        if any(plan.after.get(key, 0) != plan.wanted.entries[key].grant for key in to_make):
            self._is_stale = True
        if self._is_stale:
            raise CdsError("Not written, since the plan went stale during the run.")
