# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""One inventory host, as the role and the playbooks work on it: variables in, a HostRun out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ansible.module_utils.common.arg_spec import ArgumentSpecValidator

from ...module_utils._base.errors import BaselineError, CdsError
from ...module_utils._formats.journal import Journal
from ...module_utils._planning.baseline import Baseline
from ...module_utils._planning.concerns import Concerns
from ...module_utils._tasks.options import UPDATE_OPTIONS
from ...module_utils._tasks.run import Details, Work, run_task, secrets_in
from ...module_utils._tasks.task import HostContext
from .._ansible.context import AnsibleContext
from .._baseline.host_baseline import is_pinned, read_baseline
from .._baseline.specs import CONNECTION, SAFEGUARDS, SCOPE, SWITCHES
from .._baseline.variable_warnings import concerns_about
from .._baseline.variables import Variables
from .._reports.host_run import HostRun

BASELINE_OPTIONS = (*CONNECTION, *SCOPE, *SAFEGUARDS, *SWITCHES)


@dataclass
class Host:
    context: AnsibleContext
    variables: Variables
    check_mode: bool
    shared_folder: str | None = None  # where the hosts of one tenant compare what they want
    journal: Journal | None = None
    host_in_diff_header: bool = False  # A diff's header has the host's name instead of the tenant's id.
    concerns: Concerns = field(default_factory=Concerns)  # about its variables. The task adds its own.
    is_pinned: bool = False
    is_dry_run: bool = False

    @property
    def name(self) -> str:
        return self.variables.host_name

    def params(self, names: Iterable[str], defaults: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """The task's options, from these variables."""
        options = {**(defaults or {}), **self.variables.options(names)}
        options |= {"impact": False} if self.is_dry_run else {}
        with self.context.as_module_process():  # A path may hold ~ or a variable of the task's environment.
            validation = ArgumentSpecValidator(UPDATE_OPTIONS).validate(options)
        if validation.error_messages:
            message = f"{validation.error_messages[0].rstrip('.')}."
            if unknown := sorted(map(str, validation.unsupported_parameters)):
                message = f"module_defaults has options that the module lacks: {', '.join(unknown)}. Correct them."
            raise CdsError(secrets_in(options).hide(message))
        return dict(validation.validated_parameters)

    def baseline(self, params: Mapping[str, Any]) -> Baseline:
        baseline = read_baseline(self.variables, self.context.inventory, params)
        self.concerns = concerns_about(self.variables, self.context.inventory)
        self.is_pinned = is_pinned(self.variables, self.context.inventory)
        return baseline

    def run(self, work: Work[Details], params: Mapping[str, Any]) -> HostRun[Details]:
        """Sign in to the tenant and do the work."""
        wording = self.variables.wording
        host = HostContext(
            self.name, wording, self.concerns, self.shared_folder, self.journal, self.host_in_diff_header
        )
        task = partial(run_task, work, params, host, check_mode=self.check_mode, diff_mode=self.context.diff_mode)
        finished = self.context.call_with_network(task)
        shown = finished.shown_warnings(params)
        result = finished.result | ({"warnings": shown} if shown else {})
        scope = {key: _as_texts(params[key]) for key in ("namespaces", "exclude_namespaces")}
        return HostRun(
            self.name, result, finished.details, finished.warnings, scope, finished.out_of_scope, self.is_pinned
        )

    def failed(self, error: CdsError) -> HostRun[Any]:
        """For an error before the first request."""
        messages = error.messages if isinstance(error, BaselineError) else [str(error)]
        return failed_run(self.name, " ".join(map(self.variables.wording.apply, messages)))


def failed_run(host: str, error: str) -> HostRun[Any]:
    result = {"failed": True, "changed": False, "namespaces": {}, "skipped_namespaces": []}
    return HostRun(host, {**result, "msg": f"{error} Nothing was changed."})


def with_result(run: HostRun[Details], **keys: object) -> HostRun[Details]:
    return replace(run, result=run.result | keys)


def _as_texts(selectors: object) -> list[str]:
    return list(map(str, selectors)) if isinstance(selectors, list) else [str(selectors)] if selectors else []
