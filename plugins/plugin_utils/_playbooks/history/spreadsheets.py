# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The rows of history.csv, held.csv and gained.csv.

A row's fields are the columns. None has a default, so that no column can be left empty by mistake.
New columns go at the end, since people's spreadsheets count them.
"""

from __future__ import annotations

from typing import NamedTuple, TypedDict

from ....module_utils._base import times
from ....module_utils._formats.change import first_end
from ....module_utils._formats.journal import Header, Writer
from ....module_utils._model.rights import to_text
from ....module_utils._model.stored_change import StoredChange
from .events import Event, Status
from .gains import Gain
from .held import Held

SCHEDULED = "scheduled"


class ChangeRow(NamedTuple):
    """A row of history.csv."""

    at: str
    run: str
    playbook: str
    who: str
    reason: str
    plan_digest: str
    host: str
    tenant_id: str
    namespace: str
    namespace_id: str
    trustee: str
    trustee_id: str
    access: str
    before: str
    after: str
    status: str
    undone_by: str
    not_before: str
    expires: str
    entry_reason: str
    trigger: str
    commit: str
    found_later: str
    confirmed_by: str


class HeldRow(NamedTuple):
    """A row of held.csv or gained.csv."""

    host: str
    tenant_id: str
    namespace: str
    namespace_id: str
    trustee: str
    trustee_id: str
    access: str
    rights: str
    seen_at: str
    status: str


class _EntryCells(TypedDict):
    host: str
    tenant_id: str
    namespace: str
    namespace_id: str
    trustee: str
    trustee_id: str
    access: str


class _CauseCells(TypedDict):
    """Who made a change, why and until when. None of this is known of an outside change."""

    playbook: str
    who: str
    reason: str
    plan_digest: str
    expires: str
    entry_reason: str
    trigger: str
    commit: str


def change_row(event: Event, *, is_found_later: bool) -> ChangeRow:
    return ChangeRow(
        at=times.stamp(event.at),
        run=event.header.run,
        before=to_text(event.change.before),
        after=to_text(event.change.after),
        status=event.status.value,
        undone_by=", ".join(undo.header.run for undo in event.undone_by),
        not_before=times.stamp(event.not_before) if event.not_before else "",
        found_later="true" if is_found_later else "",
        confirmed_by=event.confirmed_by.header.run if event.confirmed_by else "",
        **_entry_cells(event.writer, event.change.namespace_name, event.change),
        **_cause_cells(event),
    )


def held_row(held: Held) -> HeldRow:
    return HeldRow(
        rights=to_text(held.entry.after if held.entry else 0),
        seen_at=times.stamp(held.seen_at) if held.seen_at else "",
        status=held.status,
        **_entry_cells(held.writer, held.namespace_name, held.entry),
    )


def gain_row(gain: Gain) -> HeldRow:
    return HeldRow(
        rights=to_text(gain.entry.after),
        seen_at=times.stamp(gain.event.at),
        status=gain.status,
        **_entry_cells(gain.event.writer, gain.entry.namespace_name, gain.entry),
    )


def who_ran(header: Header) -> str:
    """For a scheduled run, the environment names whoever last edited the schedule, or the container's login."""
    if header.who.get("trigger", "").lower() in ("schedule", SCHEDULED):
        return SCHEDULED
    return header.who.get("awx_user") or header.who.get("ci_user") or header.who.get("login", "")


def _entry_cells(writer: Writer, namespace_name: str, entry: StoredChange | None) -> _EntryCells:
    return _EntryCells(
        host=writer.host,
        tenant_id=writer.tenant_id,
        namespace=namespace_name,
        namespace_id=writer.namespace_id,
        trustee=entry.trustee_name if entry else "",
        trustee_id=entry.trustee.id if entry else "",
        access=entry.access.name.lower() if entry else "",
    )


def _cause_cells(event: Event) -> _CauseCells:
    if event.status is Status.OUTSIDE:  # Its header is of the run that only found it.
        return _CauseCells(
            playbook="", who="", reason="", plan_digest="", expires="", entry_reason="", trigger="", commit=""
        )
    header = event.header
    entry_reasons = dict.fromkeys(part.reason for part in event.change.parts() if part.reason)
    return _CauseCells(
        playbook=header.playbook,
        who=who_ran(header),
        reason=header.reason or "",
        plan_digest=header.plan_digest or "",
        expires=first_end(event.change) or "",
        entry_reason="; ".join(entry_reasons),
        trigger=header.who.get("trigger", ""),
        commit=header.who.get("commit", ""),
    )
