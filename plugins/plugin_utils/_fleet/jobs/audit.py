# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.audit"""

from __future__ import annotations

from typing import Any

from ....module_utils._tasks.module import secrets_in
from ....module_utils._tasks.task import Result
from ..._ansible import command_line
from ..._reports.drift import findings
from ..._reports.drift_files import write_report
from ..._reports.summary import HostRun, Summary
from ..baseline import in_sentences
from ..specs import PREFIX, SCOPE
from ..variables import Variables
from ._baseline import BaselineJob

_NOTHING_CHECKED = (
    "Nothing was checked: no entry of the baseline applies to any namespace. Check the spelling and place of the "
    f"{PREFIX} variables, and {PREFIX}exclude_namespaces."
)


class Audit(BaselineJob):
    name = "audit"

    def options(self, variables: Variables) -> dict[str, Any]:
        variables.setting("cds_fail_on")  # A slip in it fails before any request.
        self._options = super().options(variables)
        return self._options

    def after(self, variables: Variables, run: HostRun) -> Result:
        fails_on_drift = variables.setting("cds_fail_on") == "drift"
        run.details["scope"] = variables.options(SCOPE)
        if "changes" in run.details:  # The module has accepted the baseline, so it has the right form.
            hide = secrets_in(self._options).hide
            run.details["baseline"] = list(map(hide, in_sentences(self._options, run.namespace_names)))
        if run.result.get("nothing_to_enforce"):  # A tenant that was compared with nothing is not in line.
            return {**run.result, "failed": True, "msg": _NOTHING_CHECKED, "namespaces": {}, "doubts": []}
        run.details["fails_for_drift"] = bool(run.details.get("changes")) and fails_on_drift
        return super().after(variables, run)

    def close(self, runs: list[HostRun], notes: dict[str, Any]) -> Summary:
        report = findings(runs, command_line.limit())
        summary = Summary(runs, "In line", "Drifted", is_pending=True, rest_in="the report", coverage_in="the report")
        summary.facts["differences"] = report["totals"]["differences"]
        summary.add_loans(report["loans"])
        with summary.catching():
            names = {key: name for run in runs for key, name in run.namespace_names.items()}
            summary.ending.append(f"Report: {write_report(report, self.fleet.folder('cds_report_dir'), names)}")
        if summary.changed:
            summary.ending.append(f"To plan the repair: {self.fleet.next_command('plan', same_scope=True)}")
        return summary

    def abandon(self, error: str) -> None:
        write_report(findings([], command_line.limit(), error), self.fleet.folder("cds_report_dir"), {})
