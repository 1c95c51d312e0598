# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.audit: compare each tenant with the baseline, and write the report."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ...module_utils._base import times
from ...module_utils._base.text import truncated_list
from ...module_utils._tasks.findings import Findings
from ...module_utils._tasks.reconcile import COMPARING, reconcile
from .._ansible import command_line
from .._baseline.specs import PREFIX, ROLE_SPECS
from .._reports.drift import drift_report
from .._reports.drift_files import write_report
from .._reports.grouping import DRIFT
from .._reports.host_run import HostRun
from .._reports.summary import Summary, Words, cut_lines, summarize_tenants
from .host import BASELINE_OPTIONS, Host, with_result
from .playbook import Preparation, TenantPlaybook

_REPORT = "the report"
_WORDS = Words("In line", "Drifted", DRIFT, is_pending=True, hosts_in=_REPORT, changes_in=_REPORT, coverage_in=_REPORT)
_NOTHING_CHECKED = (
    "Nothing was checked: no entry of the baseline applies to any namespace. Check the spelling and place of the "
    f"{PREFIX} variables, and {PREFIX}exclude_namespaces."
)


class Audit(TenantPlaybook[None, Findings]):
    name = "audit"
    role_variables = tuple(ROLE_SPECS)
    dry_runs_shared_tenants = True

    def run_host(self, host: Host, given: None) -> HostRun[Findings]:
        fails_on_drift = host.variables.setting("cds_fail_on") == "drift"
        params = host.params(BASELINE_OPTIONS)
        run = host.run(partial(reconcile, baseline=host.baseline(params), policy=COMPARING), params)
        if run.result.get("nothing_to_enforce"):  # A tenant that was compared with nothing is not in line.
            return with_result(run, failed=True, msg=_NOTHING_CHECKED, namespaces={}, doubts=[])
        drifted = (run.details or Findings()).drifted_namespaces
        run = with_result(run, changed=False, drifted=bool(drifted))
        if drifted and fails_on_drift and not run.failure:
            return replace(run, finding=f"Drifted: {truncated_list(drifted, _REPORT)}.")
        return run

    def summarize(self, runs: list[HostRun[Findings]], prepared: Preparation[None]) -> Summary:
        report, summary = drift_report(runs, command_line.limit()), summarize_tenants(runs, _WORDS)
        summary.facts |= {"differences": report["totals"]["differences"], "loans": len(report["loans"])}
        if count := len({(it["source"], it["entries"], it["reason"]) for it in report["exceptions"]}):
            summary.lines.append(f"Exceptions in force: {count}")
        if loans := report["loans"]:
            summary.lines += [f"Running loans: {len(loans)}", *cut_lines(list(map(_loan_line, loans)), _REPORT)]
        with summary.catching():
            names = {key: name for run in runs for key, name in run.namespace_names.items()}
            summary.lines.append(f"Report: {write_report(report, self.fleet.folder('cds_report_dir'), names)}")
        if any(run.details.changes for run in runs if run.details and not run.failure):
            summary.lines.append(f"To plan the repair: {self.fleet.next_command('plan', same_scope=True)}")
        return summary

    def abandon(self, error: str) -> None:
        write_report(drift_report([], command_line.limit(), error), self.fleet.folder("cds_report_dir"), {})


def _loan_line(loan: Mapping[str, Any]) -> str:
    why = f" ({loan['reason']})" if loan["reason"] else ""
    place = f"{loan['namespace']['name']} of {loan['host']}"
    return f"  until {times.in_words(loan['expires'])}: {loan['trustee']} in {place}{why}"
