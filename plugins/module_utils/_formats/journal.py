# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The journal: one file for each run that writes, with one line of JSON for each step.

Every fork of a run appends to the same file. docs/formats.md describes the lines.
"""

from __future__ import annotations

import fcntl
import json
import os
import re
import secrets
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from .._base import times
from .._base.documents import read_text
from .._base.durable_files import private, share_with_folders_group, sync_folder
from .._base.errors import CdsError
from .._base.limits import MAX_STORED_MEBIBYTES
from .._base.masking import Secrets
from .._base.names import fold
from .._base.text import quoted
from .._model.acl import COLLECTION
from .._model.stored_change import StoredChange
from . import change as _change
from .stored_file import as_text, is_ours, read_key

_FORMAT_VERSION = 1
_WRITING = "writing"
_WRITTEN = "written"
_SUFFIX = ".jsonl"
_NOTE = "note"
_UNKNOWN_TENANT = "unknown"
_NOTE_KEY = f'"{_NOTE}"'.encode()
_START_OF_STEP = b'{"event": '
_START_OF_VALUE = re.compile(r"[^\s\x00]")


@dataclass(frozen=True)
class Header:
    """The first line. Every field is written, and is read back as `_READERS_BY_TYPE` says for its type."""

    run: str
    playbook: str
    started_at: str
    who: Mapping[str, str] = field(default_factory=dict)
    reason: str | None = None
    plan_digest: str | None = None
    undoes: str | None = None
    follows: str | None = None  # the latest time in the folder when the run began, by whichever clock gave it
    plan_made_at: str | None = None  # It tells two plans with the same changes apart, whatever the clocks say.

    @classmethod
    def begin(cls, playbook: str) -> Header:
        now = times.now()
        run_id = f"{times.in_file_name(now)}-{playbook}-{secrets.token_hex(4)}"
        return cls(run_id, playbook, times.stamp(now))


def _texts_by_key(value: object) -> dict[str, str]:
    if not isinstance(value, dict):
        return {}
    return {key: str(item) for key, item in value.items()}


_READERS_BY_TYPE: dict[object, Callable[[object], Any]] = {
    "str": str,
    "str | None": str,
    "Mapping[str, str]": _texts_by_key,
}
# A field of any other type fails here, on import, until its type has a reader.
_HEADER_READERS = {header_field.name: _READERS_BY_TYPE[header_field.type] for header_field in fields(Header)}


class Writer(NamedTuple):
    """Who writes to which ACL."""

    host: str
    tenant_id: str
    client_id: str | None
    namespace_id: str


class Write(NamedTuple):
    """What one host did to one ACL."""

    writer: Writer  # with the tenant's id in lower case
    at: str  # of its last PUT. That time is taken within the ACL's lock, so it orders the writes of all runs.
    changes: list[StoredChange]
    ended_at: str
    is_unconfirmed: bool  # No read has shown it, or the run was killed before it could say.


class Note(NamedTuple):
    """What a run records about one host apart from its writes, such as a block. A host's last note counts."""

    host: str
    tenant_id: str | None  # None if the host's settings were at fault
    content: Any


class PastRun(NamedTuple):
    header: Header
    writes: list[Write]  # in the order that they were made
    is_cut_off: bool
    notes: Sequence[Note]
    step_count: int


