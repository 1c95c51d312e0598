# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.enforce"""

from __future__ import annotations

from typing import Any

from ....module_utils._base.errors import CdsError
from ..._ansible import command_line
from ..._reports.summary import HostRun, Summary
from ..job import Opening
from ._baseline import BaselineJob


class Enforce(BaselineJob):
    name = "enforce"
    writes = True

    def open(self) -> Opening:
        given = {*self.fleet.stage.extra_variables} & {"cds_plan", "cds_plan_digest"}
        # A file of extra variables may well serve the plan playbook too.
        if ignored := sorted(given | (command_line.typed_variables() & {"cds_max_removals"})):
            raise CdsError(
                f"cds.access.enforce makes every change that the baseline calls for, whatever {' and '.join(ignored)} "
                "may say. Use cds.access.plan and cds.access.apply, or leave that out."
            )
        return Opening()

    def close(self, runs: list[HostRun], notes: dict[str, Any]) -> Summary:
        is_preview = self.fleet.stage.check_mode
        words = "In line", "Would change" if is_preview else "Changed"
        return Summary(runs, *words, is_pending=is_preview, coverage_in="the report of cds.access.audit")
