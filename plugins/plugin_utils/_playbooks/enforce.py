# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.enforce: make every change that the baseline calls for."""

from __future__ import annotations

from functools import partial

from ...module_utils._base.errors import CdsError
from ...module_utils._tasks.findings import Findings
from ...module_utils._tasks.reconcile import reconcile
from .._ansible import command_line
from .._baseline.specs import ROLE_SPECS
from .._reports.grouping import MADE, TO_BE_MADE
from .._reports.host_run import HostRun
from .._reports.summary import Summary, Words, summarize_tenants
from .host import BASELINE_OPTIONS, Host
from .playbook import Preparation, TenantPlaybook

_COVERAGE_IN = "the report of cds.access.audit"
_WORDS = Words("In line", "Changed", MADE, changes_in="the journal", coverage_in=_COVERAGE_IN)
_PREVIEW = Words("In line", "Would change", TO_BE_MADE, is_pending=True, coverage_in=_COVERAGE_IN)


class Enforce(TenantPlaybook[None, Findings]):
    name = "enforce"
    role_variables = tuple(ROLE_SPECS)
    writes = True
    dry_runs_shared_tenants = True

    def prepare(self) -> Preparation[None]:
        given = {*self.fleet.context.extra_variables} & {"cds_plan", "cds_plan_digest"}
        # A file of extra variables may well serve the plan playbook too.
        if ignored := sorted(given | (command_line.typed_variables() & {"cds_max_removals"})):
            raise CdsError(
                f"cds.access.enforce makes every change that the baseline calls for, whatever {' and '.join(ignored)} "
                "may say. Use cds.access.plan and cds.access.apply, or leave that out."
            )
        return Preparation()

    def blocks_its_tenant(self, dry_run: HostRun[Findings]) -> bool:
        return any(breach.is_new for breach in (dry_run.details or Findings()).breaches)

    def run_host(self, host: Host, given: None) -> HostRun[Findings]:
        params = host.params(BASELINE_OPTIONS)
        return host.run(partial(reconcile, baseline=host.baseline(params)), params)

    def summarize(self, runs: list[HostRun[Findings]], prepared: Preparation[None]) -> Summary:
        return summarize_tenants(runs, _PREVIEW if self.fleet.context.check_mode else _WORDS)