@dataclass(frozen=True)
class Journal:
    """Appends to a run's journal. The file appears with the first write or note."""

    folder: Path
    header: Header

    @property
    def path(self) -> Path:
        return self.folder / f"{self.header.run}{_SUFFIX}"

    def can_be_written(self) -> bool:
        """Tries it out, and leaves nothing behind."""
        existing = next(folder for folder in (self.folder, *self.folder.parents) if os.path.lexists(folder))
        with suppress(OSError, ValueError), tempfile.TemporaryFile(dir=existing, buffering=0) as file:
            return bool(file.write(b"\n"))
        return False

    def writing(self, writer: Writer, changes: Iterable[StoredChange]) -> None:
        """Returns once the changes would survive a power cut, so that a run that is killed can be undone."""
        self._append([_step(_WRITING, writer, changes)], must_last=True)

    def written(self, writer: Writer, changes: Iterable[StoredChange], *, is_unconfirmed: bool) -> None:
        self._append([_step(_WRITTEN, writer, changes, unconfirmed=is_unconfirmed)], must_last=False)

    def note(self, notes: Iterable[Note]) -> None:
        """A note has the form of a write with no changes, so that release 1.3.0 opens the journal."""
        steps = []
        for note in notes:
            writer = Writer(note.host, note.tenant_id or _UNKNOWN_TENANT, client_id=None, namespace_id="*")
            steps.append(_step(_WRITTEN, writer, [], unconfirmed=False) | {_NOTE: note.content})
        if steps:
            self._append(steps, must_last=True)

    def masked(self, secrets: Secrets) -> Journal:
        """People paste secrets into reasons."""
        return replace(self, header=replace(self.header, reason=secrets.hide_in(self.header.reason)))

    def close(self) -> bool:
        """Does it hold anything? A first line that found no room has left an empty file, which is removed."""
        with suppress(OSError, ValueError):
            if self.path.stat().st_size:
                return True
            self.path.unlink()
        return False

    def _append(self, steps: list[dict[str, Any]], *, must_last: bool) -> None:
        header = {"format_version": _FORMAT_VERSION, "collection": COLLECTION, **asdict(self.header)}
        try:
            os.makedirs(self.folder, mode=0o700, exist_ok=True)
            with open(self.path, "ab", buffering=0, opener=private) as file:
                fcntl.flock(file, fcntl.LOCK_EX)
                size = file.seek(0, os.SEEK_END)
                data = b"".join(map(_encoded, steps))
                if not size:
                    share_with_folders_group(file.fileno(), self.folder)
                    data = _encoded(header) + data
                if file.write(data) != len(data):
                    file.truncate(size)  # Half a line would spoil the next.
                    raise OSError(0, "The disk is full")
                fcntl.flock(file, fcntl.LOCK_UN)
                if must_last:
                    os.fsync(file.fileno())
            if not size:
                sync_folder(str(self.folder))
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise CdsError(f"The journal in {quoted(self.folder)} cannot be written ({cause})") from None


def _step(event: str, writer: Writer, changes: Iterable[StoredChange], **more: bool) -> dict[str, Any]:
    at = times.exact_stamp(times.now())
    return {"event": event, "at": at, **writer._asdict(), **more, "changes": list(map(_change.to_json, changes))}


def read(path: Path, *, with_writes: bool = True) -> PastRun:
    """Without its writes, a journal is read many times faster."""
    what = f"The journal {quoted(path)}"
    text = read_text(str(path), what, MAX_STORED_MEBIBYTES)
    lines = list(_json_values(text, what))
    first: Any = lines[0] if lines else None
    if not is_ours(first, _FORMAT_VERSION, what) or not isinstance(first.get("run"), str):
        raise CdsError(f"{quoted(path)} is not a journal of cds.access. Give a file from cds_journal_dir.")

    steps = lines[1:]
    is_cut_off = not steps  # The first line is never written alone.
    if steps and steps[-1] is None:
        is_cut_off = True
        steps.pop()
    # A host announces its write while it holds the ACL's lock, so the first lines are in the order of the writes.
    writes: dict[Writer, Write] = {}
    notes: dict[str, Note] = {}
    for number, step in enumerate(steps, start=2):
        try:
            if isinstance(step, dict) and _NOTE in step:
                note = _parse_note(step, f"{what}, at step {number},")
                notes[note.host] = note
            elif with_writes:
                write = _parse_step(step, f"{what}, at step {number},", writes)
                writes[write.writer] = write
        except CdsError as error:
            raise CdsError(f"{error} Use a copy that is whole, or restore a backup.") from None
    return PastRun(_parse_header(first), list(writes.values()), is_cut_off, list(notes.values()), len(steps))


def fullest(copies: Iterable[PastRun]) -> PastRun:
    """A journal only grows, so of several copies, the one that was made last has the most steps."""
    return max(copies, key=lambda run: run.step_count)


