# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The modules' action. A task that names no tenant and no credentials takes its host's connection, as the role does."""

from __future__ import annotations

from typing import Any

from ...module_utils._tasks.module import HOST
from .._ansible.controller import ControllerAction
from .._ansible.variables import HostVariables
from .._baseline.specs import CONNECTION, option_of
from .._baseline.variable_errors import is_set_too, near_misses, suggestion
from .._baseline.variables import Variables

_WHO_AND_WHERE = ("tenant_id", "settings_file", "client_id", "client_secret", "token")


class ModuleAction(ControllerAction):
    def with_host_options(self, args: dict[str, Any], task_vars: dict[str, Any]) -> dict[str, Any]:
        if any(map(args.get, _WHO_AND_WHERE)):
            return args
        variables = Variables(str(task_vars["inventory_hostname"]), HostVariables(task_vars, self._templar))
        for name, meant in near_misses(variables, CONNECTION):
            if option_of(meant) in _WHO_AND_WHERE and not is_set_too(variables, meant):
                self._display.warning(
                    f"{name} is no variable of cds.access, and does not count. {suggestion(name, meant)}"
                )
        unset = (name for name in CONNECTION if args.get(option_of(name)) in (None, ""))
        options = {option_of(name): variables.get(name) for name in unset if variables.is_given(name)}
        names_the_tenant = options.get("tenant_id") or options.get("settings_file")
        return {**args, **options, **({HOST: variables.host_name} if names_the_tenant else {})}
