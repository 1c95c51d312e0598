# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Calls a function in a new Python process, for controllers where a forked worker cannot use the network."""

from __future__ import annotations

import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ...module_utils._base.errors import CdsError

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
