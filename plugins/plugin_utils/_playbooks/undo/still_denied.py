# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Where a role is still denied after the undo of its block, and why."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ....module_utils._base.errors import CdsError
from ....module_utils._base.messages import Place
from ....module_utils._base.names import fold
from ....module_utils._base.text import truncated_list
from ....module_utils._model.acl import Acl, Change, EntryKey, Grants, overlay
from ....module_utils._model.namespaces import Namespace
from ....module_utils._model.rights import to_prose
from ....module_utils._model.scope import Scope
from ....module_utils._model.stored_change import StoredChange
from ....module_utils._planning.parser import block_layer
from ....module_utils._planning.wanted import WantedEntry
from ....module_utils._tasks.host_run import HostRun
from ....module_utils._tasks.task import Task
from ..._journal.blocks import RecordedBlock
from ..._journal.deny_origins import HeldDeny, find_origins
from ..._output.places import places_by_finding
from ..._output.summary import SummaryText
from ..._stored.restrictions import blocked_denies

_NOT_RECORDED = "The journal does not record that deny."
_NOT_TAKEN_BACK = "The undo has not taken that deny back, and says why below."


class DenyLeft(NamedTuple):
    deny: HeldDeny
    why: str | None  # None if only the journal can tell


@dataclass
class StillDenied:
    denies: list[DenyLeft] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)  # the namespaces that could not be read, or "any namespace"


def find_still_denied(
    task: Task, run: HostRun[object], lifts: Sequence[RecordedBlock], to_make: Sequence[StoredChange]
) -> StillDenied:
    """It reads every namespace of the block, since the journal knows only the denies that runs have made."""
    try:
        return _find(task, run, lifts, to_make)
    except CdsError:  # With no deny to take back, the block ends even in a tenant that is down.
        return StillDenied(unchecked=["any namespace"])


def _find(
    task: Task, run: HostRun[object], lifts: Sequence[RecordedBlock], to_make: Sequence[StoredChange]
) -> StillDenied:
    index = task.reads.scope.index if task.reads else task.tenant.namespace_index([])
    if index.listing_error:
        raise CdsError(index.listing_error)
    scope = Scope(index, [namespace for namespace in index.namespaces if namespace.may_be_active])
    layers = [block_layer(block.followed_role, Place("the undo"), block.scope) for block in lifts]
    of_block = {namespace: keys for namespace, keys in blocked_denies(task, scope, layers).items() if keys}
    still_blocked = blocked_denies(task, scope, task.baseline.blocks)
    as_before = {change.subject: change.after for change in to_make}

    found = StillDenied()
    for namespace, grants in _held_now(task, run, list(of_block)).items():
        if grants is None:
            found.unchecked.append(namespace.label)
            continue
        for key in of_block[namespace].keys() & grants.keys():
            deny = StoredChange.of(namespace, Change(key, grants[key], 0), task.tenant.roles)
            is_taken_back = as_before.get(deny.subject) == deny.before
            if is_taken_back and not deny.is_whole_deny(deny.before):
                continue  # The narrower deny from before the block is meant to be there.
            why = _why_blocked(still_blocked[namespace], key)
            if not why and deny.subject in as_before and not is_taken_back:
                why = _NOT_TAKEN_BACK
            found.denies.append(DenyLeft(HeldDeny(task.host, fold(task.tenant.settings.tenant_id), deny), why))
    return found


def _held_now(task: Task, run: HostRun[object], namespaces: list[Namespace]) -> dict[Namespace, Grants | None]:
    """None where that is not known. An ACL that was just written is not read again, since a read may lag."""
    roles = task.tenant.roles
    read_before = task.reads.acls if task.reads else {}
    acls = read_before | task.tenant.read_acls([namespace for namespace in namespaces if namespace not in read_before])
    results = {result.namespace: result for result in run.namespaces}
    held: dict[Namespace, Grants | None] = {}
    for namespace in namespaces:
        acl = acls[namespace]
        result = results.get(namespace)
        if not isinstance(acl, Acl) or (result and result.is_unconfirmed):
            held[namespace] = None
        elif result and run.is_changed and not result.error:
            held[namespace] = overlay(acl.grants, {change.key(roles): change.after for change in result.changes})
        else:
            held[namespace] = acl.grants
    return held


def _why_blocked(blocked: Mapping[EntryKey, WantedEntry], key: EntryKey) -> str | None:
    if key not in blocked:
        return None
    if variables := blocked[key].blocking_variables:
        return f"It is blocked by {' and '.join(dict.fromkeys(map(str, variables)))}."
    return "Another block stands there."


def summary_lines(
    runs: Sequence[HostRun[StillDenied]],
    text: SummaryText,
    folders: list[Path],
    own_run: str | None,
    *,
    is_preview: bool,
) -> list[str]:
    verb = "would still be denied" if is_preview else "is still denied"
    findings = []
    for (host, _tenant_id, deny), why in _explained(_left_by_every_host(runs), folders, own_run):
        rights = "" if deny.is_whole_deny(deny.before) else f" {to_prose(deny.before)}"
        findings.append(((f"{deny.trustee_name} {verb}{rights}", why), deny.namespace_name, host))
    lines = [
        f"{sentence} in {truncated_list(place.namespaces, 'an audit')} of {text.hosts(place.hosts)}. {why}"
        for (sentence, why), places in places_by_finding(findings).items()
        for place in places
    ]
    unchecked = [(None, name, run.host) for run in runs if run.details for name in run.details.unchecked]
    for place in places_by_finding(unchecked).get(None, ()):
        where = f"{truncated_list(place.namespaces, 'an audit')} of {text.hosts(place.hosts)}"
        lines.append(f"It could not be read whether the role is still denied in {where}. Undo again to see.")
    return lines


def _left_by_every_host(runs: Sequence[HostRun[StillDenied]]) -> list[DenyLeft]:
    """One host of a tenant may have looked before another took the deny back."""
    changed_by = {(fold(run.tenant_id or ""), change.subject): run.host for run in runs for change in run.changes}
    return [
        left
        for run in runs
        if run.details
        for left in run.details.denies
        if changed_by.get(left.deny.entry, run.host) == run.host
    ]


def _explained(denies: list[DenyLeft], folders: list[Path], own_run: str | None) -> Iterator[tuple[HeldDeny, str]]:
    yield from ((left.deny, left.why) for left in denies if left.why)
    unexplained = [left.deny for left in denies if not left.why]
    for deny, origin in zip(unexplained, find_origins(unexplained, folders, own_run), strict=True):
        yield deny, origin.in_words(if_unknown=_NOT_RECORDED)
