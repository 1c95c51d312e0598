# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.enforce: make every change that the baseline calls for."""

from __future__ import annotations

from dataclasses import replace

from ...module_utils._base.errors import CdsError
from ...module_utils._tasks.host_run import HostRun
from ...module_utils._tasks.reconcile import reconcile
from ...module_utils._tasks.task import Task
from .._ansible import command_line
from .._output.sentences import MADE, TO_BE_MADE
from .._output.summary import Words
from .._runner.playbook import Preparation, TenantPlaybook

_COVERAGE_IN = "the report of cds.access.audit"


class Enforce(TenantPlaybook[None, None]):
    words = Words("In line", "Changed", MADE, changes_in="the journal", coverage_in=_COVERAGE_IN)
    check_mode_words = Words("In line", "Would change", TO_BE_MADE, is_pending=True, coverage_in=_COVERAGE_IN)
    writes = True
    dry_runs_shared_tenants = True

    @property
    def enforces_whole_baseline(self) -> bool:
        return not self.fleet.setting("cds_revoke_only")

    def prepare(self) -> Preparation[None]:
        given = self.fleet.context.extra_variables.keys() & {"cds_plan", "cds_plan_digest"}
        # In a file of extra variables, the limit may well be meant for the plan playbook.
        if "cds_max_removals" in command_line.typed_variables():
            given.add("cds_max_removals")
        if ignored := sorted(given):
            raise CdsError(
                f"cds.access.enforce makes every change that the baseline calls for, whatever {' and '.join(ignored)} "
                "may say. Use cds.access.plan and cds.access.apply, or leave that out."
            )
        return Preparation()

    def stops_other_hosts(self, dry_run: HostRun[None]) -> bool:
        return any(breach.is_new for breach in dry_run.breaches)

    def run_host(self, task: Task, given: None) -> HostRun[None]:
        task.baseline = replace(task.baseline, revokes_only=self.fleet.setting("cds_revoke_only"))
        return self.fleet.run(task, reconcile)
