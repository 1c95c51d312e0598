# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""softwaremanagement_acl: bring a tenant's namespaces in line with the entries."""

from __future__ import annotations

from .._base.errors import CdsError
from .._planning import concerns
from .._planning.entries import parse_layers
from .._planning.layers import resolve
from .._writing.host_conflicts import claim
from .impact import add_impact
from .outcomes import report
from .task import Result, Task
from .update import TenantUpdate, read_acls

_NOTHING_TO_ENFORCE = (
    "No entry applies to any namespace, so there is nothing to enforce. "
    "Check `entries`, `overrides` and `exclude_namespaces`."
)


def reconcile(task: Task) -> Result:
    return reconcile_in_full(task)[1]


def reconcile_in_full(task: Task) -> tuple[TenantUpdate, Result]:
    params = task.params
    if params["exclusive"] and params["state"] == "absent":
        raise CdsError("exclusive cannot go with state: absent. List the entries that should stay, or drop exclusive.")
    task.concerns.doubts += task.fleet.get("doubts", [])
    task.concerns.warnings += task.fleet.get("warnings", [])
    layers = parse_layers(params["entries"], params["overrides"], params["state"])

    scope, acls = read_acls(task, task.select_namespaces())
    roles = task.tenant.roles
    wanted = resolve(layers, roles, scope, task.concerns, append=params["append"], exclusive=params["exclusive"])
    if folder := task.fleet.get("claims"):
        task.concerns.warnings += claim(folder, task.fleet["host"], wanted, roles)
    if is_idle := not any(its.is_covered for its in wanted.values()):
        task.concerns.doubts.append(_NOTHING_TO_ENFORCE)

    run = TenantUpdate.plan(task, scope, acls, wanted)
    task.concerns.doubts += concerns.in_each(run.plans, roles, concerns.doubts)
    run.write()
    result = report(run) | ({"nothing_to_enforce": True} if is_idle else {})
    if params["impact"]:
        add_impact(run, result)
    return run, result
