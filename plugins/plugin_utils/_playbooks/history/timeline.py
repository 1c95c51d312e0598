# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""One timeline for each entry, from writes and sightings. Outside changes, undos and who had what all come from it."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import Enum
from functools import cached_property
from itertools import combinations, pairwise, permutations
from typing import NamedTuple

from ....module_utils._base import times
from ....module_utils._base.text import counted, fold, grouped
from ....module_utils._formats.journal import Header, PastRun, Writer
from ....module_utils._model.acl import StoredChange
from ....module_utils._model.rights import Rights, union
from ..._stored.journal_folder import JournalFolder, Record, Sighting

# Two machines' clocks may differ by this much, and a write that was not confirmed may land this late.
_LEEWAY = timedelta(minutes=5)
_MOST_REORDERED = 6
AUDIT = "audit"


class Status(Enum):
    OUTSIDE = "outside"
    MADE = "made"
    UNCONFIRMED = "unconfirmed"
    SEEN = "seen"


@dataclass(slots=True, eq=False)
class Event:
    """A sighting is a change from the rights that were seen to the same. An outside change has its finder's header."""

    header: Header
    writer: Writer
    change: StoredChange
    status: Status
    at: datetime
    ended_at: datetime
    follows: datetime | None = None
    not_before: datetime | None = None  # of an outside change
    undos: tuple[Event, ...] = ()

    @property
    def may_leave(self) -> set[Rights]:
        return {self.change.after, self.change.before} if self.status is Status.UNCONFIRMED else {self.change.after}

    @property
    def undone_by(self) -> list[Event]:
        """An undo that was itself undone has put the change back."""
        return [undo for undo in self.undos if not undo.undone_by]

    def precedes(self, other: Event) -> bool:
        """For certain: by a wide margin, by one run's own clock, or since the other found it on disk when it began."""
        if self.header is other.header:
            return self.at <= other.at
        return self.ended_at + _LEEWAY < other.at or (other._knows(self) and not self._knows(other))

    def _knows(self, other: Event) -> bool:
        return bool(self.follows and other.ended_at <= self.follows and other.status is not Status.UNCONFIRMED)


class Held(NamedTuple):
    writer: Writer
    namespace_name: str
    status: str  # held, uncertain, last_seen or unknown
    entry: StoredChange | None = None  # Its `after` has the rights. Where they are uncertain, all that it may have had.
    seen_at: datetime | None = None


class _Look(NamedTuple):
    """A sighting of one namespace."""

    header: Header
    follows: datetime | None
    sighting: Sighting
    namespace_id: str

    @property
    def entries(self) -> Mapping[object, StoredChange]:
        return self.sighting.acls[self.namespace_id]

    @property
    def writer(self) -> Writer:
        return Writer(self.sighting.host, self.sighting.tenant_id, None, self.namespace_id)

    def event(self, subject: object, example: StoredChange) -> Event:
        entry, name = self.entries.get(subject) or replace(example, after=0), self.sighting.names[self.namespace_id]
        change = replace(entry, namespace_name=name, before=entry.after, reason=None, loans=())
        started_at, ended_at = self.sighting.started_at, self.sighting.ended_at
        return Event(self.header, self.writer, change, Status.SEEN, started_at, ended_at, self.follows)


def _timelines(folder: JournalFolder, moment: datetime | None) -> tuple[list[Event], list[Held]]:
    """The changes, whether made, unconfirmed or outside, and who had what at the `moment`."""
    runs, records = folder.runs, folder.records
    writes = grouped(((it.writer.tenant_id, fold(it.writer.namespace_id)), it) for run in runs for it in _writes(run))
    looks = grouped(((it.sighting.tenant_id, fold(it.namespace_id)), it) for record in records for it in _looks(record))
    changes: list[Event] = []
    held: list[Held] = []
    for key in {**writes, **looks}:
        its_writes = writes.get(key, [])
        its_looks = _telling(looks.get(key, []), sorted([*(it.at for it in its_writes), *filter(None, [moment])]))
        by_subject = grouped((it.change.subject, it) for it in its_writes)
        examples = {it.change.subject: it.change for it in its_writes}
        examples |= {it.subject: it for look in its_looks for it in look.entries.values()}
        is_seen = bool(moment and its_looks and its_looks[0].sighting.ended_at <= moment)
        for subject, example in examples.items():
            timeline = _in_order([*by_subject.get(subject, ()), *(look.event(subject, example) for look in its_looks)])
            _mark_undone(timeline)
            changes += _with_outside_changes(timeline)
            held += _held(timeline, moment) if moment and is_seen else ()
        if moment and not is_seen:
            first = its_looks[0].event(None, next(iter(examples.values()))) if its_looks else its_writes[0]
            held.append(Held(first.writer, first.change.namespace_name, "unknown"))
    return changes, held


