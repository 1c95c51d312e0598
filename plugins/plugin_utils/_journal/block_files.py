# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Writes and reads the records of blocks: notes in journals, and takeovers. docs/formats.md describes them."""

from __future__ import annotations

import json
import uuid
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ...module_utils._base import times
from ...module_utils._base.documents import read_object
from ...module_utils._base.errors import CdsError, collecting
from ...module_utils._base.grouping import grouped
from ...module_utils._base.masking import Secrets
from ...module_utils._base.messages import Message
from ...module_utils._base.names import Name, as_guid, as_name
from ...module_utils._base.text import quoted
from ...module_utils._formats.journal import Header, Journal, Note, PastRun, read
from ...module_utils._formats.stored_file import as_text, is_ours, read_key
from ...module_utils._model.acl import COLLECTION
from ...module_utils._model.scope import Selection
from .._output.atomic_write import Readers, replace_file
from .blocks import BlockKey, BlockRecords, Ending, RecordedBlock, standing_blocks
from .index import JournalIndex, RunFile, require_a_file

_TAKEOVER_VERSION = 1
_MAY_BE_MISSED = (
    "A block may stand there, so this run lifts no deny of all rights. "
    "Make it readable for this user, or if no block stands there, move it out of the journal's folder."
)
_MAY_HAVE_ENDED = "It may have ended a block that this run keeps to."


def note_blocks(journal: Journal, blocks: Iterable[RecordedBlock], secrets: Secrets) -> None:
    """It must be given all of a host's blocks at once, since a host's last note counts."""
    notes = [
        Note(host, of_host[0].tenant_id, {"blocks": [_block_to_json(block, secrets) for block in of_host]})
        for host, of_host in grouped((block.host, block) for block in blocks).items()
    ]
    _note(journal.masked(secrets), notes)


def note_lifts(journal: Journal, host: str, tenant_id: str, blocks: Iterable[RecordedBlock], secrets: Secrets) -> None:
    _note(journal.masked(secrets), [Note(host, tenant_id, {"lifts": [block.key._asdict() for block in blocks]})])


def lifts_a_block(run: PastRun) -> bool:
    return any(isinstance(note.content, dict) and "lifts" in note.content for note in run.notes)


def read_noted_lifts(journal: Journal) -> set[BlockKey]:
    """The blocks whose end the run of this journal has put on record."""
    records = BlockRecords()
    add_notes(records, read(journal.path, with_writes=False))
    return {ending.block for ending in records.endings}


def save_takeover(folder: Path, blocks: Iterable[RecordedBlock], commit: str | None) -> None:
    now = times.now()
    document = {
        "format_version": _TAKEOVER_VERSION,
        "collection": COLLECTION,
        "at": times.stamp(now),
        "commit": commit,
        "blocks": [block.key._asdict() for block in blocks],
    }
    path = folder / f"takeover_{times.in_file_name(now)}_{uuid.uuid4().hex[:8]}.json"
    replace_file(path, json.dumps(document) + "\n", "cds_journal_dir", readers=Readers.FOLDERS_GROUP)


def read_open_block_records(folder: Path) -> BlockRecords:
    """Enough to tell which blocks stand. Most runs need that, so the files of blocks that are over are only skimmed."""
    index = JournalIndex.of(folder, playbooks=("block", "undo"))
    block_runs = [run_file for run_file in index.runs if run_file.playbook == "block"]
    if not block_runs:
        return read_block_records(JournalIndex([], [], index.errors))
    ended_by_undo = {run_file.run_id: _lifted_by(run_file) for run_file in index.runs if run_file.playbook == "undo"}
    ended_by_takeover = {path: _taken_over_by(path) for path in index.takeovers}
    ended = {
        (key.run.lower(), key.host, key.role)
        for keys in (*ended_by_undo.values(), *ended_by_takeover.values())
        for key in keys or ()
    }
    over = {run_file.run_id for run_file in block_runs if _has_ended_everywhere(run_file, ended)}

    def matters(keys: list[BlockKey] | None) -> bool:
        """A file that ends only blocks that are over does not."""
        return keys is None or not {key.run.lower() for key in keys} <= over

    needless = over | {run_id for run_id, keys in ended_by_undo.items() if not matters(keys)}
    if None in ended_by_undo.values():  # Whether that undo may put a block back depends on the lifts before it.
        needless -= {run_id for run_id, keys in ended_by_undo.items() if keys}
    runs = [run_file for run_file in index.runs if run_file.run_id not in needless]
    takeovers = [path for path, keys in ended_by_takeover.items() if matters(keys)]
    return read_block_records(JournalIndex(runs, takeovers, index.errors))


def _lifted_by(undo: RunFile) -> list[BlockKey] | None:
    """None if the journal must be read in full, as when it is damaged or puts a block back."""
    notes = undo.skim_notes()
    if notes is not None:
        with suppress(KeyError, TypeError):
            return [key for note in notes.values() for key in _parse_keys(note["lifts"])]
    return None


