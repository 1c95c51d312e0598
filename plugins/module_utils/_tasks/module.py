# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A module's whole behaviour, which the controller and a module process both run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._base.masking import Secrets, secrets_in
from .._base.messages import Message
from .._base.names import as_guid, fold
from .._base.text import quoted
from .._base.wording import Wording
from .._formats import change as change_format
from .._planning.parser import SHAPES, parse_options, shape_advice
from .._planning.standing import with_journals_problems
from .from_action import FromAction
from .host_run import HostRun, Result
from .lifted_denies import NOT_LOOKED_UP, RESULT_KEY, lifted_deny_warnings
from .options import Options
from .task import Task, Work


@dataclass(frozen=True)
class Module:
    options: Options
    work: Work[object]

    def execute(
        self, params: Mapping[str, Any], check_mode: bool, diff_mode: bool, from_action: FromAction | None = None
    ) -> Result:
        from_action = from_action or FromAction()
        host = from_action.host
        task = Task(
            params,
            with_journals_problems(parse_options(params), from_action.journals_problems),
            check_mode,
            diff_mode,
            host,
            host_in_diff_header=bool(host),
            from_action=from_action,
        )
        run = task.run(self.work)
        if host and run.tenant_id and _environment_names_another_tenant(run.tenant_id):
            text = f"CDS_TENANT_ID names another tenant than the host {quoted(host)} does. The host's variables count."
            run.messages.append(Message.warning(text))
        if not run.failure and _passes_over_hosts_tenant(params, from_action):
            text = f"The task took its tenant from the environment. {from_action.why_left_out}"
            run.messages.append(Message.warning(text))
        _note_lifted_denies(run, task)
        return run.as_result() | self._invocation(params, task.wording.secrets)

    def advice(self, args: Mapping[str, Any]) -> list[str]:
        """Ways out that Ansible's own validation does not give."""
        sentences = [shape_advice(name, args.get(name), name) for name in SHAPES if name in self.options]
        return [sentence for sentence in sentences if sentence]

    def invalid_options(self, message: str, params: Mapping[str, Any]) -> Result:
        """The result when Ansible's own validation fails."""
        secrets = secrets_in(params)
        return {"failed": True, "msg": Wording(secrets=secrets).phrase(message), **self._invocation(params, secrets)}

    def _invocation(self, params: Mapping[str, Any], secrets: Secrets) -> Result:
        # Unknown options are left out: a misspelled client_secret is still a secret.
        shown: dict[str, Any] = {}
        for name, spec in self.options.items():
            if spec.get("no_log") and params.get(name):
                shown[name] = "VALUE_SPECIFIED_IN_NO_LOG_PARAMETER"
            else:
                shown[name] = params.get(name)
        return {"invocation": {"module_args": secrets.hide_in(shown)}}


def _note_lifted_denies(run: HostRun[object], task: Task) -> None:
    lifted = run.lifted_denies(is_preview=task.check_mode)
    if lifted and task.from_action.names_lifted_denies:
        run.returned[RESULT_KEY] = task.wording.secrets.hide_in(list(map(change_format.to_json, lifted)))
    else:
        warnings = lifted_deny_warnings(((change, NOT_LOOKED_UP) for change in lifted), is_preview=task.check_mode)
        run.messages += map(Message.warning, warnings)


def _passes_over_hosts_tenant(params: Mapping[str, Any], from_action: FromAction) -> bool:
    task_names_one = params["tenant_id"] or params["settings_file"]
    return not task_names_one and not {"cds_tenant_id", "cds_settings_file"}.isdisjoint(from_action.left_out)


def _environment_names_another_tenant(tenant_id: str) -> bool:
    exported = os.environ.get("CDS_TENANT_ID", "").strip()
    if not exported:
        return False
    return fold(as_guid(exported) or exported) != fold(tenant_id)
