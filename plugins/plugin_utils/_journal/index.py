# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Which files a journal folder holds. It goes by their names, since a folder may hold years of runs."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ...module_utils._base.documents import read_text
from ...module_utils._base.errors import CdsError
from ...module_utils._base.limits import MAX_STORED_MEBIBYTES
from ...module_utils._base.messages import Message
from ...module_utils._base.names import fold
from ...module_utils._base.text import quoted
from ...module_utils._formats import journal
from ...module_utils._formats.journal import PastRun

# Release 1.2.0 takes no file of these two names for a journal.
RECORD_NAME = re.compile(r"audit_(\d{8}T\d{6}\.\d{3}Z)_[0-9a-f]{8}", re.IGNORECASE)
TAKEOVER_NAME = re.compile(r"takeover_\d{8}T\d{6}\.\d{3}Z_[0-9a-f]{8}", re.IGNORECASE)
TIME_IN_RECORD_NAME = "%Y%m%dT%H%M%S.%fZ"
# What the role writes while a block stands. Unlike a playbook's, nobody has been shown its id.
ROLE_RUN = "role"
# The time comes first, so the ids alone tell the newest run.
_RUN_ID = re.compile(r"\d{8}t\d{6}\.\d{3}z-(?P<playbook>.+?)-[0-9a-f]{8}")
_NAMED_LIKE_A_JOURNAL = re.compile(r"\.jsonl|\d{8}T\d{6}\.\d{3}Z-", re.IGNORECASE)


class RunFile(NamedTuple):
    run_id: str  # in lower case
    playbook: str
    copies: list[str]  # their paths

    def skim_notes(self, *, until_first_write: bool = False) -> dict[str, Any] | None:
        if len(self.copies) > 1:
            return None
        return journal.skim_notes(self.copies[0], until_first_write=until_first_write)

    def may_mention(self, texts: Collection[str]) -> bool:
        """Far quicker than decoding the journal. The texts are in lower case."""
        if len(self.copies) > 1:
            return True
        require_a_file(Path(self.copies[0]))
        content = read_text(self.copies[0], "", MAX_STORED_MEBIBYTES).lower()
        return any(text in content for text in texts)

    def read(self, *, with_writes: bool = True) -> PastRun:
        """Of several copies, the fullest that can be read. If none can, the error is that of the first."""
        readable = []
        errors = []
        for path in map(Path, self.copies):
            try:
                require_a_file(path)
                # Damage in a write must count against a copy, or another than the undo's might be chosen.
                readable.append(journal.read(path, with_writes=with_writes or len(self.copies) > 1))
            except CdsError as error:
                errors.append(error)
        if not readable:
            raise errors[0]
        return journal.fullest(readable)


class JournalIndex(NamedTuple):
    runs: list[RunFile]  # the oldest first
    takeovers: list[Path]
    errors: list[Message]  # for each folder that cannot be listed

    @classmethod
    def of(cls, folder: Path, playbooks: Collection[str] | None = None) -> JournalIndex:
        """With the runs of these playbooks, or of all. A folder that is not there holds nothing."""
        if not _may_be_a_folder(folder):
            return cls([], [], [])
        runs: dict[str, RunFile] = {}
        takeovers = []
        errors: list[Message] = []
        for parent, name in files_in(folder, errors):
            if run_id := _run_id_of(parent, name):
                if playbooks is not None and run_id["playbook"] not in playbooks:
                    continue
                if run_id.group() not in runs:
                    runs[run_id.group()] = RunFile(run_id.group(), run_id["playbook"], [])
                runs[run_id.group()].copies.append(f"{parent}/{name}")
            elif TAKEOVER_NAME.search(name):
                takeovers.append(Path(parent, name))
        return cls([runs[run_id] for run_id in sorted(runs)], takeovers, errors)


def find_run(folder: Path, run_id: str) -> RunFile | None:
    """The id "last" stands for the newest run of a playbook other than undo."""
    wanted = fold(run_id).removesuffix(".jsonl")
    for run in reversed(JournalIndex.of(folder).runs):
        if run.run_id == wanted or (wanted == "last" and run.playbook not in ("undo", ROLE_RUN)):
            return run
    return None


def files_in(folder: Path, errors: list[Message]) -> Iterator[tuple[str, str]]:
    """Each file's folder and name. Subfolders count too, since that is how a pipeline's artifacts arrive."""

    def note(error: OSError) -> None:
        text = f"The folder {quoted(error.filename)} cannot be read: {error.strerror}. Check its mode."
        errors.append(Message.error(text))

    for parent, folders, names in os.walk(folder, onerror=note):
        # At the top of a volume, lost+found is only for root to read.
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name != "lost+found")
        links = [name for name in folders if os.path.islink(Path(parent, name))]  # Not followed, so they are named.
        yield from ((parent, name) for name in sorted(names + links) if not name.startswith("."))


def require_a_file(path: Path) -> None:
    if not os.path.isfile(path):  # To open a pipe would wait for ever.
        raise CdsError(f"{quoted(path)} is no file that can be read. Put the original in its place.")


def is_meant_as_journal(path: Path) -> bool:
    """By its name, or if it was renamed, by a key of its first line. UTF-16 has many zeros."""
    if _NAMED_LIKE_A_JOURNAL.search(path.name):
        return True
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return b'"started_at"' in file.read(2**16).replace(b"\0", b"")
    return os.path.isfile(path)  # What cannot be opened may be one.


def is_meant_as_record(name: str) -> bool:
    return bool(RECORD_NAME.search(name)) or name.endswith(".json.gz")


def _may_be_a_folder(path: Path) -> bool:
    try:
        return stat.S_ISDIR(os.stat(path).st_mode)
    except PermissionError:  # Listing it will report that.
        return True
    except (OSError, ValueError):
        return False


def _run_id_of(parent: str, name: str) -> re.Match[str] | None:
    """In lower case. It is the file's name, or if the file was renamed, it stands in the first line."""
    if whole_name := _RUN_ID.fullmatch(name.lower().removesuffix(".jsonl")):
        return whole_name
    if is_meant_as_record(name) or TAKEOVER_NAME.search(name):
        return None
    path = Path(parent, name)
    if os.path.isfile(path) and is_meant_as_journal(path):
        with suppress(CdsError):
            return _RUN_ID.fullmatch(journal.read(path, with_writes=False).header.run.lower())
    return _RUN_ID.search(name.lower())  # A damaged copy, such as "… (1).jsonl", must not pass unnoticed.