def _taken_over_by(path: Path) -> list[BlockKey] | None:
    with suppress(CdsError):
        return [ending.block for ending in _read_takeover(path)]
    return None


def _has_ended_everywhere(block_run: RunFile, ended: set[tuple[str, str, str]]) -> bool:
    """A run notes each typed role for each host before its first write, so the rest of its journal can add none."""
    notes = block_run.skim_notes(until_first_write=True) or {}
    with suppress(KeyError, TypeError):
        typed = {
            (block_run.run_id, host, str(block["role"]))
            for host, note in notes.items()
            for block in note["blocks"]
            if block["typed"] is not False
        }
        return bool(typed) and typed <= ended
    return False


def read_block_records(index: JournalIndex) -> BlockRecords:
    """Only the journals of block and undo can hold a note."""
    records = BlockRecords()
    errors = list(index.errors)
    for run_file in index.runs:
        if run_file.playbook == "block":
            with collecting(errors):
                run = run_file.read(with_writes=False)
                add_notes(records, run)
                if run.is_cut_off and not run_file.read().writes:  # Only after a write are all of its blocks noted.
                    raise _breaks_off(run_file)
    records.problems += [Message.doubt(f"{error.text} {_MAY_BE_MISSED}") for error in errors]
    _add_endings(records, index)
    return records


def add_notes(records: BlockRecords, run: PastRun) -> None:
    header = run.header
    what = f"The journal of the run {quoted(header.run)}"
    for note in run.notes:
        records.blocks += read_key(note.content, "blocks", partial(_parse_blocks, header, note), what)
        lifted = read_key(note.content, "lifts", _parse_keys, what)
        records.endings += [Ending(key, header.started_at, header.run) for key in lifted]


def _add_endings(records: BlockRecords, index: JournalIndex) -> None:
    errors: list[Message] = []
    for run_file in index.runs:
        if run_file.playbook == "undo":
            try:
                run = run_file.read(with_writes=False)
                add_notes(records, run)
                if run.is_cut_off and run.header.undoes in {ending.undo for ending in records.endings}:
                    raise _breaks_off(run_file)
            except CdsError as error:
                if records.endings:  # It may have undone one of these, and so have put a block back.
                    records.problems.append(Message.doubt(f"{error} {_MAY_BE_MISSED}"))
                else:
                    errors += error.messages
    for path in index.takeovers:
        with collecting(errors):
            records.endings += _read_takeover(path)
    records.blocks.sort(key=lambda block: block.run)
    records.endings.sort(key=lambda ending: ending.at)
    if standing_blocks(records):
        records.problems += [Message.warning(f"{error.text} {_MAY_HAVE_ENDED}") for error in errors]


def _breaks_off(run_file: RunFile) -> CdsError:
    return CdsError(f"The journal {quoted(run_file.copies[0])} breaks off. Use a copy that is whole.")


def _note(journal: Journal, notes: list[Note]) -> None:
    try:
        journal.note(notes)
    except CdsError as error:
        raise CdsError(f"{error}. Set cds_journal_dir to a writable folder.") from None


def _block_to_json(block: RecordedBlock, secrets: Secrets) -> dict[str, Any]:
    return {
        "role": secrets.hide_in(block.role),
        "role_id": block.role_id,
        "reason": secrets.hide_in(block.reason),
        "typed": block.is_typed,
        "in_inventory": block.is_in_inventory,
        "namespaces": list(block.scope.include),
        "exclude_namespaces": list(block.scope.exclude),
        "refused": list(block.refused),
    }


def _parse_blocks(header: Header, note: Note, items: Any) -> list[RecordedBlock]:
    started_at = times.stamp(times.parse_stored(header.started_at, ""))
    return [
        RecordedBlock(
            run=header.run,
            started_at=started_at,
            reason=None if item["reason"] is None else as_text(item["reason"]),
            host=note.host,
            tenant_id=note.tenant_id,
            role=as_name(item["role"], ""),
            scope=Selection(_as_names(item["namespaces"]), _as_names(item["exclude_namespaces"])),
            is_typed=item["typed"] is not False,
            is_in_inventory=item["in_inventory"] is True,
            role_id=as_guid(item["role_id"]),
            refused=list(map(str, _as_names(item["refused"]))),
        )
        for item in items or ()
    ]


def _as_names(items: object) -> list[Name]:
    if not isinstance(items, list):
        raise TypeError
    return [as_name(item, "") for item in items]


def _parse_keys(items: Any) -> list[BlockKey]:
    return [BlockKey(as_text(item["run"]), as_text(item["host"]), as_text(item["role"])) for item in items or ()]


def _read_takeover(path: Path) -> list[Ending]:
    what = f"The takeover {quoted(path)}"
    require_a_file(path)
    document = read_object(str(path), what)
    if not is_ours(document, _TAKEOVER_VERSION, what):
        raise CdsError(f"{quoted(path)} is not a takeover of a block. Use a copy that is whole.")
    at = read_key(document, "at", as_text, what)
    return [Ending(key, at, undo=None) for key in read_key(document, "blocks", _parse_keys, what)]
