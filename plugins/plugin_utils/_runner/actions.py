# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The tasks that users put in their own plays: the role cds.access.softwaremanagement, and the modules."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from ansible.module_utils.common.arg_spec import ArgumentSpecValidator

from ...module_utils._base.messages import CdsError
from ...module_utils._base.wording import secrets_in
from ...module_utils._tasks.module import HOST, UPDATE_OPTIONS
from ...module_utils._tasks.reconcile import reconcile
from ...module_utils._tasks.task import HostRun, Result, Task
from .._ansible.context import AnsibleContext
from .._ansible.controller import ControllerAction
from .._ansible.variables import HostVariables
from .._ansible.workers import RunStore
from .._baseline import checks
from .._baseline.checks import is_set_too, near_misses, suggestion
from .._baseline.host_baseline import read_baseline
from .._baseline.variables import CONNECTION, ROLE_SPECS, Variables, option_of
from .fleet import Fleet, compare_hosts

_JOINED = ("rules", "optional_roles")
_REPLACED = ("entries", "overrides")
_WHO_AND_WHERE = ("tenant_id", "settings_file", "client_id", "client_secret", "token")


def run_role(context: AnsibleContext) -> Result:
    """The variables win over the play's module_defaults, but rules from both count."""
    fleet = Fleet(context)
    variables = fleet.variables(context.host)
    try:
        checks.refuse_truncated_values(ROLE_SPECS)
        checks.refuse_near_misses(variables, ROLE_SPECS)
        fleet.refuse_revoke_only("The role")
        defaults = context.module_defaults()
        params = variables.params(ROLE_SPECS, _as_options(defaults, context))
        baseline = read_baseline(variables, context, params | {key: defaults.get(key) for key in _JOINED})
        if variables.get("cds_tenant_id") or variables.get("cds_settings_file"):  # Otherwise the play names the tenant.
            baseline = fleet.bound_by_its_tenant(context.host, baseline)
        task = Task(params, baseline, context.check_mode, context.diff_mode, context.host, variables.wording.variables)
        if not context.is_in_a_loop:  # There a host may ask for one thing after another on purpose.
            task.compare_hosts = partial(compare_hosts, RunStore(context.task_folder))
        return fleet.run(task, reconcile).as_result()
    except CdsError as error:
        return HostRun.failed(context.host, error.messages, variables.wording).as_result()


def _as_options(defaults: Mapping[str, Any], context: AnsibleContext) -> dict[str, Any]:
    given = {key: defaults[key] for key in defaults.keys() - {*_JOINED, *_REPLACED}}
    with context.as_module_process():
        validation = ArgumentSpecValidator(UPDATE_OPTIONS).validate(given)
    if unknown := sorted(map(str, validation.unsupported_parameters)):
        raise CdsError(f"module_defaults has options that the module lacks: {', '.join(unknown)}. Correct them.")
    if validation.error_messages:
        raise CdsError(secrets_in(given).hide(f"{validation.error_messages[0].rstrip('.')}."))
    return dict(validation.validated_parameters)


class ModuleAction(ControllerAction):
    """A task that names no tenant and no credentials takes its host's connection, as the role does."""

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
