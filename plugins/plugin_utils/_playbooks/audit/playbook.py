# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.audit: compare each tenant with the baseline, and write the report."""

from __future__ import annotations

from dataclasses import replace

from ....module_utils._base import times
from ....module_utils._base.errors import CdsError, collecting
from ....module_utils._base.messages import Level, Message, at_level
from ....module_utils._base.text import truncated_list
from ....module_utils._model.acl import Access
from ....module_utils._model.rights import to_prose
from ....module_utils._tasks.host_run import HostRun
from ....module_utils._tasks.reconcile import COMPARING, NOTHING_TO_ENFORCE, host_run_of, plan_and_write
from ....module_utils._tasks.task import Task
from ..._ansible import command_line
from ..._baseline.specs import PREFIX
from ..._journal.audit_record import describe_reads
from ..._output.baseline_description import BaselineDescription, RunningLoan
from ..._output.due_dates import due_soon
from ..._output.exception_status import summary_lines
from ..._output.listing import listing_of
from ..._output.sentences import DRIFT
from ..._output.summary import Summary, Words, cut_lines
from ..._runner.journal_location import FOLDER
from ..._runner.journaling import latest_time_in
from ..._runner.next_command import next_command
from ..._runner.playbook import Preparation, TenantPlaybook
from ..._runner.unchecked_hosts import UncheckedHosts
from .records import put_on_record, warn_of_unlisted_namespaces
from .report import DriftReport
from .unchecked import with_unchecked

_REPORT = "the report"
_NOTHING_CHECKED = (
    "Nothing was checked: no entry of the baseline applies to any namespace. Check the spelling and place of the "
    f"{PREFIX} variables, and {PREFIX}exclude_namespaces."
)


class Audit(TenantPlaybook[None, BaselineDescription]):
    words = Words(
        "In line",
        "Drifted",
        DRIFT,
        is_pending=True,
        is_audit=True,
        hosts_in=_REPORT,
        changes_in=_REPORT,
        coverage_in=_REPORT,
    )
    dry_runs_shared_tenants = True

    def prepare(self) -> Preparation[None]:
        return Preparation(follows=latest_time_in(self.fleet.folder(FOLDER)))

    def run_host(self, task: Task, given: None) -> HostRun[BaselineDescription]:
        fails_on_drift = self.fleet.variables(task.host).get("cds_fail_on") == "drift"
        run = self.fleet.run(task, audit_tenant)
        run.details = _with_all_that_is_due(run, task)
        drifted = [checked.namespace.label for checked in run.namespaces if checked.changes or checked.breaches]
        run.is_changed = False
        run.is_drifted = bool(drifted)
        if drifted and fails_on_drift and not run.failure:
            run.finding = f"Drifted: {truncated_list(drifted, _REPORT)}."
        return run

    def add_to_summary(
        self, summary: Summary, runs: list[HostRun[BaselineDescription]], prepared: Preparation[None]
    ) -> None:
        summary.lines += warn_of_unlisted_namespaces(runs, self.fleet)
        report = DriftReport(runs, command_line.limit(), find_unchecked=UncheckedHosts(self.fleet, runs).of)
        summary.facts |= {"differences": report.document["totals"]["differences"], "loans": len(report.loans)}
        summary.lines += summary_lines(report.effects, _REPORT)
        summary.lines += _due_lines(runs)
        summary.lines += _running_loan_lines(report.loans)
        with collecting(summary.errors):
            summary.lines.append(f"Report: {report.write(self.fleet.folder('cds_report_dir'))}")
        try:
            put_on_record(runs, self.fleet, prepared.follows)
        except CdsError as error:
            summary.lines.append(self.fleet.warn(f"This audit is not on record. {error}"))
        if any(run.changes for run in runs if not run.failure):
            summary.lines.append(f"To plan the repair: {next_command(self.fleet, 'plan', same_scope=True)}")

    def abandon(self, error: str) -> None:
        DriftReport([], command_line.limit(), error).write(self.fleet.folder("cds_report_dir"))


def audit_tenant(task: Task) -> HostRun[BaselineDescription]:
    try:
        update, resolved = plan_and_write(task, COMPARING)
    except CdsError as error:  # The baseline may not fit the tenant, but what was read still goes on record.
        details = BaselineDescription(reads=describe_reads(task), listing=listing_of(task))
        return replace(task.failed(error), details=details)
    run = host_run_of(update)
    description = with_unchecked(BaselineDescription.of(update, resolved), task, update.scope)
    run.details = replace(description, reads=describe_reads(task), listing=listing_of(task))
    if NOTHING_TO_ENFORCE in task.messages:  # A tenant that was compared with nothing is not in line.
        task.messages[:] = [*at_level(Level.WARNING, task.messages), Message.error(_NOTHING_CHECKED)]
        run.namespaces = []
    return run


def _with_all_that_is_due(run: HostRun[BaselineDescription], task: Task) -> BaselineDescription:
    """That comes from the baseline, so it holds however early the tenant failed."""
    description = run.details or BaselineDescription()
    if not description.baseline:
        description = with_unchecked(description, task, run.selection)
    due = task.wording.say_all(due_soon(task.baseline.layers, times.now()))
    run.messages += due
    return replace(description, due=[message.text for message in due])


def _due_lines(runs: list[HostRun[BaselineDescription]]) -> list[str]:
    lines: list[str] = []
    for run in runs:
        if run.details:
            lines += [f"  {line}" for line in run.details.due]
    distinct = list(dict.fromkeys(lines))
    if not distinct:
        return []
    return [f"Due: {len(distinct)}", *cut_lines(distinct, _REPORT)]


def _running_loan_lines(loans: list[RunningLoan]) -> list[str]:
    if not loans:
        return []
    distinct = list(dict.fromkeys(map(_loan_line, loans)))
    return [f"Running loans: {len(loans)}", *cut_lines(distinct, _REPORT)]


def _loan_line(running: RunningLoan) -> str:
    loan = running.loan
    line = f"  until {times.in_words(loan.expires)}: {running.trustee}"
    if running.access is Access.DENY:
        line += f" {running.verb} {to_prose(loan.rights)}"
    line += f" in {running.namespace.label} of {running.host}"
    if loan.reason:
        line += f" ({loan.reason})"
    if running.state.remark:
        line += f". {running.state.remark}"
    return line
