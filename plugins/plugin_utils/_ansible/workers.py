# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Ansible's workers: what is done once before they fork, and what to do where they cannot use the network."""

from __future__ import annotations

import gc
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from ansible.plugins.loader import filter_loader, test_loader
from jinja2 import Environment

from ...module_utils._base.messages import CdsError
from ...module_utils._service.transport import HAS_REQUESTS, default_ca_path, tls_context
from ...module_utils._writing.interruption import prepare_for_forks

# On macOS, networking in a forked process can crash it.
CAN_RUN_HERE = HAS_REQUESTS and sys.platform != "darwin"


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


_Answer = TypeVar("_Answer")

_PROGRAM = f"""
import pickle, sys
sys.path[0] = sys.argv[1]
try:
    pickle.dump(pickle.load(sys.stdin.buffer)(), sys.stdout.buffer)
except KeyboardInterrupt:
    sys.exit({128 + signal.SIGINT})
"""


def call_in_own_process(function: Callable[[], _Answer]) -> _Answer:
    """The function holds secrets, so it travels through a pipe."""
    collections = next(folder for folder in Path(__file__).parents if folder.name == "ansible_collections")
    command = [sys.executable, "-c", _PROGRAM, str(collections.parent)]
    process = subprocess.run(command, input=pickle.dumps(function), stdout=subprocess.PIPE, check=False)
    if process.returncode:
        raise CdsError(
            f"The process for this tenant ended with status {process.returncode}. Audit to see what it holds."
        )
    answer: _Answer = pickle.loads(process.stdout)
    return answer
