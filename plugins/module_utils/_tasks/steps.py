# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What each playbook does on one tenant. A result's `details` are for the summary and the reports alone."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from .access import review
from .replay import replay
from .restore import restore
from .survey import compare_with_baseline, snapshot
from .task import Result, Task

_STEPS: dict[str, Callable[[Task], Result]] = {
    "baseline": compare_with_baseline,
    "snapshot": snapshot,
    "review": review,
    "restore": restore,
    "apply": partial(replay, spares_later_changes=False),
    "undo": partial(replay, spares_later_changes=True),
}


def run_step(task: Task) -> Result:
    result = _STEPS[task.fleet["step"]](task)
    # Each ansible-core hands a module's warnings on in another form.
    warnings = [task.for_user(warning) for warning in dict.fromkeys(task.concerns.warnings)]
    out_of_scope = {namespace.id: namespace.name for namespace in task.out_of_scope}
    return {**result, "details": {**result.get("details", {}), "warnings": warnings, "out_of_scope": out_of_scope}}