def skim_notes(path: str, *, until_first_write: bool = False) -> dict[str, Any] | None:
    """What the last note of each host holds, found without decoding any write.

    None unless the lines are laid out as a run writes them. `read` then opens the file, or says what is wrong.
    """
    try:
        if not os.path.isfile(path) or os.path.getsize(path) > MAX_STORED_MEBIBYTES * 2**20:
            return None
        with open(path, "rb", buffering=2**16) as file:
            header = json.loads(file.readline())
            note_lines = []
            is_cut_off = True
            for line in file:
                is_cut_off = not (line.startswith(_START_OF_STEP) and line.endswith(b"}\n"))
                if is_cut_off:
                    break
                if _NOTE_KEY in line:
                    note_lines.append(line)
                elif until_first_write:
                    break
        if is_cut_off or not is_ours(header, _FORMAT_VERSION, ""):
            return None
        steps = json.loads(b"[" + b",".join(note_lines) + b"]")
        return {step["host"]: step[_NOTE] for step in steps}
    except (OSError, ValueError, RecursionError, KeyError, TypeError, CdsError):
        return None


def _parse_note(step: Mapping[str, Any], what: str) -> Note:
    writer = _parse_writer(step, what)
    return Note(writer.host, None if writer.tenant_id == _UNKNOWN_TENANT else writer.tenant_id, step[_NOTE])


def _parse_header(line: Mapping[str, Any]) -> Header:
    """A field that the line leaves out has its default, or else is empty."""
    values: dict[str, Any] = {"playbook": "", "started_at": ""}
    for name, read_value in _HEADER_READERS.items():
        if line.get(name) is not None:
            values[name] = read_value(line[name])
    return Header(**values)


def _parse_step(step: Any, what: str, earlier_writes: Mapping[Writer, Write]) -> Write:
    """The write as it stands after this step."""
    event = read_key(step, "event", _as_event, what)
    writer = _parse_writer(step, what)
    changes = [_change.parse(item, what) for item in read_key(step, "changes", list, what)]
    step_at = str(step.get("at") or "")
    earlier = earlier_writes.get(writer)
    if event == _WRITTEN:
        put_at = earlier.at if earlier else step_at
        return Write(writer, put_at, changes, ended_at=step_at, is_unconfirmed=step.get("unconfirmed") is True)
    if earlier:  # A write that never said how it ended may have landed.
        latest_by_subject = {change.subject: change for change in (*earlier.changes, *changes)}
        changes = list(latest_by_subject.values())
    return Write(writer, step_at, changes, ended_at=step_at, is_unconfirmed=True)


def _as_event(value: object) -> str:
    if value not in (_WRITING, _WRITTEN):
        raise ValueError
    return str(value)


def _parse_writer(step: Any, what: str) -> Writer:
    client_id = step.get("client_id") or None
    if client_id:
        client_id = str(client_id)
    return Writer(
        host=read_key(step, "host", as_text, what),
        tenant_id=fold(read_key(step, "tenant_id", as_text, what)),
        client_id=client_id,
        namespace_id=read_key(step, "namespace_id", as_text, what),
    )


def _encoded(line: Mapping[str, Any]) -> bytes:
    """Accents stay as they are, so that grep finds a name."""
    return f"{json.dumps(line, ensure_ascii=False)}\n".encode(errors="backslashreplace")


def _json_values(text: str, what: str) -> Iterator[Any]:
    """The values in a text, however they are indented. None stands for a last line that a power cut left unfinished."""
    decoder = json.JSONDecoder()
    position = 0
    while match := _START_OF_VALUE.search(text, position):
        start = match.start()
        try:
            value, position = decoder.raw_decode(text, start)
        except (ValueError, RecursionError):
            if "\n" not in text[start:]:
                yield None
                return
            line = text.count("\n", 0, start) + 1
            raise CdsError(f"{what} is not valid JSON at line {line}. Use a copy that is whole.") from None
        items = value if isinstance(value, list) else [value]  # Tools such as jq -s gather the lines in a list.
        for item in items:
            yield {} if item is None else item  # A null is damage, and must not pass for an unfinished line.
