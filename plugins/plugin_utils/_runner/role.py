# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The one task of the role cds.access.softwaremanagement."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from ansible.module_utils.common.arg_spec import ArgumentSpecValidator

from ...module_utils._base.errors import CdsError
from ...module_utils._base.masking import secrets_in
from ...module_utils._base.messages import Message
from ...module_utils._base.names import fold
from ...module_utils._formats.journal import Journal
from ...module_utils._service.settings import find_tenant_id
from ...module_utils._tasks.host_run import HostRun, Result
from ...module_utils._tasks.options import UPDATE_OPTIONS
from ...module_utils._tasks.reconcile import reconcile
from ...module_utils._tasks.task import Task
from .._ansible.context import AnsibleContext
from .._ansible.run_store import RunStore
from .._baseline.host_baseline import read_baseline
from .._baseline.misspellings import refuse_near_misses, refuse_truncated_values
from .._baseline.specs import ROLE_SPECS, TENANT
from .._journal.index import ROLE_RUN
from . import journaling
from .fleet import Fleet
from .journal_location import FOLDER, JournalLocation
from .lifted_denies import task_warnings
from .shared_tenants import check_hosts_agree
from .standing_blocks import StandingBlocks

# Options in module_defaults that the role's variables add to, and those that they replace.
_JOINED = ("rules", "optional_roles")
_REPLACED = ("entries", "overrides")


def run_role(context: AnsibleContext) -> Result:
    """The variables win over the play's module_defaults, but rules from both count."""
    fleet = Fleet(context)
    variables = fleet.variables(context.host)
    try:
        refuse_truncated_values(ROLE_SPECS)
        refuse_near_misses(variables, (*ROLE_SPECS, FOLDER))
        fleet.refuse_revoke_only("The role")
        defaults = context.module_defaults()
        params = variables.params(ROLE_SPECS, _as_options(defaults, context))
        baseline = read_baseline(variables, context, params | {key: defaults.get(key) for key in _JOINED})
        host_names_the_tenant = any(map(variables.get, TENANT))  # Otherwise the play does.
        if host_names_the_tenant:
            baseline = fleet.bound_by_its_tenant(context.host, baseline)
        task = Task(params, baseline, context.check_mode, context.diff_mode, context.host, variables.wording.variables)
        task.host_in_diff_header = host_names_the_tenant
        _keep_to_standing_blocks(task, fleet)
        if not context.is_in_a_loop:  # There a host may ask for one thing after another on purpose.
            task.check_hosts_agree = partial(check_hosts_agree, RunStore(context.task_folder))
        run = fleet.run(task, reconcile)
        lifted = run.lifted_denies(is_preview=context.check_mode)
        run.messages += map(Message.warning, task_warnings(lifted, run.tenant_id or "", fleet, task.journal))
        return run.as_result()
    except CdsError as error:
        return HostRun.failed(context.host, error.messages, variables.wording).as_result()


def _keep_to_standing_blocks(task: Task, fleet: Fleet) -> None:
    """While a block stands for its tenant, the role records its writes, so that the block's undo finds its denies."""
    context = fleet.context
    location = JournalLocation.of_task(fleet)

    def find() -> tuple[StandingBlocks, Journal | None]:
        standing = StandingBlocks.find(fleet, location)
        if not standing.blocks or context.check_mode:
            return standing, None
        journal = journaling.begin(ROLE_RUN, fleet, location.folder)
        return standing, journal if journal.can_be_written() else None

    standing, journal = RunStore[Any](context.task_folder).once(f"blocks in {location}", find)
    tenant_id = None
    if standing.blocks:
        # The play may name the tenant, in module_defaults or in its environment.
        with suppress(CdsError), context.as_module_process():
            tenant_id = fold(find_tenant_id(task.params, os.environ))
    task.baseline = standing.added_to(task.baseline, task.host, tenant_id)
    if standing.of_host(task.host, tenant_id):
        task.journal = journal


def _as_options(defaults: Mapping[str, Any], context: AnsibleContext) -> dict[str, Any]:
    given = {key: defaults[key] for key in defaults.keys() - {*_JOINED, *_REPLACED}}
    with context.as_module_process():
        validation = ArgumentSpecValidator(UPDATE_OPTIONS).validate(given)
    if unknown := sorted(map(str, validation.unsupported_parameters)):
        raise CdsError(f"module_defaults has options that the module lacks: {', '.join(unknown)}. Correct them.")
    if validation.error_messages:
        raise CdsError(secrets_in(given).hide(f"{validation.error_messages[0].rstrip('.')}."))
    return dict(validation.validated_parameters)
