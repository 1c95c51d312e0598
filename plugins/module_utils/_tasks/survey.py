# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The steps whose findings go into a report, a plan or an export."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from .._base import times
from .._base.errors import CdsError
from .._model import rights as _rights
from .._planning import concerns
from .._planning.plan import make_plan
from .._planning.wanted import Wanted
from .info import describe_acls
from .reconcile import reconcile_in_full
from .recorder import records
from .render import Renderer
from .task import Result, Task
from .update import TenantUpdate


def compare_with_baseline(task: Task) -> Result:
    run, result = reconcile_in_full(task)
    renderer = Renderer(task.tenant.roles)
    changes = [
        record.to_json()
        for namespace, plan in run.plans.items()
        for record in records(task, namespace, renderer.in_order(plan.changes), plan.wanted)
    ]
    return {**result, "details": {"changes": changes, "loans": list(_running_loans(run))}}


def snapshot(task: Task) -> Result:
    """The ACLs as entries to store, and whether a strict run would accept them as its baseline."""
    scope, acls = task.read(task.select_namespaces(), task.tenant.read_acls)
    roles = task.tenant.roles
    held = [acl for acl in acls.values() if not isinstance(acl, CdsError)]
    is_doubtful = any(
        any(roles.is_deleted(key.trustee) for key in acl.grants)
        or any(concerns.doubts(make_plan(Wanted.exactly(acl.grants, "the export"), acl), roles))
        for acl in held
    )
    result = task.result(scope, describe_acls(task, acls, Renderer(roles, to_store=True)))
    return {**result, "details": {"is_doubtful": is_doubtful}}


def _running_loans(run: TenantUpdate) -> Iterator[dict[str, Any]]:
    tenant = run.task.tenant
    for namespace, plan in run.plans.items():
        for key, rule in plan.wanted.rules.items():
            for loan in (loan for loan in rule.loans if loan.is_running):
                yield {
                    "namespace": {"id": namespace.id, "name": namespace.label},
                    "trustee": tenant.roles.label(key.trustee),
                    "access": key.access.name.lower(),
                    "rights": _rights.to_words(loan.rights),
                    "expires": times.stamp(loan.expires),
                    "reason": tenant.secrets.hide_in(loan.reason),
                }
