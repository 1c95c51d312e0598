# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Values that the workers of one play share. They are files in that play's folder, which only this user can open."""

from __future__ import annotations

import fcntl
import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Generic, TypeVar

from ...module_utils._base.errors import CdsError

_Value = TypeVar("_Value")


class RunStore(Generic[_Value]):
    def __init__(self, folder: Path, kind: str) -> None:
        self._folder = folder
        self._kind = kind

    def put(self, key: str, value: _Value) -> None:
        with self._writing():
            self._path(key).write_bytes(pickle.dumps(value))

    def get(self, key: str) -> _Value | None:
        try:
            value: _Value = pickle.loads(self._path(key).read_bytes())
        except (FileNotFoundError, EOFError, pickle.UnpicklingError):  # A killed worker may leave half a file.
            return None
        return value

    def once(self, make: Callable[[], _Value]) -> _Value:
        """The first worker to ask makes the value, and the others wait for it."""
        with self._writing():
            lock = (self._folder / f"{self._kind}.lock").open("a")
        with lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if (value := self.get("")) is None:
                self.put("", value := make())
        return value

    def _path(self, key: str) -> Path:
        return self._folder / f"{self._kind}-{hashlib.sha256(ascii(key).encode()).hexdigest()[:32]}"

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            self._folder.mkdir(mode=0o700, exist_ok=True)
            yield
        except OSError as error:
            raise CdsError(
                f"Ansible's local_tmp cannot be written: {error.strerror}. Set ANSIBLE_LOCAL_TEMP."
            ) from None
