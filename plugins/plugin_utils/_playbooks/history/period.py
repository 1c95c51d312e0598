# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The runs and audits of one period, with their totals, and who had what at one moment."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, time
from functools import cached_property
from typing import NamedTuple

from ....module_utils._base import times
from ....module_utils._base.grouping import grouped
from ....module_utils._base.names import fold
from ....module_utils._formats.journal import Header, Writer
from ..._journal.journal_folder import JournalFolder
from .coverage import Coverage, coverage_of
from .events import AUDIT, Event, Status
from .gains import DAY, Gain, gains_on
from .held import Held
from .names import PastNames
from .timeline import changes_and_held


class Period(NamedTuple):
    since: datetime | None = None
    until: datetime | None = None

    def holds(self, moment: datetime) -> bool:
        if self.since and moment < self.since:
            return False
        return self.until is None or moment < self.until

    def overlaps(self, start: datetime, end: datetime) -> bool:
        if self.since and end < self.since:
            return False
        return self.until is None or start < self.until

    def in_words(self) -> str:
        since = times.in_words(self.since) if self.since else "the first journal"
        until = f"just before {times.in_words(self.until)}" if self.until else "now"
        return f"From {since} until {until}"


class RunInPeriod(NamedTuple):
    header: Header
    started_at: datetime
    changes: list[Event]
    beyond_period: int  # how many more changes it made


class FleetHistory:
    """What the history shows: the runs and audits of a period, each with its changes."""

    def __init__(self, folder: JournalFolder, period: Period, moment: datetime | None = None) -> None:
        """It needs the whole folder: earlier runs tell what was changed outside, and later ones what was undone."""
        self.folder = folder
        self.period = period
        self.moment = moment
        self.names = PastNames(folder)
        findings = changes_and_held(folder, self.names, moment)
        self.coverage = coverage_of(folder.records)
        self.held: list[Held] = []
        if moment:
            self.held = sorted([*findings.held, *self._never_seen(findings.held)], key=_by_host_and_namespace)
        self.gains: list[Gain] = []
        if moment and self.day:
            self.gains = sorted(gains_on(moment, findings.changes), key=lambda gain: gain.event.at)
        self.changes = [event for event in findings.changes if period.holds(event.at) or self.is_found_later(event)]
        self.changes.sort(key=lambda event: (event.at, event.status is not Status.OUTSIDE))
        self.runs = self._runs_in_period(findings.changes)

    def is_found_later(self, event: Event) -> bool:
        """An outside change that may lie in the period, although the run or audit that found it does not."""
        is_outside = event.status is Status.OUTSIDE
        return is_outside and not self.period.holds(event.at) and self.period.overlaps(*event.possible_times)

    @property
    def is_about_the_future(self) -> bool:
        return self.moment is not None and self.moment > times.now()

    @cached_property
    def totals(self) -> dict[str, int]:
        in_period = [event for event in self.changes if not self.is_found_later(event)]
        counts = Counter(event.status for event in in_period)
        runs_in_period = [run for run in self.runs if not run.changes or not all(map(self.is_found_later, run.changes))]
        return {
            "runs": sum(run.header.playbook != AUDIT for run in runs_in_period),
            "tenants": len({event.writer.tenant_id for event in self.changes}),
            "outside": counts[Status.OUTSIDE],
            "maybe_outside": len(self.changes) - len(in_period),
            "made": counts[Status.MADE],
            "unconfirmed": counts[Status.UNCONFIRMED],
            "undone": sum(bool(event.undone_by) for event in self.changes),
        }

    @property
    def day(self) -> str | None:
        """The date, if the moment is the start of a day in UTC, as a date alone is."""
        if self.moment and self.moment.time() == time.min:
            return self.moment.date().isoformat()
        return None

    @cached_property
    def unseen_since_day(self) -> list[Coverage]:
        """The namespaces in which a change of that day may still be waiting to be found."""
        if not self.moment:
            return []
        return [
            namespace for namespace in self.coverage if namespace.seen_at and namespace.seen_at[-1] - self.moment < DAY
        ]

    def _runs_in_period(self, all_changes: list[Event]) -> list[RunInPeriod]:
        """The runs, and each audit that found something, newest first."""
        shown_by_run = grouped((event.header.run, event) for event in self.changes)
        made_by_run = grouped((event.header.run, event) for event in all_changes if event.status is not Status.OUTSIDE)
        headers = {run.header.run: run.header for run in self.folder.runs}
        headers |= {event.header.run: event.header for event in self.changes}
        runs = []
        for header in headers.values():
            started_at = times.parse_stored(header.started_at, "")
            shown = shown_by_run.get(header.run, [])
            made = made_by_run.get(header.run, [])
            if shown or (not made and self.period.holds(started_at)):
                beyond_period = sum(not self.period.holds(event.at) for event in made)
                runs.append(RunInPeriod(header, started_at, shown, beyond_period))
        return sorted(runs, key=lambda run: (run.started_at, run.header.run), reverse=True)

    def _never_seen(self, held: list[Held]) -> Iterator[Held]:
        """A row for what the audits knew of and never read, unless a run's write has given it one."""
        with_a_row = {(row.writer.tenant_id, fold(row.writer.namespace_id)) for row in held}
        for namespace in self.coverage:
            if not namespace.seen_at and (namespace.tenant_id, fold(namespace.namespace_id)) not in with_a_row:
                writer = Writer(namespace.host, namespace.tenant_id, None, namespace.namespace_id)
                yield Held(writer, namespace.namespace_name, "unknown")


def _by_host_and_namespace(held: Held) -> tuple[str, ...]:
    return held.writer.host, fold(held.namespace_name), held.writer.namespace_id
