# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The journal: one file for each run that writes, with one line of JSON for each step.

Every fork of a run appends to the same file. docs/formats.md describes the lines.
"""

from __future__ import annotations

import fcntl
import json
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .._base import times
from .._base.errors import CdsError
from .._base.text import quoted
from .._model.changes import StoredChange
from .._model.namespaces import Namespace
from .disk import private, sync_folder

FORMAT_VERSION = 1
WRITING, WRITTEN = "writing", "written"


@dataclass(frozen=True)
class Journal:
    """One host's pen."""

    path: str
    header: Mapping[str, Any]  # the run's first line
    writer: Mapping[str, Any]  # host, tenant_id and client_id
    is_required: bool  # The user chose the folder.
    warn: Callable[[str], None]

    def writing(self, namespace: Namespace, records: Iterable[StoredChange]) -> None:
        """Returns once the changes would survive a power cut, so that a run that is killed can be undone."""
        if problem := self._append(WRITING, namespace, records):
            advice = "Set cds_journal_dir to a writable folder."
            if self.is_required:
                raise CdsError(f"{problem}, so the ACL was not written. {advice}")
            self.warn(f"{problem}, so this run cannot be undone. {advice}")

    def written(self, namespace: Namespace, records: Iterable[StoredChange], *, is_unconfirmed: bool) -> None:
        if problem := self._append(WRITTEN, namespace, records, unconfirmed=is_unconfirmed):
            self.warn(f"{problem}, so it does not say how the writes ended.")

    def _append(self, event: str, namespace: Namespace, records: Iterable[StoredChange], **more: bool) -> str | None:
        line = {"event": event, "at": times.stamp(times.now()), **self.writer, "namespace_id": namespace.id, **more}
        line["changes"] = [record.to_json() for record in records]
        folder = os.path.dirname(self.path)
        try:
            os.makedirs(folder, mode=0o700, exist_ok=True)
            with open(self.path, "ab", buffering=0, opener=private) as file:
                fcntl.flock(file, fcntl.LOCK_EX)
                size = file.seek(0, os.SEEK_END)
                data = b"".join(map(_encoded, [line] if size else [self.header, line]))
                if file.write(data) != len(data):
                    file.truncate(size)  # Half a line would spoil the next.
                    raise OSError(0, "The disk is full")
                fcntl.flock(file, fcntl.LOCK_UN)
                if event == WRITING:
                    os.fsync(file.fileno())
            if not size:
                sync_folder(folder)
        except (OSError, ValueError) as error:
            return f"The journal in {quoted(folder)} cannot be written ({getattr(error, 'strerror', error)})"
        return None


def _encoded(line: Mapping[str, Any]) -> bytes:
    """Accents stay as they are, so that grep finds a name."""
    return f"{json.dumps(line, ensure_ascii=False)}\n".encode(errors="backslashreplace")
