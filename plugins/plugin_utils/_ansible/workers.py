# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Ansible's workers: what is done before they fork, what they share, and what to do where they have no network."""

from __future__ import annotations

import fcntl
import gc
import hashlib
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO, Generic, TypeVar

from ansible.parsing.vault import VaultLib
from ansible.plugins.action import ActionBase
from ansible.plugins.loader import filter_loader, test_loader
from jinja2 import Environment

from ...module_utils._base.messages import CdsError
from ...module_utils._service.transport import HAS_REQUESTS, default_ca_path, tls_context
from ...module_utils._writing.interruption import prepare_for_forks

# On macOS, networking in a forked process can crash it.
CAN_RUN_HERE = HAS_REQUESTS and sys.platform != "darwin"
# Marks the last layer of a task's environment as ours: the one that blanks its secrets.
BLANKED = "CDS_SECRETS_ARE_IN_ARGUMENTS"


@cache
def preload() -> None:
    prepare_for_forks()
    filter_loader.get("default")  # Any one filter or test loads them all.
    test_loader.get("defined")
    Environment(trim_blocks=True).parse("")  # Jinja builds its lexer once for these settings, which are Ansible's.
    if CAN_RUN_HERE:
        with suppress(CdsError):
            tls_context(default_ca_path())
    # A worker's garbage collector would touch every object, and so copy all of the controller's memory.
    gc.freeze()


_Value = TypeVar("_Value")

_PROGRAM = f"""
import pickle, sys
sys.path[0] = sys.argv[1]
try:
    pickle.dump(pickle.load(sys.stdin.buffer)(), sys.stdout.buffer)
except KeyboardInterrupt:
    sys.exit({128 + signal.SIGINT})
"""


def call_in_own_process(function: Callable[[], _Value]) -> _Value:
    """The function holds secrets, so it travels through a pipe."""
    collections = next(folder for folder in Path(__file__).parents if folder.name == "ansible_collections")
    command = [sys.executable, "-c", _PROGRAM, str(collections.parent)]
    process = subprocess.run(command, input=pickle.dumps(function), stdout=subprocess.PIPE, check=False)
    if process.returncode:
        raise CdsError(
            f"The process for this tenant ended with status {process.returncode}. Audit to see what it holds."
        )
    answer: _Value = pickle.loads(process.stdout)
    return answer


@dataclass(frozen=True)
class RunStore(Generic[_Value]):
    """Values that the workers of one play share, as files in a folder that only this user can open."""

    folder: Path

    def put(self, key: str, value: _Value) -> None:
        path = self._path(key)
        with self._open(path.with_suffix(".draft")) as file:
            pickler = pickle.Pickler(file)
            # Before ansible-core 2.19, an encrypted value carries Vault's passwords with it.
            pickler.dispatch_table = {VaultLib: lambda _vault: (VaultLib, ())}
            pickler.dump(value)
        path.with_suffix(".draft").replace(path)

    def once(self, key: str, make: Callable[[], _Value]) -> _Value:
        """The first worker to ask makes the value, and the others wait for it."""
        with self._open(self._path(key).with_suffix(".lock")) as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if (value := self.get(key)) is None:
                self.put(key, value := make())
        return value

    def get(self, key: str) -> _Value | None:
        return pickle.loads(path.read_bytes()) if (path := self._path(key)).exists() else None

    def values(self) -> list[_Value]:
        return [pickle.loads(path.read_bytes()) for path in sorted(self.folder.glob("*.pickle"))]

    def within(self, key: str) -> RunStore[_Value]:
        return RunStore(self._path(key).with_suffix(""))

    def _path(self, key: str) -> Path:
        return self.folder / f"{hashlib.sha256(ascii(key).encode()).hexdigest()[:32]}.pickle"

    @contextmanager
    def _open(self, path: Path) -> Iterator[BinaryIO]:
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with path.open("wb") as file:
                yield file
        except OSError as error:
            raise CdsError(
                f"Ansible's local_tmp cannot be written: {error.strerror}. Set ANSIBLE_LOCAL_TEMP."
            ) from None


class PreloadedAction(ActionBase):
    _supports_check_mode = True

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.__name__ == "ActionModule":
            preload()  # Ansible imports a task's action plugin before it forks.

    def task_environment(self) -> dict[str, str]:
        layers = self._task.environment or []
        if layers and isinstance(layers[-1], dict) and BLANKED in layers[-1]:  # Left by the last try of `until`.
            self._task.environment = layers[:-1]
        templated: dict[str, Any] = {}
        self._compute_environment_string(templated)  # type: ignore[no-untyped-call]
        return {str(name): str(value) for name, value in templated.items()}