def _writes(run: PastRun) -> Iterator[Event]:
    follows = times.parse_stored(run.header.follows, "") if run.header.follows else None
    for write in run.writes:
        at, ended_at = times.parse_stored(write.at, ""), times.parse_stored(write.ended_at, "")
        status = Status.UNCONFIRMED if write.is_unconfirmed else Status.MADE
        yield from (Event(run.header, write.writer, change, status, at, ended_at, follows) for change in write.changes)


def _looks(record: Record) -> Iterator[_Look]:
    if record.sightings:
        header = Header(record.id, AUDIT, times.exact_stamp(min(it.started_at for it in record.sightings)))
        for sighting in record.sightings:
            yield from (_Look(header, record.follows, sighting, key) for key, acl in sighting.acls.items() if acl)


def _telling(looks: list[_Look], moments: Sequence[datetime]) -> list[_Look]:
    """In order, without those that only repeat both their neighbours while nothing else happens."""
    looks = sorted(looks, key=lambda look: look.sighting.started_at)

    def repeats(earlier: _Look, look: _Look, later: _Look) -> bool:
        start, end = earlier.sighting.started_at - _LEEWAY, later.sighting.ended_at + _LEEWAY
        is_quiet = bisect_left(moments, start) == bisect_left(moments, end)
        return is_quiet and earlier.entries == look.entries == later.entries

    return [look for n, look in enumerate(looks) if n in (0, len(looks) - 1) or not repeats(*looks[n - 1 : n + 2])]


def _in_order(events: list[Event]) -> list[Event]:
    """By the clocks. Where those cannot be trusted to tell, in the order that needs the fewest outside changes."""
    events.sort(key=lambda event: event.at)
    start = 0
    while start < len(events):
        end, last_end = start + 1, min(len(events), start + _MOST_REORDERED)
        while end < last_end and not all(it.precedes(events[end]) for it in events[start:end]):
            end += 1
        earlier, group, later = events[max(start - 1, 0) : start], events[start:end], events[end : end + 1]
        if len(group) > 1 and (_breaks([*earlier, *group, *later]) or not _is_possible(group)):
            breaks = {order: _breaks([*earlier, *order, *later]) for order in filter(_is_possible, permutations(group))}
            events[start:end] = min(breaks, key=breaks.__getitem__, default=group)
        start = end
    return events


def _is_possible(order: Sequence[Event]) -> bool:
    return not any(later.precedes(earlier) and not earlier.precedes(later) for earlier, later in combinations(order, 2))


def _breaks(events: Sequence[Event]) -> int:
    return sum(later.change.before not in earlier.may_leave for earlier, later in pairwise(events))


def _with_outside_changes(timeline: list[Event]) -> Iterator[Event]:
    for earlier, event in zip([None, *timeline], timeline, strict=False):
        if earlier and _breaks([earlier, event]):
            was_left, was_found = earlier.change.after, event.change.before
            change = replace(event.change, before=was_left, after=was_found, reason=None, loans=())
            yield Event(event.header, event.writer, change, Status.OUTSIDE, event.at, event.at, not_before=earlier.at)
        if event.status is not Status.SEEN:
            yield event


def _mark_undone(timeline: list[Event]) -> None:
    """An undo may have been limited, or have spared some, so its own changes count."""
    by_run = grouped((event.header.run, event) for event in timeline)
    for undo in (event for event in timeline if event.header.undoes and event.status is Status.MADE):
        held, passed = undo.change.before, []
        # Several hosts of a run may have changed it in turn.
        for event in reversed(by_run.get(str(undo.header.undoes), [])):
            if event.change.after == held:
                held = event.change.before
                passed.append(event)
                while passed and held == undo.change.after:
                    passed.pop().undos += (undo,)


