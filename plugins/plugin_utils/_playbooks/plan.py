# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.plan: work out the changes that the baseline calls for, and store them for approval."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

from ...module_utils._base.errors import CdsError
from ...module_utils._formats.plan import PlannedTenant, StoredPlan
from ...module_utils._tasks.findings import Findings
from ...module_utils._tasks.reconcile import COMPARING, reconcile
from .._ansible import command_line
from .._baseline.specs import ROLE_SPECS
from .._reports.grouping import TO_BE_MADE
from .._reports.host_run import HostRun
from .._reports.plan_files import withdraw_plan, write_plan
from .._reports.summary import Summary, Words, summarize_tenants
from .host import BASELINE_OPTIONS, Host, with_result
from .playbook import Preparation, TenantPlaybook
from .stored_changes import too_many_removals

_JSON = "plan.json"
_WORDS = Words("In line", "To change", TO_BE_MADE, is_pending=True, hosts_in=_JSON, changes_in=_JSON, coverage_in=_JSON)


class MakePlan(TenantPlaybook[None, Findings]):
    name = "plan"
    role_variables = tuple(ROLE_SPECS)
    dry_runs_shared_tenants = True

    def prepare(self) -> Preparation[None]:
        self.abandon("The run that makes it has not finished.")  # If it is killed, no earlier plan looks like its own.
        self.fleet.setting("cds_max_removals")  # A mistake in it stops the run before any request.
        return Preparation()

    def run_host(self, host: Host, given: None) -> HostRun[Findings]:
        params = host.params(BASELINE_OPTIONS, {"strict": True, "impact": True})
        run = host.run(partial(reconcile, baseline=host.baseline(params), policy=COMPARING), params)
        findings = run.details or Findings()
        run = with_result(run, changed=False, drifted=bool(findings.drifted_namespaces))
        if findings.breaches and not run.failure:
            return replace(run, finding="A rule is broken, and the plan does not repair that. See the summary.")
        return run

    def summarize(self, runs: list[HostRun[Findings]], prepared: Preparation[None]) -> Summary:
        summary = summarize_tenants(runs, _WORDS)
        with summary.catching():
            folder = self.fleet.folder("cds_plan_dir")
            if all(run.failure for run in runs):
                withdraw_plan(folder, f"No tenant could be planned. {runs[0].host}: {runs[0].failure}")
            else:
                self._store(StoredPlan.of(list(map(planned_tenant, runs)), command_line.limit()), folder, summary)
        return summary

    def abandon(self, error: str) -> None:
        withdraw_plan(self.fleet.folder("cds_plan_dir"), error)

    def _store(self, plan: StoredPlan, folder: Path, summary: Summary) -> None:
        if clash := next(plan.clashes(), None):
            withdraw_plan(folder, clash)
            raise CdsError(f"{clash} There is no plan to apply.")
        if error := too_many_removals(plan.changing, self.fleet.setting("cds_max_removals")):
            withdraw_plan(folder, error, plan)
            raise CdsError(f"{error} There is no plan to apply. {folder / 'plan.md'} lists them.")
        path = write_plan(folder, plan)
        summary.facts |= {"digest": plan.digest, "changes": plan.totals["changes"], "removals": plan.totals["removals"]}
        summary.published["cds_plan"] = plan.to_statistic()
        command = self.fleet.next_command("apply", cds_plan=command_line.short_path(path), cds_plan_digest=plan.digest)
        summary.lines.append(f"Plan: {path.with_suffix('.md')}")
        summary.lines.append(f"To apply it: {command}" if plan.changing else "It holds no change.")


def planned_tenant(run: HostRun[Findings]) -> PlannedTenant:
    findings, namespaces = run.details or Findings(), {} if run.failure else run.namespaces
    impact = [
        {"namespace": {"id": key, "name": namespace["name"]}, **holder}
        for key, namespace in namespaces.items()
        for holder in namespace.get("impact", ())
    ]
    return PlannedTenant(
        run.host,
        run.result.get("tenant_id"),
        changes=[] if run.failure else findings.changes,
        error=run.failure,
        doubts=[] if run.failure else run.doubts,
        warnings=run.warnings,
        breaches=findings.breaches,
        namespaces=[
            {"id": key, "name": namespace["name"], "covered": not namespace.get("not_covered")}
            for key, namespace in namespaces.items()
        ],
        impact=impact if "impact_gaps" in run.result else None,
        impact_gaps=run.result.get("impact_gaps", []),
    )
