# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What the jobs that compare a tenant with the baseline share."""

from __future__ import annotations

from typing import Any

from ....module_utils._tasks.task import Result
from ..._ansible import output
from ..._reports.summary import HostRun
from ..baseline import baseline_options
from ..job import Job
from ..specs import ROLE_SPECS
from ..variables import Variables


class BaselineJob(Job):
    step = "baseline"
    role_variables = tuple(ROLE_SPECS)
    rehearses_twins = True

    def options(self, variables: Variables) -> dict[str, Any]:
        return baseline_options(variables)

    def after(self, variables: Variables, run: HostRun) -> Result:
        if self.writes:
            return run.result
        output.show_diff(run.result.get("diff", []))
        return {**run.result, "changed": False, "drifted": bool(run.details.get("changes"))}
