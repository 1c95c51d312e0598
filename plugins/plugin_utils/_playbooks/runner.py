# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Runs any playbook's class. Each task of playbooks/_each_tenant.yml and _run_once.yml is one method here."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import printable, quoted, truncated_list
from ...module_utils._base.wording import Wording
from ...module_utils._formats.journal import Journal
from ...module_utils._tasks.task import Result
from .._ansible import command_line, output
from .._ansible.context import GROUP, AnsibleContext
from .._baseline import variable_errors
from .._baseline.specs import NAMES
from .._baseline.variable_warnings import unparsed_sources
from .._reports.host_run import HostRun
from .._reports.summary import Summary
from . import journaling
from .adopt import Adopt
from .apply import Apply
from .audit import Audit
from .enforce import Enforce
from .export import Export
from .fleet import Fleet
from .history import History
from .host import Host, failed_run
from .plan import MakePlan
from .playbook import Preparation
from .restore import Restore
from .review import Review
from .run_store import RunStore
from .undo import Undo
from .validate import Validate

_PLAYBOOKS = {
    it.name: it for it in (Adopt, Apply, Audit, Enforce, Export, History, MakePlan, Restore, Review, Undo, Validate)
}

_NOT_REACHED = "The run did not reach this tenant. It failed or was skipped earlier: see the output above."
_PASSED_OVER = "A task of this playbook did not run to its end. If you gave --tags or --start-at-task, drop it."
_NO_TENANTS = (
    f"The group {GROUP} is missing or empty, or --limit leaves none of it. "
    "Pass -i with an inventory that has one host for each tenant in that group."
)


@dataclass
class _Shared:
    """What the first worker works out for all the others."""

    prepared: Preparation[Any] = field(default_factory=Preparation)  # Each host's input is stored apart.
    error: str | None = None
    journal: Journal | None = None
    hosts_by_setting: dict[str, list[str]] | None = None


