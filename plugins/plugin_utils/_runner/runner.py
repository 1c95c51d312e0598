# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Runs any playbook's class. Each task of playbooks/_each_tenant.yml and _run_once.yml is one method here."""

from __future__ import annotations

import json
import pkgutil
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from ...module_utils._base.errors import CdsError
from ...module_utils._base.messages import Message
from ...module_utils._base.text import printable, quoted, truncated_list
from ...module_utils._tasks.host_run import HostRun, Result
from ...module_utils._tasks.task import Task
from .._ansible import command_line
from .._ansible.context import AnsibleContext
from .._ansible.display import is_for_people, is_verbose, show_diff, shown_result
from .._ansible.run_store import RunStore
from .._baseline.misspellings import refuse_near_misses, refuse_truncated_values
from .._baseline.specs import FLEET_WORDING, SPECS, unlabelled
from .._output.atomic_write import replace_file
from .._output.summary import Summary, summarize_tenants
from . import journaling, lifted_denies
from .fleet import NO_TENANTS, Fleet
from .journal_location import FOLDER, JournalLocation
from .misplaced_variables import refuse_misplaced_variables
from .mistyped_roles import note_mistyped_roles
from .playbook import Playbook, Preparation
from .shared_tenants import check_hosts_agree
from .standing_blocks import StandingBlocks
from .takeover import take_over

_PLAYBOOKS = f"{__package__.rpartition('.')[0]}._playbooks"
_NOT_REACHED = "The run did not reach this tenant. It failed or was skipped earlier: see the output above."
_STOPPED = Message.error("The task was stopped midway, for example by Ansible's task_timeout.")
_PASSED_OVER = "A task of this playbook did not run to its end. If you gave --tags or --start-at-task, drop it."


def import_playbooks() -> None:
    """Before Ansible forks, so that no worker has to. A user's own playbook may import any of ours."""
    folder = Path(__file__).parents[1] / "_playbooks"
    known = [module.name for module in pkgutil.iter_modules([str(folder)])]
    with suppress(CdsError):  # The first task reports a command line that cannot be read.
        for name in command_line.our_playbooks() or known:
            if name in known:
                _module_of(name)


def _module_of(name: str) -> ModuleType:
    """A small playbook is one file. A larger one is a folder, with its class in playbook.py."""
    module = import_module(f"{_PLAYBOOKS}.{name}")
    is_folder = hasattr(module, "__path__")
    return import_module(f"{module.__name__}.playbook") if is_folder else module


def _class_of(name: str) -> type[Playbook]:
    module = _module_of(name)
    classes = (value for value in vars(module).values() if isinstance(value, type) and issubclass(value, Playbook))
    return next(playbook for playbook in classes if playbook.__module__ == module.__name__)


@dataclass
class _Shared:
    """What the first task works out for all the others."""

    prepared: Preparation[Any] = field(default_factory=Preparation)  # without the inputs, which each host reads alone
    hosts_with_nothing_to_do: frozenset[str] = frozenset()
    standing: StandingBlocks = field(default_factory=StandingBlocks)
    hosts_by_setting: dict[str, list[str]] = field(default_factory=dict)


