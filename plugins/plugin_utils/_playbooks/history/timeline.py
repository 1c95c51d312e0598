# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The history: what the journals' runs changed, what was changed between them, and what was taken back."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

from ....module_utils._base import times
from ....module_utils._base.messages import Message
from ....module_utils._base.text import grouped
from ....module_utils._formats.journal import Header, Writer
from ....module_utils._model.changes import StoredChange
from ....module_utils._model.rights import Rights
from ..._stored.journal_folder import DatedRun


class Status(Enum):
    OUTSIDE = "outside"
    MADE = "made"
    UNCONFIRMED = "unconfirmed"


@dataclass(slots=True)
class Row:
    """One change. For an outside one, `at` and `header` are those of the run that found it."""

    at: datetime
    header: Header
    writer: Writer
    change: StoredChange
    status: Status
    undos: tuple[Row, ...] = ()
    not_before: datetime | None = None  # For an outside change: when a run last wrote the entry.

    @property
    def undone_by(self) -> list[str]:
        """An undo that was itself undone has put the change back."""
        return [undo.header.run for undo in self.undos if not undo.undone_by]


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
    rows: list[Row]
    beyond_period: int  # how many more changes it made


@dataclass
class FleetHistory:
    period: Period = field(default_factory=Period)
    runs: list[RunInPeriod] = field(default_factory=list)  # newest first
    errors: list[Message] = field(default_factory=list)  # Each means that changes may be missing.
    notes: list[str] = field(default_factory=list)  # what was read, and what was left out on purpose

    @property
    def rows(self) -> Iterator[Row]:
        return (row for run in reversed(self.runs) for row in run.rows)

    @property
    def totals(self) -> dict[str, int]:
        counts = Counter(row.status for row in self.rows)
        return {
            "runs": len(self.runs),
            "tenants": len({row.writer.tenant_id for row in self.rows}),
            **{status.value: counts[status] for status in Status},
            "undone": sum(bool(row.undone_by) for row in self.rows),
        }


def who_of(header: Header) -> str:
    return header.who.get("awx_user") or header.who.get("ci_user") or header.who.get("login", "")


def runs_in(period: Period, runs: list[DatedRun], tenant_ids: Collection[str] | None) -> list[RunInPeriod]:
    """From all runs, oldest first: earlier ones tell what was changed outside, and later ones what was undone."""
    by_entry: dict[object, list[Row]] = defaultdict(list)
    by_run: dict[str, list[Row]] = defaultdict(list)
    picked = []
    for run in runs:
        writes = [(at, it) for at, it in run.writes if tenant_ids is None or it.writer.tenant_id in tenant_ids]
        picked += [run] if writes or not run.writes else []
        for at, write in writes:
            for change in write.changes:
                row = Row(
                    at, run.header, write.writer, change, Status.UNCONFIRMED if write.is_unconfirmed else Status.MADE
                )
                by_entry[write.writer.tenant_id, change.subject].append(row)
                by_run[run.header.run].append(row)
    outside: dict[str, list[Row]] = defaultdict(list)
    for rows in by_entry.values():
        rows.sort(key=lambda row: row.at)  # Runs may overlap.
        _mark_undone(rows)
        for row in _outside_changes(rows):
            outside[row.header.run].append(row)
    found = []
    for header, started_at, _writes in reversed(picked):
        own = by_run[header.run]
        shown = [row for row in (*outside[header.run], *own) if period.holds(row.at)]
        if shown or (not own and period.holds(started_at)):
            found.append(RunInPeriod(header, started_at, shown, sum(not period.holds(row.at) for row in own)))
    return found


def _outside_changes(rows: list[Row]) -> Iterator[Row]:
    """From the changes of one entry, in order."""
    for last, row in pairwise(rows):
        may_hold: tuple[Rights, ...] = (last.change.after,)
        if last.status is Status.UNCONFIRMED:
            may_hold += (last.change.before,)
        if row.change.before not in may_hold:
            change = replace(row.change, before=last.change.after, after=row.change.before, reason=None, loans=())
            yield Row(row.at, row.header, row.writer, change, Status.OUTSIDE, not_before=last.at)


def _mark_undone(rows: list[Row]) -> None:
    """Among the changes of one entry. An undo may have been limited, or have spared some, so its own changes count."""
    by_run = grouped((row.header.run, row) for row in rows)
    for undo in (row for row in rows if row.header.undoes and row.status is Status.MADE):
        held, passed = undo.change.before, []
        for row in reversed(
            by_run.get(str(undo.header.undoes), [])
        ):  # Several hosts of a run may have changed it in turn.
            if row.change.after == held:
                held = row.change.before
                passed.append(row)
                while passed and held == undo.change.after:
                    passed.pop().undos += (undo,)
