# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.plan: work out the changes that the baseline calls for, and store them for approval."""

from __future__ import annotations

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from ....module_utils._base.errors import CdsError, collecting
from ....module_utils._base.text import quoted
from ....module_utils._tasks.host_run import HostRun
from ....module_utils._tasks.reconcile import COMPARING, host_run_of, plan_and_write
from ....module_utils._tasks.task import Task
from ..._ansible import command_line
from ..._output.atomic_write import Readers, replace_file
from ..._output.baseline_description import BaselineDescription
from ..._output.sentences import TO_BE_MADE
from ..._output.summary import Summary, Words
from ..._runner.lifted_denies import LiftedDeny
from ..._runner.next_command import next_command
from ..._runner.playbook import Preparation, TenantPlaybook
from ..._stored.given_limits import too_many_removals
from ..._stored.plan_file import PlannedTenant, StoredPlan
from .markdown import no_plan, to_markdown

_JSON = "plan.json"
_FOLDER_VARIABLE = "cds_plan_dir"


class MakePlan(TenantPlaybook[None, BaselineDescription]):
    words = Words(
        "In line", "To change", TO_BE_MADE, is_pending=True, hosts_in=_JSON, changes_in=_JSON, coverage_in=_JSON
    )
    option_defaults: ClassVar = {"strict": True, "impact": True}
    dry_runs_shared_tenants = True

    @property
    def names_lifted_denies(self) -> bool:
        return True

    def prepare(self) -> Preparation[None]:
        self.abandon("The run that makes it has not finished.")  # If it is killed, no earlier plan looks like its own.
        self.fleet.setting("cds_max_removals")  # A mistake in it stops the run before any request.
        self.fleet.refuse_revoke_only("cds.access.plan")
        return Preparation()

    def run_host(self, task: Task, given: None) -> HostRun[BaselineDescription]:
        run = self.fleet.run(task, _plan_tenant)
        run.is_changed = False
        run.is_drifted = bool(run.changes or run.breaches)
        if run.breaches and not run.failure:
            run.finding = "A rule is broken, and the plan does not repair that. See the summary."
        return run

    def add_to_summary(
        self, summary: Summary, runs: list[HostRun[BaselineDescription]], prepared: Preparation[None]
    ) -> None:
        with collecting(summary.errors):
            folder = self.fleet.folder(_FOLDER_VARIABLE)
            if all(run.failure for run in runs):
                _withdraw(folder, no_plan(f"No tenant could be planned. {runs[0].host}: {runs[0].failure}"))
            else:
                self._store(runs, prepared.lifted_denies, folder, summary)

    def abandon(self, error: str) -> None:
        _withdraw(self.fleet.folder(_FOLDER_VARIABLE), no_plan(error))

    def _store(
        self, runs: list[HostRun[BaselineDescription]], lifted: list[LiftedDeny], folder: Path, summary: Summary
    ) -> None:
        plan = StoredPlan.of(list(map(PlannedTenant.of, runs)), command_line.limit())
        if clash := next(plan.clashes(), None):
            _withdraw(folder, no_plan(clash))
            raise CdsError(f"{clash} There is no plan to apply.")
        if error := too_many_removals(plan.changing, self.fleet.setting("cds_max_removals")):
            _withdraw(folder, to_markdown(plan, runs, error, lifted))
            raise CdsError(f"{error} There is no plan to apply. {folder / 'plan.md'} lists them.")
        path = _write(folder, plan, to_markdown(plan, runs, lifted=lifted))
        summary.facts |= {"digest": plan.digest, "changes": plan.totals["changes"], "removals": plan.totals["removals"]}
        summary.published["cds_plan"] = plan.to_statistic()
        command = next_command(self.fleet, "apply", cds_plan=command_line.short_path(path), cds_plan_digest=plan.digest)
        summary.lines.append(f"Plan: {path.with_suffix('.md')}")
        summary.lines.append(f"To apply it: {command}" if plan.changing else "It holds no change.")


def _plan_tenant(task: Task) -> HostRun[BaselineDescription]:
    update, resolved = plan_and_write(task, COMPARING)
    return replace(host_run_of(update), details=BaselineDescription.of(update, resolved, as_planned=True))


def _write(folder: Path, plan: StoredPlan, page: str) -> Path:
    """Returns the path of plan.json. Both files are private, since the impact names people."""
    with _locked(folder):
        replace_file(folder / "plan.md", page, _FOLDER_VARIABLE, readers=Readers.OWNER)
        text = json.dumps(plan.to_json(), indent=2) + "\n"
        replace_file(folder / "plan.json", text, _FOLDER_VARIABLE, readers=Readers.OWNER)
    return folder / "plan.json"


def _withdraw(folder: Path, page: str) -> None:
    """Leave nothing to apply, and a plan.md that says why."""
    with _locked(folder):
        replace_file(folder / "plan.md", page, _FOLDER_VARIABLE, readers=Readers.OWNER)
        try:
            (folder / "plan.json").unlink(missing_ok=True)
        except OSError as error:
            raise CdsError(f"The earlier plan in {quoted(folder)} cannot be removed: {error.strerror}.") from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with ExitStack() as stack:
        with suppress(OSError):  # Writing will say what is wrong with the folder.
            folder.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
