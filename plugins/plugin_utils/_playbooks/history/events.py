# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What journals and records say about one entry at one time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import Enum
from typing import NamedTuple

from ....module_utils._base import times
from ....module_utils._formats.journal import Header, Writer
from ....module_utils._model.rights import Rights
from ....module_utils._model.stored_change import StoredChange
from ..._journal.audit_record import Sighting

# Two machines' clocks may differ by this much, and a write that was not confirmed may land this late.
LEEWAY = timedelta(minutes=5)

AUDIT = "audit"


class Status(Enum):
    OUTSIDE = "outside"
    MADE = "made"
    UNCONFIRMED = "unconfirmed"
    SEEN = "seen"


class TimeSpan(NamedTuple):
    earliest: datetime
    latest: datetime

    def in_words(self) -> str:
        earliest, latest = map(times.in_words, self)
        if earliest == latest:
            earliest, latest = (f"{moment:%Y-%m-%d %H:%M:%S} UTC" for moment in self)
        return f"between {earliest} and {latest}"


@dataclass(slots=True, eq=False)
class Event:
    """A write, a sighting or an outside change of one entry.

    A sighting is a change from the rights that were seen to the same rights.
    An outside change has the header of the run or audit that found it.
    """

    header: Header
    writer: Writer
    change: StoredChange
    status: Status
    at: datetime
    ended_at: datetime
    follows: datetime | None = None
    not_before: datetime | None = None  # of an outside change
    undos: tuple[Event, ...] = ()
    confirmed_by: Event | None = None  # of a write that was unconfirmed: the next event, which found it in place

    @property
    def may_leave(self) -> set[Rights]:
        """The rights that the entry may hold after this event."""
        if self.status is Status.UNCONFIRMED:
            return {self.change.after, self.change.before}
        return {self.change.after}

    @property
    def possible_times(self) -> TimeSpan:
        """When the change was made. Clocks differ, so the event before an outside change may have the later time."""
        moments = [self.not_before or self.at, self.at, self.ended_at]
        return TimeSpan(min(moments), max(moments))

    @property
    def undone_by(self) -> list[Event]:
        """The undos that still count. If an undo was itself undone, the change is back."""
        return [undo for undo in self.undos if not undo.undone_by]

    def precedes(self, other: Event) -> bool:
        """Whether this event came first for certain.

        That is known by one run's own clock, by a wide margin, or since the other found it on disk when it began.
        """
        if self.header is other.header:
            return self.at <= other.at
        if self.ended_at + LEEWAY < other.at:
            return True
        return other._found_on_disk(self) and not self._found_on_disk(other)

    def _found_on_disk(self, other: Event) -> bool:
        if not self.follows or other.status is Status.UNCONFIRMED:
            return False
        return other.ended_at <= self.follows


class NamespaceSighting(NamedTuple):
    """What one audit saw in one namespace."""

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

    @property
    def namespace_name(self) -> str:
        return self.sighting.names[self.namespace_id]

    def event(self, subject: object, example: StoredChange) -> Event:
        """The sighting of one entry. If the ACL lacked that entry, `example` says whose it is."""
        entry = self.entries.get(subject) or replace(example, after=0)
        change = replace(entry, namespace_name=self.namespace_name, before=entry.after, reason=None, loans=())
        started_at, ended_at = self.sighting.started_at, self.sighting.ended_at
        return Event(self.header, self.writer, change, Status.SEEN, started_at, ended_at, self.follows)
