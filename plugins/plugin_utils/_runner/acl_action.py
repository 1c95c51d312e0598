# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The action of the module that writes. It adds the restrictions, the blocks, and the earlier items of a loop."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...module_utils._base.errors import CdsError
from ...module_utils._base.messages import Message
from ...module_utils._base.names import fold
from ...module_utils._formats import change as change_format
from ...module_utils._planning.baseline import Baseline
from ...module_utils._tasks.from_action import FromAction
from ...module_utils._tasks.host_run import Result
from ...module_utils._tasks.lifted_denies import RESULT_KEY
from ...module_utils._tasks.loop import ITEM_OPTIONS
from .._ansible.context import AnsibleContext
from .._ansible.controller import ModuleCall
from .._ansible.run_store import RunStore
from .._baseline.host_baseline import read_restrictions
from .._baseline.misspellings import (
    does_not_count,
    is_set_too,
    may_be_the_users_own,
    near_misses,
    refuse_truncated_values,
)
from .._baseline.specs import ADDED_UP, RESTRICTIONS, TENANT
from .._baseline.variables import Variables, is_blank
from .fleet import Fleet
from .journal_location import JournalLocation
from .lifted_denies import task_warnings
from .module_action import ModuleAction, takes_hosts_connection
from .standing_blocks import StandingBlocks


class AclAction(ModuleAction):
    def call_module(self, call: ModuleCall, context: AnsibleContext) -> Result:
        # A task's own variables may name its tenant, so which hosts share one holds for this task alone.
        fleet = Fleet(context, shared_in=context.task_folder)
        call = _with_standing_blocks(_with_hosts_restrictions(call, fleet), fleet)
        result = self._call_as_item(call.telling(names_lifted_denies=not context.is_async), context)
        lifted = [change_format.parse(item, "The module's result") for item in result.pop(RESULT_KEY, ())]
        if warnings := task_warnings(lifted, str(result.get("tenant_id")), fleet):
            result["warnings"] = [*result.get("warnings", ()), *warnings]
        return result

    def _call_as_item(self, call: ModuleCall, context: AnsibleContext) -> Result:
        if not context.place_in_loop:
            return super().call_module(call, context)

        store = RunStore[list[dict[str, Any]]](context.play_folder / "loops")
        key = repr((context.host, context.place_in_loop, _tenant_as_typed(call)))
        earlier_items = store.get(key) or []
        store.put(key, [*earlier_items, {name: call.params[name] for name in ITEM_OPTIONS}])
        result = super().call_module(call.telling(earlier_items=earlier_items), context)
        if result.get("failed") and not result.get("changed"):  # This item has set nothing.
            store.put(key, earlier_items)
        return result


def _with_hosts_restrictions(call: ModuleCall, fleet: Fleet) -> ModuleCall:
    """They bind whichever task acts on the host's tenant. The module raises their errors if they bind it."""
    context = fleet.context
    variables = fleet.variables(context.host)
    names_a_tenant = any(not is_blank(variables.host.given.get(name)) for name in TENANT)
    restricted_tenant = None
    if not takes_hosts_connection(context.task_arguments):
        with context.as_module_process():  # A host that names no tenant has that of the environment.
            restricted_tenant = fleet.tenant_id(context.host)
        if not restricted_tenant and not names_a_tenant:
            return call
    try:
        refuse_truncated_values(RESTRICTIONS)
        restrictions = read_restrictions(variables, context.inventory, call.params)
        if names_a_tenant and context.host in context.tenants:
            restrictions = fleet.bound_by_its_tenant(context.host, restrictions)
        restrictions = replace(restrictions, messages=[*restrictions.messages, *_misspelled(variables)])
    except CdsError as error:
        restrictions = Baseline(messages=error.messages)
    return call.telling(restrictions=restrictions, restricted_tenant=restricted_tenant)


def _with_standing_blocks(call: ModuleCall, fleet: Fleet) -> ModuleCall:
    try:
        location = JournalLocation.of_task(fleet)
    except CdsError as error:
        text = f"{error} A block may stand in that folder, so this task lifts no deny of all rights."
        return call.telling(journals_problems=[Message.doubt(text, *error.places)])

    def find() -> FromAction:
        standing = StandingBlocks.find(fleet, location)
        return FromAction(standing=standing.by_tenant(fleet), journals_problems=standing.problems)

    found = RunStore[FromAction](fleet.context.task_folder).once(f"blocks in {location}", find)
    return call.telling(standing=found.standing, journals_problems=found.journals_problems)


def _misspelled(variables: Variables) -> list[Message]:
    """The role refuses these. In a play of the user's own, such a name may be meant for something else."""
    return [
        Message.warning(does_not_count(name, meant), variables.place(name))
        for name, meant in near_misses(variables, ADDED_UP)
        if not is_set_too(variables, meant) and not may_be_the_users_own(name)
    ]


def _tenant_as_typed(call: ModuleCall) -> list[str]:
    """The same for two items that work on one tenant. A settings file may be on another machine, so none is read."""
    if tenant_id := call.params["tenant_id"]:
        return [fold(tenant_id)]
    in_environment = [call.environment.get(name, "") for name in ("CDS_SETTINGS_FILE", "CDS_TENANT_ID")]
    return [call.params["settings_file"] or "", *in_environment]