class PlaybookRunner:
    def __init__(self, context: AnsibleContext) -> None:
        context.start_paths_in_working_folder()
        self._context = context
        self._fleet = Fleet(context)
        self._playbook: Any = _PLAYBOOKS[self._fleet.variables(context.host).host.given["_cds_playbook"]](self._fleet)
        self._inputs = RunStore[Any](context.play_folder, "input")
        self._runs = RunStore[HostRun[Any]](context.play_folder, "run")

    def run(self) -> Result:
        try:
            result: Result = getattr(self, self._context.task_arguments["step"])()
        except CdsError as error:
            return {"failed": True, "msg": Wording(NAMES).rename(str(error))}
        return result

    def require_tenants(self) -> Result:
        if self._fleet.hosts:
            return {}
        failed = truncated_list(self._context.tenants_in_play, "the recap")
        error = f"Every tenant failed in an earlier play: {failed}." if failed else _NO_TENANTS
        raise self._abandon(error)

    def run_host(self) -> Result:
        name, shared = self._context.host, self._shared()
        error = shared.error or shared.prepared.host_errors.get(name)
        run = failed_run(name, error) if error else self._run_on(name, shared, is_dry_run=False)
        self._runs.put(name, run)
        if not self._playbook.writes:
            output.show_diff(run.result.get("diff", []))
        if output.is_verbose() or not output.is_for_people():
            return run.result | ({"failed": True, "msg": run.finding} if run.finding else {})
        if line := self._short_failure(run):
            return {"failed": True, "changed": False, "msg": line, "warnings": run.result.get("warnings", [])}
        return run.result

    def list_failures(self) -> Result:
        """The whole results of the hosts that registered only a short line. As text, they cost Ansible less."""
        if command_line.runs_only_our_playbooks():  # Nothing will read them, and setting them is slow.
            return {"hosts": {}}
        runs = filter(self._short_failure, filter(None, map(self._runs.get, self._context.tenants_in_play)))
        return {"hosts": {run.host: json.dumps({"failed": False, **run.result}) for run in runs}}

    def summarize(self) -> Result:
        shared, found = self._shared(), {host: self._runs.get(host) for host in self._context.tenants_in_play}
        if shared.hosts_by_setting:
            self._fleet.hosts_by_setting = shared.hosts_by_setting
        runs = [run or HostRun(host, {"failed": True, "msg": _NOT_REACHED}) for host, run in found.items()]
        summary: Summary = self._playbook.summarize(runs, shared.prepared)
        summary.lines += shared.prepared.lines
        if self._playbook.writes and not self._context.check_mode:
            journaling.add_to_summary(summary, shared.journal, self._fleet)
        errors = [summary.error, *shared.prepared.late_errors, None if any(found.values()) else _PASSED_OVER]
        return self._show(replace(summary, error=" ".join(filter(None, errors))))

    def run_once(self) -> Result:
        try:
            self._check_variables()
            return self._show(self._playbook.run())
        except CdsError as error:
            raise self._abandon(str(error)) from None

    def _abandon(self, error: str) -> CdsError:
        with suppress(CdsError):
            self._playbook.abandon(error)
        return CdsError(error)

    def _shared(self) -> _Shared:
        return RunStore[_Shared](self._context.play_folder, "shared").once(self._prepare)

    def _prepare(self) -> _Shared:
        fleet, playbook = self._fleet, self._playbook
        try:
            self._check_variables()
            prepared = playbook.prepare()
            for host, given in (prepared.host_inputs or {}).items():
                self._inputs.put(host, given)
            shared = _Shared(replace(prepared, host_inputs=None if prepared.host_inputs is None else {}))
            for hosts in fleet.same_tenant_hosts() if playbook.dry_runs_shared_tenants else ():
                self._dry_run(hosts, shared)
            if playbook.writes and not self._context.check_mode:
                shared.journal = journaling.begin(playbook.name, prepared, fleet)
        except CdsError as error:
            shared = _Shared(error=Wording(NAMES).rename(str(error)))
        return replace(shared, hosts_by_setting=fleet.hosts_by_setting)

    def _check_variables(self) -> None:
        variable_errors.refuse_truncated_values(self._playbook.variables)
        self._fleet.refuse_misplaced_variables(self._playbook.variables)
        self._fleet.check_settings_agree(self._playbook.variables)

    def _dry_run(self, hosts: list[str], shared: _Shared) -> None:
        """Of the hosts that share a tenant, to find conflicting baselines or a stale plan before any write."""
        runs = [self._run_on(host, shared, is_dry_run=True) for host in hosts]
        if blocking := [run.host for run in runs if self._playbook.blocks_its_tenant(run)]:
            blocked = (run.host for run in runs if run.host not in blocking and not run.result.get("skipped"))
            error = f"The host {quoted(blocking[0])} stands for the same tenant, and fails."
            shared.prepared.host_errors |= dict.fromkeys(blocked, error)

    def _run_on(self, name: str, shared: _Shared, *, is_dry_run: bool) -> HostRun[Any]:
        context, given = self._context, None
        if shared.prepared.host_inputs is not None and (given := self._inputs.get(name)) is None:
            return HostRun(name, {"changed": False, "skipped": True, "skip_reason": "This tenant has no part in it."})
        check_mode = is_dry_run or context.check_mode or not self._playbook.writes
        shared_folder = str(context.play_folder / "wanted")
        host = Host(
            context, self._fleet.variables(name), check_mode, shared_folder, shared.journal, host_in_diff_header=True
        )
        host.is_dry_run = is_dry_run
        host.concerns.warnings += unparsed_sources(context.inventory)  # A playbook that can have doubts replaces it.
        try:
            variable_errors.refuse_near_misses(host.variables, self._playbook.variables)
            run: HostRun[Any] = self._playbook.run_host(host, given)
        except CdsError as error:
            return host.failed(error)
        return run

    def _short_failure(self, run: HostRun[Any]) -> str | None:
        """Ansible prints the whole of a failed result, for each host. The summary says each failure once instead."""
        is_one_of_many = run.failure and len(self._context.tenants_in_play) > 1 and not run.result.get("changed")
        return run.finding or ("Failed. The summary says why." if is_one_of_many else None)

    def _show(self, summary: Summary) -> Result:
        message = output.as_message(list(map(printable, summary.lines)))
        if summary.error:
            return {"failed": True, "msg": summary.error}
        statistics = {"cds_summary": {"playbook": self._playbook.name, **summary.facts}, **summary.published}
        return {**message, "ansible_stats": {"data": statistics, "per_host": False, "aggregate": False}}
