# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.undo: take back the changes that a run's journal holds."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ....module_utils._base.errors import CdsError, collecting
from ....module_utils._base.messages import Message, Place
from ....module_utils._base.names import fold
from ....module_utils._base.text import quoted, truncated_list
from ....module_utils._formats import journal
from ....module_utils._formats.journal import PastRun
from ....module_utils._model.stored_change import StoredChange
from ....module_utils._planning.baseline import Layer
from ....module_utils._planning.parser import block_layer
from ....module_utils._tasks.host_run import HostRun
from ....module_utils._tasks.task import Task
from ..._baseline.paths import user_path
from ..._baseline.specs import CONNECTION, SAFEGUARDS
from ..._journal.block_files import note_blocks, note_lifts, read_noted_lifts
from ..._journal.blocks import BlockKey, BlockRecords, RecordedBlock, standing_blocks
from ..._journal.index import find_run
from ..._output.sentences import MADE, TO_BE_MADE
from ..._output.summary import Summary, Words
from ..._runner.journal_location import FOLDER, JournalLocation
from ..._runner.playbook import Preparation
from ..._stored.given_limits import Limits
from ..._stored.replay import undo_changes
from ..._stored.stored_playbook import Assignment, GoingBackPlaybook, left_by_limit
from . import still_denied
from .reverse import in_reverse
from .still_denied import StillDenied
from .taken_back import TakenBack, what_to_take_back

_CUT_OFF = (
    "The journal breaks off, so the run may have changed more than it says. "
    "If this is a copy, undo the original too. After a power cut, nothing is missing."
)
_IN_ANOTHER_FOLDER = (
    f"The block's journal is not in {FOLDER}, so the block still stands for the runs that use its own folder. "
    f"Set {FOLDER} to that folder, and undo again."
)


@dataclass
class UndoOfHost:
    tenant_id: str
    changes: list[StoredChange] = field(default_factory=list)
    lifts: list[RecordedBlock] = field(default_factory=list)  # if the run was a block
    puts_back: list[RecordedBlock] = field(default_factory=list)  # if the run had lifted one


class Undo(GoingBackPlaybook[UndoOfHost, StillDenied]):
    role_variables = (*CONNECTION, *SAFEGUARDS)
    words = Words("Already as before", "Taken back", MADE, changes_in="the journal")
    check_mode_words = Words("Already as before", "Would take back", TO_BE_MADE, is_pending=True)

    def prepare(self) -> Preparation[UndoOfHost]:
        run = self._run_to_undo()
        taken_back = what_to_take_back(run, self.fleet.folder(FOLDER), self._todays_tenant_id)
        assigned = self.assign_to_hosts(taken_back.made)
        backwards, errors = in_reverse(assigned.changes)
        changes_by_host = assigned._replace(changes=backwards).by_host()
        self.require_within_limits(changes_by_host)

        inputs = {host: UndoOfHost(tenant.tenant_id, tenant.changes) for host, tenant in changes_by_host.items()}
        for block in taken_back.lifts:
            if undo := self._input_for(block, inputs):
                undo.lifts.append(block)
        for block in taken_back.puts_back:
            if undo := self._input_for(block, inputs):
                undo.puts_back.append(block)
        return Preparation(
            inputs,
            undoes=run.header.run,
            left_by_limit=assigned.left_by_limit,
            lifts=[block for undo in inputs.values() for block in undo.lifts],
            summary=Summary(
                _lines(run, taken_back, assigned), errors=_errors(run, assigned, errors) + taken_back.errors
            ),
        )

    def run_host(self, task: Task, given: UndoOfHost) -> HostRun[StillDenied]:
        limits = Limits.of(task.host, given.tenant_id, self.fleet)
        return self.fleet.run(task, partial(_undo, undo=given, limits=limits))

    def add_to_summary(
        self, summary: Summary, runs: list[HostRun[StillDenied]], prepared: Preparation[UndoOfHost]
    ) -> None:
        summary.facts |= {"undoes": prepared.undoes, "left": len(prepared.left_by_limit)}
        summary.lines[:0] = still_denied.summary_lines(
            runs,
            self.fleet.summary_text("the recap"),
            JournalLocation.of_run(self.fleet).folders_to_read if prepared.lifts else [],
            prepared.journal.header.run if prepared.journal else None,
            is_preview=self.fleet.context.check_mode,
        )
        if not any(block.is_typed for block in prepared.lifts):
            return
        if prepared.undoes and not find_run(self.fleet.folder(FOLDER), prepared.undoes):
            summary.lines.append(self.fleet.warn(_IN_ANOTHER_FOLDER))
        elif prepared.journal and prepared.journal.close():
            with collecting(summary.errors):
                summary.lines += self._ended_lines(prepared.lifts, read_noted_lifts(prepared.journal))
        if not prepared.journal and not self.fleet.context.check_mode:
            text = f"The block still stands, since its end cannot be recorded. Make {FOLDER} writable, and undo again."
            summary.errors.append(Message.error(text))

    def _ended_lines(self, lifts: list[RecordedBlock], noted: set[BlockKey]) -> list[str]:
        """A block also ends in a tenant that fails, such as one where another block keeps the deny."""
        lines = []
        for block in standing_blocks(BlockRecords(lifts)):
            if block.key in noted:
                text = f"{block.role} ({block.reason})" if block.reason else str(block.role)
                lines.append((text, self.todays_host(block.host, block.tenant_id) or block.host))
        if not lines:
            return []
        return ["Blocks that have ended:", *self.fleet.summary_text("the journal").by_message(lines)]

    def _todays_tenant_id(self, block: RecordedBlock) -> str | None:
        if block.tenant_id or not self.todays_host(block.host, None):
            return block.tenant_id
        return self.fleet.tenant_id(block.host)

    def _input_for(self, block: RecordedBlock, inputs: dict[str, UndoOfHost]) -> UndoOfHost | None:
        """None if this play does not work on the block's tenant."""
        host = self.todays_host(block.host, block.tenant_id)
        if not host or host not in self.fleet.context.tenants_in_play:
            return None
        if host not in inputs:
            inputs[host] = UndoOfHost(self._todays_tenant_id(block) or "")
        return inputs[host]

    def _run_to_undo(self) -> PastRun:
        if not (typed := self.fleet.setting("cds_run")):
            raise CdsError("cds_run is missing. Name the run to take back with -e cds_run=last, or give its id.")
        folder = self.fleet.folder(FOLDER)
        is_last = fold(typed) == "last"
        if not is_last and os.path.isfile(user_path(typed)):
            return journal.read(user_path(typed))
        if not (run_file := find_run(folder, typed)):
            what = "no run to undo" if is_last else f"no run {quoted(typed)}"
            way_out = f"Check cds_run, and set {FOLDER} as it was for that run."
            for other in JournalLocation.of_run(self.fleet).folders_to_read:
                if find_run(other, typed):
                    way_out = f"{quoted(other)} does, so set {FOLDER} to that."
            raise CdsError(f"{quoted(folder)} holds {what}. {way_out}")
        return run_file.read()


