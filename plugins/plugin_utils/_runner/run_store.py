# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Values that the workers of one play share. They are files in that play's folder, which only this user can open."""

from __future__ import annotations

import hashlib
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from ...module_utils._base.messages import CdsError

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class RunStore(Generic[_Value]):
    folder: Path

    def put(self, key: str, value: _Value) -> None:
        path = self._path(key)
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.with_suffix(".draft").write_bytes(pickle.dumps(value))
            path.with_suffix(".draft").replace(path)
        except OSError as error:
            raise CdsError(
                f"Ansible's local_tmp cannot be written: {error.strerror}. Set ANSIBLE_LOCAL_TEMP."
            ) from None

    def get(self, key: str) -> _Value | None:
        return self._load(path) if (path := self._path(key)).exists() else None

    def values(self) -> list[_Value]:
        return list(map(self._load, sorted(self.folder.glob("*.pickle"))))

    def within(self, key: str) -> RunStore[_Value]:
        return RunStore(self._path(key).with_suffix(""))

    def _load(self, path: Path) -> _Value:
        value: _Value = pickle.loads(path.read_bytes())
        return value

    def _path(self, key: str) -> Path:
        return self.folder / f"{hashlib.sha256(ascii(key).encode()).hexdigest()[:32]}.pickle"
