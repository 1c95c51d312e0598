# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A module's whole behaviour, which the controller and a module process both run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from .._base.secrets import Secrets
from .._base.wording import Wording
from .._planning.parsing import SHAPES, shape_advice
from .options import Options
from .run import run_task, secrets_in
from .task import HostContext, Result, Task


@dataclass(frozen=True)
class Module:
    options: Options
    run: Callable[[Task], Result]

    def execute(self, params: Mapping[str, Any], check_mode: bool, diff_mode: bool) -> tuple[Result, list[str]]:
        """The result and the warnings, with no secret in either."""
        finished = run_task(
            lambda task: (self.run(task), None), params, HostContext(), check_mode=check_mode, diff_mode=diff_mode
        )
        return finished.result | self._invocation(params, finished.secrets), finished.shown_warnings(params)

    def advice(self, args: Mapping[str, Any]) -> list[str]:
        """Ways out that Ansible's own validation does not give."""
        return list(filter(None, (shape_advice(name, args.get(name)) for name in SHAPES if name in self.options)))

    def invalid_options(self, message: str, params: Mapping[str, Any]) -> Result:
        """The result when Ansible's own validation fails."""
        secrets = secrets_in(params)
        return {"failed": True, "msg": Wording().apply(secrets.hide(message)), **self._invocation(params, secrets)}

    def _invocation(self, params: Mapping[str, Any], secrets: Secrets) -> Result:
        # Unknown options are left out: a misspelled client_secret is still a secret.
        shown = {
            name: "VALUE_SPECIFIED_IN_NO_LOG_PARAMETER" if spec.get("no_log") and params.get(name) else params.get(name)
            for name, spec in self.options.items()
            if not name.startswith("_")
        }
        return {"invocation": {"module_args": secrets.hide_in(shown)}}