def _held(timeline: list[Event], moment: datetime) -> list[Held]:
    """From the last event that had ended by then, the first that had not begun, and all between them."""
    pending = next((n for n, event in enumerate(timeline) if event.ended_at > moment), len(timeline))
    begun = max((n for n, event in enumerate(timeline) if event.at <= moment), default=0)
    last, *under_way = timeline[max(pending - 1, 0) : begun + 1] or timeline[:1]
    later = timeline[begun + 1 : begun + 2]
    possible = last.may_leave | {it.change.after for it in under_way}
    possible |= {it.change.before for it in (*under_way, *later)}
    status = "uncertain" if len(possible) > 1 else "held" if later else "last_seen"
    entry = replace(last.change, after=union(possible))
    return [Held(last.writer, entry.namespace_name, status, entry, last.ended_at)] if entry.after else []


class Period(NamedTuple):
    since: datetime | None = None
    until: datetime | None = None

    def holds(self, moment: datetime) -> bool:
        return not (self.since and moment < self.since) and not (self.until and moment >= self.until)

    def in_words(self) -> str:
        since = f"From {times.in_words(self.since)}" if self.since else "From the first journal"
        return f"{since} until {'just before ' + times.in_words(self.until) if self.until else 'now'}"


class RunInPeriod(NamedTuple):
    header: Header
    started_at: datetime
    changes: list[Event]
    beyond_period: int  # how many more changes it made


class FleetHistory:
    """What the history shows: the runs and audits of a period, each with its changes."""

    def __init__(self, folder: JournalFolder, period: Period, moment: datetime | None = None) -> None:
        """It needs the whole folder: earlier runs tell what was changed outside, and later ones what was undone."""
        changes, held = _timelines(folder, moment)
        self.folder, self.period, self.moment = folder, period, moment
        self.held = sorted(held, key=lambda it: (it.writer.host, fold(it.namespace_name), it.writer.namespace_id))
        self.changes = [it for it in changes if period.holds(it.at)]
        self.changes.sort(key=lambda it: (it.at, it.status is not Status.OUTSIDE))
        shown = grouped((it.header.run, it) for it in self.changes)
        made = grouped((it.header.run, it) for it in changes if it.status is not Status.OUTSIDE)
        self.runs = []  # newest first, with each audit that found something
        headers = {run.header.run: run.header for run in folder.runs}
        headers |= {it.header.run: it.header for it in self.changes}
        for header in headers.values():
            started_at, own = times.parse_stored(header.started_at, ""), made.get(header.run, [])
            if header.run in shown or (not own and period.holds(started_at)):
                beyond = sum(not period.holds(it.at) for it in own)
                self.runs.append(RunInPeriod(header, started_at, shown.get(header.run, []), beyond))
        self.runs.sort(key=lambda run: (run.started_at, run.header.run), reverse=True)

    @cached_property
    def totals(self) -> dict[str, int]:
        counts = Counter(it.status for it in self.changes)
        return {
            "runs": sum(run.header.playbook != AUDIT for run in self.runs),
            "tenants": len({it.writer.tenant_id for it in self.changes}),
            **{status.value: counts[status] for status in Status if status is not Status.SEEN},
            "undone": sum(bool(it.undone_by) for it in self.changes),
        }

    @cached_property
    def audits_in_words(self) -> str:
        """A change that came and went between two audits cannot be known, so the longest such time is given."""
        audits = [it for it in self.folder.records if any(self.period.holds(its.started_at) for its in it.sightings)]
        if not audits:
            return (
                "No audit is on record, so a change in the portal shows only between two runs that changed that entry."
            )
        quiet = len({it.id for it in audits} - {run.header.run for run in self.runs})
        last = times.in_words(max(it.started_at for audit in audits for it in audit.sightings))
        words = f"Audits: {len(audits):,}, of which {quiet:,} found nothing new. The last was on {last}."
        by_tenant = grouped((it.tenant_id, it) for audit in self.folder.records for it in audit.sightings)
        gaps = [
            (later.started_at - earlier.started_at, later.host)
            for sightings in by_tenant.values()
            for earlier, later in pairwise(sorted(sightings, key=lambda it: it.started_at))
            if self.period.holds(later.started_at) or self.period.holds(earlier.started_at)
        ]
        if not gaps:
            return words
        longest, host = max(gaps)
        hours = math.ceil(longest / timedelta(hours=1))
        length = counted(hours, "hour") if hours < 48 else counted(math.ceil(hours / 24), "day")
        return f"{words} A tenant went unseen for at most {length} ({host}). What came and went meanwhile is not known."
