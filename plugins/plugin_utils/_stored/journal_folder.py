# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""All the journals of a folder, each run once."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timezone
from pathlib import Path
from typing import NamedTuple

from ...module_utils._base import times
from ...module_utils._base.messages import CdsError, Message, collecting
from ...module_utils._base.text import fold, grouped, quoted
from ...module_utils._formats import journal

# The time comes first, so the ids alone tell the newest run.
_RUN_ID = re.compile(r"\d{8}T\d{6}\.\d{3}Z-([a-z]+)-[0-9a-f]{8}", re.IGNORECASE)
_NAMED_LIKE_A_JOURNAL = re.compile(r"\.jsonl|\d{8}T\d{6}\.\d{3}Z-", re.IGNORECASE)


class DatedRun(NamedTuple):
    header: journal.Header
    started_at: datetime
    writes: list[tuple[datetime, journal.Write]]


@dataclass
class JournalFolder:
    runs: list[DatedRun] = field(default_factory=list)  # oldest first
    errors: list[Message] = field(default_factory=list)  # Each means that changes may be missing.
    other_files: list[str] = field(default_factory=list)


def read_folder(folder: Path) -> JournalFolder:
    """With its subfolders, which is how a pipeline's artifacts arrive."""
    try:
        os.listdir(folder)
    except (OSError, ValueError) as error:
        raise CdsError(
            f"The folder {quoted(folder)} cannot be read: {getattr(error, 'strerror', error)}. "
            "Set cds_journal_dir as it was for the runs that made the changes."
        ) from None
    found = JournalFolder()
    by_id: dict[str, tuple[DatedRun, Path]] = {}
    for path in _files(folder, found.errors):
        if not _is_meant_as_journal(path):
            found.other_files.append(str(path.relative_to(folder)))
            continue
        with collecting(found.errors):
            run = _read(path, found.errors)
            first, first_path = by_id.setdefault(run.header.run, (run, path))
            if first != run:
                by_id[run.header.run] = max((first, first_path), (run, path), key=lambda it: _extent(it[0]))
                raise CdsError(
                    f"{quoted(first_path)} and {quoted(path)} are journals of one run, but differ. Keep the original."
                )
    found.runs = sorted((run for run, _path in by_id.values()), key=lambda run: (run.started_at, run.header.run))
    return found


def find_run(folder: Path, run_id: str) -> Path | None:
    """Among the runs that `read_folder` finds. "last" is the newest that is no undo."""
    paths, wanted = [], fold(run_id).removesuffix(".jsonl")
    for path in _files(folder, []) if os.path.isdir(folder) else ():
        found = _RUN_ID.fullmatch(path.name.lower().removesuffix(".jsonl"))
        if not found and os.path.isfile(path) and _is_meant_as_journal(path):
            with suppress(CdsError):
                found = _RUN_ID.fullmatch(journal.read(path).header.run.lower())
        if found and (found[0] == wanted or (wanted == "last" and found[1] != "undo")):
            paths.append((found[0], path))
    copies = grouped(paths).get(max(paths)[0]) if paths else None
    return max(copies, key=lambda path: os.path.isfile(path) and os.path.getsize(path)) if copies else None


def _files(folder: Path, errors: list[Message]) -> Iterator[Path]:
    def note(error: OSError) -> None:
        text = f"The folder {quoted(error.filename)} cannot be read: {error.strerror}. Check its mode."
        errors.append(Message.error(text))

    for parent, folders, names in os.walk(folder, onerror=note):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        links = [name for name in folders if os.path.islink(Path(parent, name))]  # Not followed, so they are named.
        yield from (Path(parent, name) for name in sorted(names + links) if not name.startswith("."))


def _is_meant_as_journal(path: Path) -> bool:
    """By its name, or if it was renamed, by a key of its first line. UTF-16 has many zeros."""
    if _NAMED_LIKE_A_JOURNAL.search(path.name):
        return True
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return b'"started_at"' in file.read(2**16).replace(b"\0", b"")
    return os.path.isfile(path)  # What cannot be opened may be one.


def _read(path: Path, errors: list[Message]) -> DatedRun:
    what = f"The journal {quoted(path)}"
    if not os.path.isfile(path):  # To open a pipe would wait for ever.
        raise CdsError(f"{what} is no file that can be read. Put the original in its place.")
    header, writes, is_cut_off = journal.read(path)
    run = DatedRun(header, _moment(header.started_at, what), [(_moment(it.at, what), it) for it in writes])
    if is_cut_off:
        errors.append(Message.error(f"{what} breaks off, so its run may have changed more. Use a copy that is whole."))
    return run


def _moment(text: str, what: str) -> datetime:
    with suppress(ValueError, OverflowError):  # Unlike times.parse, this keeps the milliseconds.
        if (moment := datetime.fromisoformat(text)).tzinfo:
            return moment.astimezone(timezone.utc)
    return times.parse(text, f"{what} is damaged: each of its times", "Use a copy that is whole.")


def _extent(run: DatedRun) -> tuple[int, int]:
    """Of two copies, the one that was made later in the run has more."""
    return len(run.writes), sum(not write.is_unconfirmed for _at, write in run.writes)
