# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The tasks of playbooks/_frame.yml."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import asdict
from typing import Any

from ...module_utils._base.errors import CdsError
from ...module_utils._base.option_names import as_typed
from ...module_utils._base.text import quoted
from ...module_utils._tasks.options import FLEET
from ...module_utils._tasks.task import Result
from .._ansible import output
from .._ansible.stage import GROUP, Stage
from .._ansible.values import plain
from .._reports.summary import NOT_REACHED, HostRun, truncated_list
from . import history, slips
from .fleet import Fleet
from .jobs.table import JOBS
from .oversights import concerns_about
from .role import refusal
from .specs import NAMES
from .spool import Spool

_ANSIBLES = ("diff", "invocation", "warnings")  # keys of a result that no summary reads
_PASSED_OVER = "A task of this playbook did not run to its end. If you gave --tags or --start-at-task, drop it."
_NO_TENANTS = (
    f"The group {GROUP} is missing or empty, or --limit leaves none of it. "
    "Pass -i with an inventory that has one host for each tenant in that group."
)


class Frame:
    def __init__(self, stage: Stage) -> None:
        stage.start_paths_where_typed()
        self._stage = stage
        self._fleet = Fleet(stage)
        self._job = JOBS[self._fleet.variables(stage.host).host.given["_cds_job"]](self._fleet)
        self._spool = Spool(stage.play_folder)

    def run(self, phase: str) -> Result:
        phases = {"require": self._require, "work": self._work, "judge": self._judge, "close": self._close}
        try:
            return phases[phase]()
        except CdsError as error:
            return {"failed": True, "msg": as_typed(str(error), NAMES)}

    def _require(self) -> Result:
        if self._fleet.hosts:
            return {}
        failed = self._stage.tenants_in_play
        error = (
            f"Every tenant failed in an earlier play: {truncated_list(failed, 'the recap')}." if failed else _NO_TENANTS
        )
        with suppress(CdsError):
            self._job.abandon(error)
        raise CdsError(error)

    def _work(self) -> Result:
        host, opening = self._stage.host, self._spool.once(self._open)
        if error := opening.get("error") or self._spool.get("veto", host):
            run = HostRun(host, refusal(error))
        else:
            run = self._run_on(host, opening)
        kept = {key: value for key, value in run.result.items() if key not in _ANSIBLES}
        self._spool.put("run", host, [plain(kept), run.details])
        return run.result

    def _judge(self) -> Result:
        """A task of its own, since Ansible prints the whole of a failed result."""
        if not (spooled := self._spool.get("run", self._stage.host)):
            raise CdsError(_PASSED_OVER)
        run = HostRun(self._stage.host, *spooled)
        if not run.details.get("fails_for_drift"):
            return {"skipped": True}
        self._spool.put("judged", run.host, True)
        drifted = [namespace["name"] for namespace in run.namespaces.values() if namespace["changed"]]
        return {"failed": True, "msg": f"Drifted: {truncated_list(drifted, 'the report')}."}

    def _close(self) -> Result:
        opening = self._spool.once(self._open)
        runs = [HostRun.of(host, self._spool.get("run", host)) for host in self._stage.tenants_in_play]
        summary = self._job.close(runs, opening.get("notes", {}))
        is_unjudged = (run.details.get("fails_for_drift") and not self._spool.get("judged", run.host) for run in runs)
        if any(is_unjudged) or all(run.failure == NOT_REACHED for run in runs):
            summary.error = summary.error or _PASSED_OVER
        if journal := opening.get("journal"):
            history.add_to_summary(summary, journal, self._fleet)
        statistics = {"cds_summary": {"playbook": self._job.name, **summary.statistic()}, **summary.published}
        message = output.as_message(summary.lines(shared_error=opening.get("error")))
        if summary.error:
            return {"failed": True, "msg": summary.error}
        return {**message, "ansible_stats": {"data": statistics, "per_host": False, "aggregate": False}}

    def _open(self) -> dict[str, Any]:
        """Once for the play, in whichever worker comes first."""
        fleet, job = self._fleet, self._job
        try:
            slips.refuse_cut_values(job.variables)
            slips.refuse_misplaced(fleet, job.variables)
            opened = job.open()
            for host, orders in (opened.orders or {}).items():
                self._spool.put("orders", host, orders)
            opening: dict[str, Any] = {"notes": opened.notes, "has_orders": opened.orders is not None}
            for hosts in fleet.twins() if job.rehearses_twins else ():
                self._rehearse(hosts, opening)
            if job.writes and not self._stage.check_mode:
                opening["journal"] = history.new_journal(job.name, opened.header, fleet)
        except CdsError as error:
            return {"error": as_typed(str(error), NAMES)}
        return opening

    def _rehearse(self, hosts: list[str], opening: dict[str, Any]) -> None:
        """Each leaves its claims, so that a dispute shows before the first of them writes."""
        for host in hosts:
            rehearsed = self._run_on(host, opening, is_rehearsal=True)
            if rehearsed.failure and self._job.fails_twins(rehearsed):
                for twin in (twin for twin in hosts if twin != host and self._spool.get("orders", twin)):
                    self._spool.put("veto", twin, f"The host {quoted(host)} stands for the same tenant, and fails.")

    def _run_on(self, host: str, opening: dict[str, Any], *, is_rehearsal: bool = False) -> HostRun:
        job, variables = self._job, self._fleet.variables(host)
        orders = self._spool.get("orders", host)
        if opening["has_orders"] and not orders:
            return HostRun(host, {"changed": False, "skipped": True, "skip_reason": "This tenant has no part in it."})
        fleet = {"host": host, "names": NAMES, "step": job.step, "orders": orders, "journal": opening.get("journal")}
        try:
            slips.refuse_near_misses(variables.host, job.variables)
            options = job.options(variables)
            options[FLEET] = {**fleet, "claims": str(self._spool.folder / "claims"), **options.get(FLEET, {})}
            if job.step == "baseline":
                options[FLEET] |= asdict(concerns_about(variables, self._stage))
            if is_rehearsal:
                options["impact"] = False
            result = self._stage.call_module(options, check_mode=is_rehearsal or not job.writes)
            details = plain(result.pop("details", {}))
            run = HostRun(host, result, details)
            return run if is_rehearsal else HostRun(host, job.after(variables, run), details)
        except CdsError as error:
            return HostRun(host, refusal(error))
