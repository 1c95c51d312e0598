# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Says how often the audits looked, since a change that came and went between two of them cannot be known."""

from __future__ import annotations

import math
from datetime import datetime, timedelta

from ....module_utils._base import times
from ....module_utils._base.text import counted
from ..._journal.audit_record import Record
from .coverage import TimeUnseen
from .period import FleetHistory

_LONG = timedelta(hours=48)
_MOST_NAMED = 5


def audit_notes(history: FleetHistory) -> list[str]:
    return [_audits_in_words(history), *_times_unseen_in_words(history), *_old_records_in_words(history)]


def _old_records_in_words(history: FleetHistory) -> list[str]:
    moments = [moment for audit in history.folder.records if not audit.names_unread for moment in _times_of(audit)]
    if not history.moment:  # Who had what is not bound by the period.
        moments = list(filter(history.period.holds, moments))
    if not moments:
        return []
    return [
        f"Audits by release 1.3.0, the last on {times.in_words(max(moments))}, did not record what they could not "
        "read. A namespace or tenant may be missing for that time."
    ]


def _audits_in_words(history: FleetHistory) -> str:
    on_record = [audit for audit in history.folder.records if _times_of(audit)]
    if not on_record:
        return "No audit is on record, so a change in the portal shows only between two runs that changed that entry."
    audits = [audit for audit in on_record if any(map(history.period.holds, _times_of(audit)))]
    if not audits:
        return "Audits: none in this period. A change in the portal is dated when a later audit or run found it."
    with_findings = {run.header.run for run in history.runs}
    quiet = sum(bool(audit.sightings) and audit.id not in with_findings for audit in audits)
    words = f"Audits: {len(audits):,}, of which {quiet:,} found nothing new"
    if incomplete := sum(map(_is_incomplete, audits)):
        words += f" and {incomplete:,} could not read everything"
    last = max(moment for audit in audits for moment in _times_of(audit))
    return f"{words}. The last was on {times.in_words(last)}."


def _times_of(audit: Record) -> list[datetime]:
    return [sighting.started_at for sighting in audit.sightings] + [unread.at for unread in audit.unread]


def _is_incomplete(audit: Record) -> bool:
    return any(unread.is_whole_tenant or unread.unreadable for unread in audit.unread)


def _times_unseen_in_words(history: FleetHistory) -> list[str]:
    """A deleted namespace stays unseen for ever, so other long times are named too."""
    longest_of_each = _longest_times_unseen(history)
    if not longest_of_each:
        return []
    longest, *others = longest_of_each
    notes = [f"A namespace went unseen for at most {_in_words(longest)}. What came and went meanwhile is not known."]
    if long_ones := [unseen for unseen in others if unseen.length > _LONG]:
        named = [_in_words(unseen) for unseen in long_ones[:_MOST_NAMED]]
        if len(long_ones) > _MOST_NAMED:
            named.append(f"and {len(long_ones) - _MOST_NAMED:,} more for over two days")
        notes.append(f"Others went unseen for up to {'; '.join(named)}.")
    return notes


def _longest_times_unseen(history: FleetHistory) -> list[TimeUnseen]:
    """For each namespace, the longest time that reaches into the period. The longest of all comes first."""
    period = history.period
    now = times.now()
    end = min(now, period.until or now)
    longest = []
    for namespace in history.coverage:
        in_period = [unseen for unseen in namespace.times_unseen(end) if period.overlaps(unseen.start, unseen.end)]
        if in_period:
            longest.append(max(in_period, key=lambda unseen: unseen.length))
    return sorted(longest, key=lambda unseen: unseen.length, reverse=True)


def _in_words(unseen: TimeUnseen) -> str:
    where_and_when = f"{unseen.namespace.label}, from {times.in_words(unseen.start)}"
    if not unseen.is_over:
        where_and_when += ", and still unseen"
    return f"{_hours_or_days(unseen.length)} ({where_and_when})"


def _hours_or_days(length: timedelta) -> str:
    """Rounded up to the hour."""
    hours = math.ceil(length / timedelta(hours=1))
    if hours < 48:
        return counted(hours, "hour")
    days, hours = divmod(hours, 24)
    return counted(days, "day") + (f" and {counted(hours, 'hour')}" if hours else "")
