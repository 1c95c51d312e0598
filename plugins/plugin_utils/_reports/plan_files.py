# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""plan.json and plan.md, which always come from one run."""

from __future__ import annotations

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import quoted
from ...module_utils._formats.plan import StoredPlan
from .files import replace_file
from .plan_markdown import no_plan, to_markdown

_VARIABLE = "cds_plan_dir"


def write_plan(folder: Path, plan: StoredPlan) -> Path:
    """Returns the path of plan.json. Both files are private, since the impact names people."""
    with _locked(folder):
        replace_file(folder / "plan.md", to_markdown(plan), _VARIABLE, private=True)
        replace_file(folder / "plan.json", json.dumps(plan.to_json(), indent=2) + "\n", _VARIABLE, private=True)
    return folder / "plan.json"


def withdraw_plan(folder: Path, why: str, refused: StoredPlan | None = None) -> None:
    """Leave nothing to apply, and a plan.md that says why."""
    with _locked(folder):
        replace_file(
            folder / "plan.md", to_markdown(refused, why) if refused else no_plan(why), _VARIABLE, private=True
        )
        try:
            (folder / "plan.json").unlink(missing_ok=True)
        except OSError as error:
            raise CdsError(f"The earlier plan in {quoted(folder)} cannot be removed: {error.strerror}.") from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with ExitStack() as stack:
        with suppress(OSError):  # Writing will say what is wrong with the folder.
            folder.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
