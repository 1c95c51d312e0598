# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Who made a deny, as far as the journal tells. It opens many files, so it is only for a run that must know."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...module_utils._base import times
from ...module_utils._base.errors import CdsError
from ...module_utils._formats.journal import Header, PastRun
from ...module_utils._model.blocks import BlockedBy
from ...module_utils._model.stored_change import StoredChange, Subject
from .block_files import read_block_records
from .blocks import BlockRecords, Ending, RecordedBlock
from .index import JournalIndex, RunFile

NOT_SAID = "The journal in this folder does not say who made it, so it may be a block from another folder or machine."
_Entry = tuple[str, Subject]


class HeldDeny(NamedTuple):
    host: str
    tenant_id: str  # in lower case
    change: StoredChange  # Its `before` is the deny.

    @property
    def entry(self) -> _Entry:
        return self.tenant_id, self.change.subject


class DenyOrigin(NamedTuple):
    run: Header | None = None  # the one that made it
    block: Header | RecordedBlock | None = None  # the one that it was made for
    taken_over: RecordedBlock | None = None  # a later block that found it in place, and was never undone
    is_for_unknown_block: bool = False

    def in_words(self, mark: Callable[[str], str] = str, if_unknown: str = NOT_SAID) -> str:
        """`mark` is for the texts that come from the journal."""

        def because(reason: str | None) -> str:
            return f" ({mark(reason)})" if reason else ""

        def the_block(block: Header | RecordedBlock) -> str:
            return f"the block of {times.in_words(block.started_at)}{because(block.reason)}"

        if self.block:
            words = f"It was made for {the_block(self.block)}."
        elif not self.run:
            words = if_unknown
        elif self.run.playbook in ("undo", "restore"):
            words = f"The run {mark(self.run.run)}{because(self.run.reason)} put it back."
        else:
            wanted_by = "a block that is not in this folder" if self.is_for_unknown_block else "the baseline"
            words = f"The run {mark(self.run.run)}{because(self.run.reason)} made it for {wanted_by}."
        if self.taken_over:
            words += f" It also served {the_block(self.taken_over)}, which the inventory has taken over."
        return words


class _LastChange(NamedTuple):
    run: PastRun
    change: StoredChange


def find_origins(denies: Sequence[HeldDeny], folders: Iterable[Path], own_run: str | None = None) -> list[DenyOrigin]:
    """One for each deny. `own_run` is the id of the run that asks, whose journal may hold the lifts already."""
    if not denies:
        return []
    index = _joined([JournalIndex.of(folder) for folder in folders], own_run)
    last_changes = _last_changes(denies, index.runs)
    records = read_block_records(index)
    return [_origin(deny, last_changes.get(deny.entry), records) for deny in denies]


def _joined(indexes: list[JournalIndex], left_out: str | None) -> JournalIndex:
    runs = {run_file.run_id: run_file for index in reversed(indexes) for run_file in index.runs}
    runs.pop((left_out or "").lower(), None)
    takeovers = [path for index in indexes for path in index.takeovers]
    return JournalIndex([runs[run_id] for run_id in sorted(runs)], takeovers, errors=[])


def _last_changes(denies: Sequence[HeldDeny], run_files: list[RunFile]) -> dict[_Entry, _LastChange]:
    """For each entry, the newest change on record that may have made its deny, or that shows that no earlier did."""
    waiting = {deny.entry: deny.change for deny in denies}
    found = {}
    for run_file in reversed(run_files):
        if not waiting:
            break
        with suppress(CdsError):  # What cannot be read does not say who made a deny.
            if not run_file.may_mention({change.trustee.id for change in waiting.values()}):
                continue
            run = run_file.read()
            for entry, change, is_unconfirmed in _newest_first(run):
                if entry not in waiting:
                    continue
                only_widens = change.is_whole_deny(change.before) and change.is_whole_deny(change.after)
                has_not_landed = is_unconfirmed and not _leaves(change, waiting[entry])
                if not (only_widens or has_not_landed):
                    found[entry] = _LastChange(run, change)
                    del waiting[entry]
    return found


def _newest_first(run: PastRun) -> Iterator[tuple[_Entry, StoredChange, bool]]:
    for write in reversed(run.writes):
        for change in write.changes:
            yield (write.writer.tenant_id, change.subject), change, write.is_unconfirmed


def _leaves(change: StoredChange, deny: StoredChange) -> bool:
    """A whole deny is the same one whichever further rights it covers."""
    return change.after == deny.before or (change.is_whole_deny(change.after) and deny.is_whole_deny(deny.before))


def _origin(deny: HeldDeny, last: _LastChange | None, records: BlockRecords) -> DenyOrigin:
    blocks = [block for block in records.blocks if block.is_typed and block.wants(*deny)]
    since = last.run.header.run if last else ""
    made_for = _made_for(last, blocks, records.endings) if last else None
    undone = {ending.block for ending in records.endings if ending.undo}
    taken_over = {ending.block for ending in records.endings} - undone
    later = [block for block in blocks if block.run > since and block.key in taken_over]
    if made_for:  # A retry is the same block.
        later = [block for block in later if not block.reason or block.reason != made_for.reason]
    newest = later[-1] if later else None
    if not last or not _leaves(last.change, deny.change):
        return DenyOrigin(taken_over=newest)
    is_for_unknown_block = not made_for and last.change.blocked_by is BlockedBy.STANDING_BLOCK
    return DenyOrigin(last.run.header, made_for, newest, is_for_unknown_block)


def _made_for(last: _LastChange, blocks: list[RecordedBlock], endings: list[Ending]) -> Header | RecordedBlock | None:
    header = last.run.header
    if header.playbook == "block" and not last.run.notes:  # Release 1.3.0 noted no blocks.
        return header
    own = [block for block in blocks if block.run == header.run]
    if not own and last.change.blocked_by is BlockedBy.STANDING_BLOCK:
        ended = {ending.block for ending in endings if ending.is_before(header)}
        own = [block for block in blocks if block.run < header.run and block.key not in ended]
    return own[-1] if own else None
