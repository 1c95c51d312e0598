# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""All the journals and audits' records of a folder, each once. docs/formats.md describes the files."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ...module_utils._base import times
from ...module_utils._base.errors import CdsError, collecting
from ...module_utils._base.messages import Message
from ...module_utils._base.text import quoted
from ...module_utils._formats import journal
from ...module_utils._formats.journal import PastRun
from .audit_record import Record, RecordReader
from .index import TAKEOVER_NAME, files_in, is_meant_as_journal, is_meant_as_record, require_a_file


@dataclass
class JournalFolder:
    runs: list[PastRun] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)
    errors: list[Message] = field(default_factory=list)  # Each means that changes may be missing.
    other_files: list[str] = field(default_factory=list)

    def keep_only(self, tenant_ids: Collection[str], hosts: Collection[str]) -> None:
        """The `hosts` count only where an audit could not tell a host's tenant."""
        kept = []
        for run in self.runs:
            writes = [write for write in run.writes if write.writer.tenant_id in tenant_ids]
            if writes or not run.writes:
                kept.append(run._replace(writes=writes))
        self.runs = kept
        for record in self.records:
            record.sightings[:] = [sighting for sighting in record.sightings if sighting.tenant_id in tenant_ids]
            record.unread[:] = [
                unread
                for unread in record.unread
                if unread.tenant_id in tenant_ids or (not unread.tenant_id and unread.host in hosts)
            ]


def read_folder(folder: Path) -> JournalFolder:
    try:
        os.listdir(folder)
    except (OSError, ValueError) as error:
        raise CdsError(
            f"The folder {quoted(folder)} cannot be read: {getattr(error, 'strerror', error)}. "
            "Set cds_journal_dir as it was for the runs that made the changes."
        ) from None
    content = JournalFolder()
    copies_by_run: dict[str, dict[Path, PastRun]] = defaultdict(dict)
    records: dict[str, Record] = {}
    record_reader = RecordReader()
    for parent, name in files_in(folder, content.errors):
        path = Path(parent, name)
        if TAKEOVER_NAME.search(name):  # It changes no ACL.
            continue
        is_record = is_meant_as_record(name)
        if not is_record and not is_meant_as_journal(path):
            content.other_files.append(str(path.relative_to(folder)))
            continue
        with collecting(content.errors):
            require_a_file(path)
            if is_record:
                record = record_reader.load(path)
                if records.setdefault(record.id, record) != record:
                    raise CdsError(f"{quoted(path)} differs from another record of its audit. Keep the original.")
            else:
                run = _checked(journal.read(path), path, content.errors)
                copies_by_run[run.header.run][path] = run
    content.runs = [_fullest_copy(copies, content.errors) for copies in copies_by_run.values()]
    content.records = list(records.values())
    return content


def _fullest_copy(copies: Mapping[Path, PastRun], errors: list[Message]) -> PastRun:
    first_path, *other_paths = copies
    for path in other_paths:
        if copies[path] != copies[first_path]:
            text = f"{quoted(first_path)} and {quoted(path)} are journals of one run, but differ. Keep the original."
            errors.append(Message.error(text))
    return journal.fullest(copies.values())


def _checked(run: PastRun, path: Path, errors: list[Message]) -> PastRun:
    """An undo needs no times, so only the history insists on them."""
    what = f"The journal {quoted(path)}"
    times.parse_stored(run.header.started_at, what)
    if run.header.follows:
        times.parse_stored(run.header.follows, what)
    for write in run.writes:
        times.parse_stored(write.at, what)
        times.parse_stored(write.ended_at, what)
    if run.is_cut_off:
        errors.append(Message.error(f"{what} breaks off, so its run may have changed more. Use a copy that is whole."))
    return run