class PlaybookRunner:
    def __init__(self, context: AnsibleContext) -> None:
        context.start_paths_in_working_folder()
        self._context = context
        self._fleet = Fleet(context)
        name = str(self._fleet.variables(context.host).host.given["_cds_playbook"])
        self._playbook: Any = _class_of(name)(name, self._fleet)
        self._folder = Path(context.task_arguments.get("folder") or context.play_folder)
        self._shared = RunStore[_Shared](self._folder)
        self._inputs = RunStore[Any](self._folder / "inputs")
        self._runs = RunStore[HostRun[Any]](self._folder / "runs")

    def run(self) -> Result:
        try:
            result: Result = getattr(self, self._context.task_arguments["step"])()
        except CdsError as error:
            return {"failed": True, "msg": _in_words(error.messages)}
        return result

    def prepare(self) -> Result:
        if not self._fleet.hosts:
            failed = truncated_list(self._context.tenants_in_play, "the recap")
            why = f"Every tenant failed in an earlier play: {failed}." if failed else NO_TENANTS
            raise self._abandon(CdsError(why))
        try:
            shared = self._prepare()
        except CdsError as error:
            shared = _Shared(Preparation(refused=dict.fromkeys(self._fleet.hosts, error.messages)))
        self._shared.put("", replace(shared, hosts_by_setting=self._fleet.hosts_by_setting))
        until_the_summary = _as_statistics({"cds_summary": {"verdict": "error"}})
        first_lines = list(map(printable, shared.prepared.first_lines))
        return {
            **(shown_result(first_lines, None) if first_lines else {}),
            "folder": str(self._folder),
            "hosts_with_nothing_to_do": sorted(shared.hosts_with_nothing_to_do),
            **until_the_summary,
        }

    def run_host(self) -> Result:
        host = self._context.host
        shared = self._load_shared()
        if not shared:
            raise CdsError(_PASSED_OVER)
        self._runs.put(host, HostRun(host, [_STOPPED]))  # This stays if the task never comes back.
        run = self._run_on(host, shared, is_dry_run=False)
        self._runs.put(host, run)

        result = run.as_result()
        if not self._playbook.writes:
            show_diff(result.get("diff", []))
        if is_verbose() or not is_for_people():
            if run.finding:
                result |= {"failed": True, "msg": run.finding}
            return result
        if run.finding or run.failure:
            return self._short_failure(run, result)
        return result

    def summarize(self) -> Result:
        playbook = self._playbook
        shared = self._load_shared() or _Shared()
        hosts = [host for host in self._context.tenants_in_play if host not in shared.hosts_with_nothing_to_do]
        stored_runs = {host: self._runs.get(host) for host in hosts}
        runs = [run or HostRun(host, [Message.error(_NOT_REACHED)]) for host, run in stored_runs.items()]
        journaling.add_to_stopped([run for run in runs if _STOPPED in run.messages], shared.prepared.journal)

        words = playbook.words
        if self._context.check_mode and playbook.check_mode_words:
            words = playbook.check_mode_words
        typos = note_mistyped_roles(runs) if words.names_missing_roles else []
        text = replace(self._fleet.summary_text(words.hosts_in), namespaces_in=words.changes_in)
        summary = summarize_tenants(runs, words, text)
        summary.errors += typos
        self._add_blocks_to_summary(summary, runs, shared)
        prepared = shared.prepared
        if playbook.names_lifted_denies:
            prepared.lifted_denies = lifted_denies.lifted_in(
                runs, self._fleet, prepared.journal, is_preview=words.is_pending
            )
        summary.lines[:0] = lifted_denies.summary_lines(prepared.lifted_denies, text, is_preview=words.is_pending)
        playbook.add_to_summary(summary, runs, prepared)
        summary.lines += prepared.summary.lines
        summary.errors += prepared.summary.errors
        if playbook.writes and not self._context.check_mode:
            journaling.add_to_summary(summary, prepared.journal, self._fleet)
        if hosts and not any(stored_runs.values()):
            summary.errors.append(Message.error(_PASSED_OVER))
        return self._show(summary)

    def run_once(self) -> Result:
        try:
            self._check_variables()
            return self._show(self._playbook.run())
        except CdsError as error:
            raise self._abandon(error) from None

    def _load_shared(self) -> _Shared | None:
        shared = self._shared.get("")
        if shared:
            # Otherwise each worker would read the variables of every host.
            self._fleet.hosts_by_setting = shared.hosts_by_setting
        return shared

    def _short_failure(self, run: HostRun[Any], result: Result) -> Result:
        """Ansible prints the whole of a failed result, and an excerpt of our playbook for each message that differs."""
        if not command_line.our_playbooks():  # A later play may read the whole result. As text, it costs Ansible less.
            whole = json.dumps({"host": run.host, "result": json.dumps({"failed": False, **result})})
            replace_file(self._folder / f"{uuid.uuid4()}.json", whole, "ANSIBLE_LOCAL_TEMP")
        line = "Failed. The summary says why." if run.failure else "Differs from the baseline. The summary says where."
        shown = ("changed", "warnings", "diff") if run.is_changed else ("changed", "warnings")
        return {"failed": True, "msg": line, **{key: result[key] for key in shown if key in result}}

    def _abandon(self, error: CdsError) -> CdsError:
        with suppress(CdsError):
            self._playbook.abandon(_in_words(error.messages))
        return error

    def _prepare(self) -> _Shared:
        fleet = self._fleet
        playbook = self._playbook
        self._check_variables()
        prepared: Preparation[Any] = playbook.prepare()
        if playbook.writes and "cds_revoke_only" not in playbook.variables:
            fleet.refuse_revoke_only(f"cds.access.{playbook.name}")
        prepared.refused |= {host: errors for host, errors in fleet.doubled_hosts.items() if host in fleet.hosts}
        for host, given in prepared.inputs.items():
            self._inputs.put(host, given)
        shared = _Shared(replace(prepared, inputs={}))
        if playbook.keeps_to_standing_blocks:
            shared.standing = self._find_standing_blocks().without(prepared.lifts)
        if playbook.needs_input:
            shared.hosts_with_nothing_to_do = frozenset(fleet.hosts) - prepared.inputs.keys() - prepared.refused.keys()
        if playbook.dry_runs_shared_tenants:
            working = set(fleet.hosts) - shared.hosts_with_nothing_to_do - prepared.refused.keys()
            for hosts in fleet.shared_tenants:
                self._dry_run([host for host in hosts if host in working], shared)
        if playbook.writes and not self._context.check_mode:
            self._start_journal(shared.prepared)
        return shared

    def _start_journal(self, prepared: Preparation[Any]) -> None:
        fleet = self._fleet
        folder = fleet.folder(FOLDER)
        journal = journaling.begin(self._playbook.name, fleet, folder)
        header = replace(
            journal.header, plan_digest=prepared.plan_digest, plan_made_at=prepared.plan_made_at, undoes=prepared.undoes
        )
        journal = replace(journal, header=header)
        if journaling.is_required(journal, fleet):
            self._playbook.start_journal(journal, prepared)
            prepared.journal = journal

    def _find_standing_blocks(self) -> StandingBlocks:
        return StandingBlocks.find(self._fleet, JournalLocation.of_run(self._fleet))

    def _add_blocks_to_summary(self, summary: Summary, runs: list[HostRun[Any]], shared: _Shared) -> None:
        standing = shared.standing
        if not self._context.check_mode:
            if shared.prepared.undoes:  # The journal knows best which blocks the run has lifted or put back.
                standing = self._find_standing_blocks()
            if standing.blocks and self._playbook.enforces_whole_baseline:
                standing = take_over(standing, self._fleet, runs, summary)
        summary.lines += standing.summary_lines(self._fleet)

    def _check_variables(self) -> None:
        refuse_truncated_values(self._playbook.variables)
        refuse_misplaced_variables(self._fleet, self._playbook.variables)
        self._fleet.check_settings_agree(self._playbook.variables)

    def _dry_run(self, hosts: list[str], shared: _Shared) -> None:
        """Runs one tenant's hosts in check mode, to find conflicting baselines or a stale plan before any write."""
        if len(hosts) < 2:
            return
        runs = [self._run_on(host, shared, is_dry_run=True) for host in hosts]
        if failing := [run.host for run in runs if self._playbook.stops_other_hosts(run)]:
            error = Message.error(f"The host {quoted(failing[0])} stands for the same tenant, and fails.")
            shared.prepared.refused |= {host: [error] for host in hosts if host not in failing}

    def _run_on(self, host: str, shared: _Shared, *, is_dry_run: bool) -> HostRun[Any]:
        context = self._context
        playbook = self._playbook
        variables = self._fleet.variables(host)
        if refusal := shared.prepared.refused.get(host):
            return HostRun.failed(host, refusal, FLEET_WORDING)
        try:
            refuse_near_misses(variables, playbook.variables)
            params = variables.params(playbook.role_variables, playbook.option_defaults)
            if is_dry_run:
                params["impact"] = False
            task = Task(
                params,
                shared.standing.added_to(playbook.baseline(variables, params), host, self._fleet.tenant_id(host)),
                check_mode=is_dry_run or context.check_mode or not playbook.writes,
                diff_mode=context.diff_mode,
                host=host,
                variables=variables.wording.variables,
                journal=shared.prepared.journal,
                check_hosts_agree=partial(check_hosts_agree, RunStore(self._folder / "wanted")),
                host_in_diff_header=True,
                gives_a_verdict=True,
            )
            run: HostRun[Any] = playbook.run_host(task, self._inputs.get(host))
        except CdsError as error:
            return HostRun.failed(host, error.messages, variables.wording)
        return run

    def _show(self, summary: Summary) -> Result:
        unused = SPECS.keys() - {*self._playbook.variables, *self._playbook.extra_variables}
        if unread := sorted(name for name in command_line.typed_variables() if unlabelled(name) in unused):
            summary.lines.append(f"Given with -e, but does not count in this playbook: {', '.join(unread)}")
        result = shown_result(list(map(printable, summary.lines)), _in_words(summary.errors))
        if summary.errors:
            return result
        statistics = {"cds_summary": {"playbook": self._playbook.name, **summary.facts}, **summary.published}
        return result | _as_statistics(statistics)


def _as_statistics(data: Mapping[str, Any]) -> Result:
    return {"ansible_stats": {"data": data, "per_host": False, "aggregate": False}}


def _in_words(errors: Iterable[Message]) -> str:
    return " ".join(map(FLEET_WORDING.say, errors))
