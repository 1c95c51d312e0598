# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""One timeline for each entry, from writes and sightings. Outside changes, undos and who had what all come from it."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import chain, pairwise
from typing import NamedTuple

from ....module_utils._base import times
from ....module_utils._base.grouping import grouped
from ....module_utils._base.names import fold
from ....module_utils._formats.journal import Header, PastRun
from ....module_utils._model.stored_change import StoredChange
from ..._journal.audit_record import Record
from ..._journal.block_files import lifts_a_block
from ..._journal.journal_folder import JournalFolder
from .events import AUDIT, LEEWAY, Event, NamespaceSighting, Status
from .held import Held, held_at
from .names import PastNames
from .order import in_order, is_changed_between


class Findings(NamedTuple):
    changes: list[Event]  # whether made, unconfirmed or outside
    held: list[Held]  # who had what at the moment, if one was asked for


class _NamespaceKey(NamedTuple):
    tenant_id: str
    folded_namespace_id: str


class _NamespaceHistory(NamedTuple):
    writes: list[Event]
    sightings: list[NamespaceSighting]  # oldest first

    def was_audited_by(self, moment: datetime) -> bool:
        return bool(self.sightings) and self.sightings[0].sighting.ended_at <= moment


def changes_and_held(folder: JournalFolder, names: PastNames, moment: datetime | None) -> Findings:
    """All changes that the folder tells of, and who had what at the `moment`."""
    findings = Findings(changes=[], held=[])
    lifting_run_ids = {run.header.run for run in folder.runs if lifts_a_block(run)}
    for namespace in _namespace_histories(folder, moment):
        timelines = _timelines(namespace)
        for event in chain.from_iterable(timelines):
            event.change = names.with_name(event.writer.tenant_id, event.change)
        if moment:  # This comes first, since an unconfirmed write may have landed late even if it did land.
            findings.held.extend(_held_in(namespace, timelines, moment))
        for timeline in timelines:
            _mark_confirmed(timeline)
            _mark_undone(timeline, lifting_run_ids)
            findings.changes.extend(_with_outside_changes(timeline))
    return findings


def _namespace_histories(folder: JournalFolder, moment: datetime | None) -> Iterator[_NamespaceHistory]:
    writes_by_namespace = grouped(
        (_NamespaceKey(write.writer.tenant_id, fold(write.writer.namespace_id)), write)
        for run in folder.runs
        for write in _writes(run)
    )
    sightings_by_namespace = grouped(
        (_NamespaceKey(seen.sighting.tenant_id, fold(seen.namespace_id)), seen)
        for record in folder.records
        for seen in _sightings(record)
    )
    for key in dict.fromkeys([*writes_by_namespace, *sightings_by_namespace]):
        writes = writes_by_namespace.get(key, [])
        times_of_interest = [write.at for write in writes]
        if moment:
            times_of_interest.append(moment)
        sightings = _without_repeats(sightings_by_namespace.get(key, []), sorted(times_of_interest))
        yield _NamespaceHistory(writes, sightings)


def _timelines(namespace: _NamespaceHistory) -> list[list[Event]]:
    """One for each entry that was ever written or seen in the namespace."""
    writes_by_subject: dict[object, list[Event]] = grouped((write.change.subject, write) for write in namespace.writes)
    timelines = []
    for subject, example in _example_of_each_entry(namespace).items():
        writes = writes_by_subject.get(subject, [])
        sightings = [seen.event(subject, example) for seen in namespace.sightings]
        timelines.append(in_order(writes + sightings))
    return timelines


def _example_of_each_entry(namespace: _NamespaceHistory) -> dict[object, StoredChange]:
    examples: dict[object, StoredChange] = {write.change.subject: write.change for write in namespace.writes}
    for seen in namespace.sightings:
        for entry in seen.entries.values():
            examples[entry.subject] = entry
    return examples


