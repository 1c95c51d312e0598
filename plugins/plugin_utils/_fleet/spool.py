# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What the workers of one play tell each other. It lives in a folder of that play's, so no other play's can mix in."""

from __future__ import annotations

import fcntl
import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...module_utils._base.errors import CdsError


class Spool:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def put(self, kind: str, host: str, value: object) -> None:
        self._write(self._path(kind, host), value)

    def get(self, kind: str, host: str) -> Any:
        """None if nothing was put."""
        return _read(self._path(kind, host))

    def once(self, make: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        """The first worker to ask makes the value, and the others wait for it."""
        path = self.folder / "once.json"
        self._write(self.folder / "lock", None)
        with open(self.folder / "lock") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if (value := _read(path)) is None:
                self._write(path, value := make())
        return dict(value)

    def _path(self, kind: str, host: str) -> Path:
        return self.folder / f"{kind}-{hashlib.sha256(ascii(host).encode()).hexdigest()[:32]}.json"

    def _write(self, path: Path, value: object) -> None:
        try:
            self.folder.mkdir(exist_ok=True)
            path.write_text(json.dumps(value))
        except OSError as error:
            raise CdsError(
                f"Ansible's local_tmp cannot be written: {error.strerror}. Set ANSIBLE_LOCAL_TEMP."
            ) from None


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_text())
    except (FileNotFoundError, ValueError):  # A worker that was killed may have left half a file.
        return None
