# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The one task of the role cds.access.softwaremanagement."""

from __future__ import annotations

from functools import partial

from ...module_utils._base.errors import CdsError
from ...module_utils._tasks.reconcile import reconcile
from ...module_utils._tasks.task import Result
from .._ansible.context import AnsibleContext
from .._baseline import variable_errors
from .._baseline.specs import ROLE_DEFAULTS, ROLE_SPECS
from .._baseline.variables import Variables
from .host import BASELINE_OPTIONS, Host

_JOINED = ("rules", "optional_roles")
_REPLACED = ("entries", "overrides")


def run_role(context: AnsibleContext) -> Result:
    """The variables win over the play's module_defaults, but rules from both count."""
    variables = Variables(context.host, context.variables(context.host, ROLE_DEFAULTS))
    # In a loop, a host may ask for one thing after another on purpose.
    host = Host(context, variables, context.check_mode, None if context.is_in_a_loop else str(context.task_folder))
    try:
        variable_errors.refuse_truncated_values(ROLE_SPECS)
        variable_errors.refuse_near_misses(variables, ROLE_SPECS)
        defaults = context.module_defaults()
        params = host.params(BASELINE_OPTIONS, {key: defaults[key] for key in defaults.keys() - {*_JOINED, *_REPLACED}})
        baseline = host.baseline(params | {key: defaults.get(key) for key in _JOINED})
        return host.run(partial(reconcile, baseline=baseline), params).result
    except CdsError as error:
        return host.failed(error).result