def _held_in(namespace: _NamespaceHistory, timelines: list[list[Event]], moment: datetime) -> Iterator[Held]:
    """What each entry held at the moment. Writes alone do not tell, so it is unknown until the first audit."""
    if namespace.was_audited_by(moment):
        for timeline in timelines:
            if held := held_at(timeline, moment):
                yield held
    elif namespace.sightings:
        first_sighting = namespace.sightings[0]
        yield Held(first_sighting.writer, first_sighting.namespace_name, "unknown")
    else:
        first_write = namespace.writes[0]
        yield Held(first_write.writer, first_write.change.namespace_name, "unknown")


def _writes(run: PastRun) -> Iterator[Event]:
    follows = times.parse_stored(run.header.follows, "") if run.header.follows else None
    for write in run.writes:
        at = times.parse_stored(write.at, "")
        ended_at = times.parse_stored(write.ended_at, "")
        status = Status.UNCONFIRMED if write.is_unconfirmed else Status.MADE
        for change in write.changes:
            yield Event(run.header, write.writer, change, status, at, ended_at, follows)


def _sightings(record: Record) -> Iterator[NamespaceSighting]:
    if not record.sightings:
        return
    started_at = min(sighting.started_at for sighting in record.sightings)
    header = Header(record.id, AUDIT, times.exact_stamp(started_at))
    for sighting in record.sightings:
        for namespace_id, acl in sighting.acls.items():
            if acl:
                yield NamespaceSighting(header, record.follows, sighting, namespace_id)


def _without_repeats(
    sightings: list[NamespaceSighting], times_of_interest: Sequence[datetime]
) -> list[NamespaceSighting]:
    """The sightings in order, without those that only repeat both their neighbours while nothing else happens."""
    sightings = sorted(sightings, key=lambda seen: seen.sighting.started_at)

    def is_repeat(index: int) -> bool:
        if index in (0, len(sightings) - 1):
            return False
        earlier, current, later = sightings[index - 1 : index + 2]
        start = earlier.sighting.started_at - LEEWAY
        end = later.sighting.ended_at + LEEWAY
        is_quiet = bisect_left(times_of_interest, start) == bisect_left(times_of_interest, end)
        return is_quiet and earlier.entries == current.entries == later.entries

    return [seen for index, seen in enumerate(sightings) if not is_repeat(index)]


def _with_outside_changes(timeline: list[Event]) -> Iterator[Event]:
    """The writes, and an outside change wherever an event found what the one before it had not left."""
    earlier = None
    for event in timeline:
        if earlier and is_changed_between(earlier, event):
            was_left, was_found = earlier.change.after, event.change.before
            change = replace(event.change, before=was_left, after=was_found, reason=None, loans=())
            yield Event(event.header, event.writer, change, Status.OUTSIDE, event.at, event.at, not_before=earlier.at)
        if event.status is not Status.SEEN:
            yield event
        earlier = event


def _mark_confirmed(timeline: list[Event]) -> None:
    for event, following in pairwise(timeline):
        if event.status is Status.UNCONFIRMED and following.change.before == event.change.after:
            event.status = Status.MADE
            event.confirmed_by = following


def _mark_undone(timeline: list[Event], lifting_run_ids: Collection[str]) -> None:
    """An undo may have been limited, or have spared some changes, so what it really changed is what counts."""
    by_run = grouped((event.header.run, event) for event in timeline)
    for position, event in enumerate(timeline):
        if event.header.undoes and event.status is Status.MADE:
            candidates = by_run.get(event.header.undoes, [])
            if event.header.run in lifting_run_ids:
                # It also takes back what a retry or the nightly run denied for the block.
                candidates = [
                    earlier
                    for earlier in timeline[:position]
                    if earlier in candidates or (earlier.change.blocked_by and not earlier.undone_by)
                ]
            for undone in _taken_back_by(event, candidates):
                undone.undos += (event,)


def _taken_back_by(undo: Event, candidates: list[Event]) -> Iterator[Event]:
    """Walks back from the rights that the undo found to those that it left.

    Several hosts or runs may have changed the entry in turn.
    """
    rights = undo.change.before
    walked_back = []
    for event in reversed(candidates):
        if event.change.after == rights:
            rights = event.change.before
            walked_back.append(event)
            if rights == undo.change.after:
                yield from walked_back
                walked_back = []  # Earlier hosts may have changed it and changed it back, which is undone too.