def _undo(task: Task, undo: UndoOfHost, limits: Limits) -> HostRun[StillDenied]:
    """A block ends only in a tenant that was reached, and stands again before its first deny is put back."""
    secrets = task.wording.secrets
    if task.journal and undo.puts_back:
        note_blocks(task.journal, [replace(block, host=task.host) for block in undo.puts_back], secrets)
    run: HostRun[Any] = HostRun(task.host)
    if undo.changes:
        run = undo_changes(task, undo.changes, limits, _asked_to_go(undo.lifts) if undo.lifts else None)
    if task.journal and undo.lifts:
        with collecting(task.messages):
            note_lifts(task.journal, task.host, task.tenant.settings.tenant_id, undo.lifts, secrets)
    if made_blocks := [block for block in undo.lifts if not block.is_refused_everywhere]:
        run.details = still_denied.find_still_denied(task, run, made_blocks, undo.changes)
        run.is_listed_apart = run.details != StillDenied()
    return run


def _asked_to_go(lifts: list[RecordedBlock]) -> list[Layer]:
    """Nobody expects an undo to free a typed role that the inventory blocked all along."""
    return [
        block_layer(block.followed_role, Place("the undo"), block.scope)
        for block in lifts
        if not (block.is_typed and block.is_in_inventory) and not block.is_refused_everywhere
    ]


def _lines(run: PastRun, taken_back: TakenBack, assigned: Assignment) -> list[str]:
    lifts = [block for block in taken_back.lifts if not block.is_refused_everywhere]
    has_done_something = taken_back.made or lifts or taken_back.puts_back or run.is_cut_off
    lines = [
        f"Undoing: {run.header.run}" if has_done_something else f"Undoing: {run.header.run}, which changed nothing"
    ]
    if roles := list(dict.fromkeys(str(block.role) for block in lifts)):
        lines.append(f"With every deny on record that was made for the block of: {', '.join(roles)}")
    if unconfirmed := sorted({write.writer.host for write in run.writes if write.is_unconfirmed}):
        hosts = truncated_list(unconfirmed, "the journal")
        lines.append(f"A write to {hosts} was unconfirmed and may show late, so undo this run again in a minute.")
    return lines + left_by_limit(assigned.left_by_limit, "the journal")


def _errors(run: PastRun, assigned: Assignment, not_reversed: list[str]) -> list[Message]:
    errors = list(not_reversed)
    if run.is_cut_off:
        errors.append(_CUT_OFF)
    # Unlike apply, it does what it can: one tenant that has left the inventory must not block a way back.
    if assigned.without_host:
        errors.append(
            f"The run also changed {truncated_list(assigned.without_host, 'the journal')}, which no host in "
            "cds_tenants stands for. To take that back too, pass the inventory of that run."
        )
    return list(map(Message.error, errors))
