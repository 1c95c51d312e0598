# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A plan as it is stored: the content of plan.json. docs/formats.md describes it."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ...module_utils._base import times
from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import fold, quoted
from ...module_utils._model.acl import COLLECTION
from ...module_utils._model.changes import StoredChange
from .summary import HostRun

_FORMAT_VERSION = 1

Document = dict[str, Any]


class TenantChanges(NamedTuple):
    host: str
    tenant_id: str  # in lower case
    changes: list[StoredChange]


class StoredPlan(NamedTuple):
    digest: str
    tenants: list[TenantChanges]  # those that have changes
    unplanned: list[str]  # hosts


def from_runs(runs: list[HostRun], limit: str | None = None) -> Document:
    tenants = [_tenant(run) for run in sorted(runs, key=lambda run: run.host)]
    changing = list(changes_in(tenants, "The plan"))
    distinct = {(tenant.tenant_id, *record.subject): record for tenant in changing for record in tenant.changes}
    return {
        "format_version": _FORMAT_VERSION,
        "collection": COLLECTION,
        "created_at": times.stamp(times.now()),
        "digest": digest(changing),
        "limit": limit,
        "totals": {
            "tenants": len(tenants),
            "tenants_to_change": len(changing),
            "tenants_failed": sum(bool(tenant["error"]) for tenant in tenants),
            "namespaces_to_change": len({key[:2] for key in distinct}),
            "changes": len(distinct),
            "removals": sum(record.takes_away for record in distinct.values()),
        },
        "tenants": tenants,
    }


def clash_in(plan: Document) -> str | None:
    """Of two different changes to one entry, the first would make the second stale."""
    seen: dict[object, tuple[str, int]] = {}
    for host, tenant_id, records in changes_in(plan["tenants"], "The plan"):
        for record in records:
            other, after = seen.setdefault((tenant_id, record.subject), (host, record.after))
            if after != record.after:
                return (
                    f"The hosts {quoted(other)} and {quoted(host)} change the entry of {quoted(record.trustee_name)} "
                    f"in {quoted(record.namespace_name)} in different ways. Give that entry to one of them."
                )
    return None


def without_personal_data(plan: Document) -> Document:
    """For a statistic, which ends up in logs and in AWX's database."""
    return {**plan, "tenants": [{**tenant, "impact": None} for tenant in plan["tenants"]]}


def digest(tenants: Iterable[TenantChanges]) -> str:
    """Of ids and rights alone, so that neither a name, the time nor an order can change it."""
    changes = {(tenant.tenant_id, *it.subject, it.before, it.after) for tenant in tenants for it in tenant.changes}
    return hashlib.sha256(json.dumps(sorted(changes), separators=(",", ":")).encode()).hexdigest()


def parse(document: object, what: str) -> StoredPlan:
    plan = document if isinstance(document, dict) else {}
    version = plan.get("format_version")
    if isinstance(version, int) and version > _FORMAT_VERSION:
        raise CdsError(f"{what} has the newer format {version}. Upgrade cds.access to apply it.")
    if version != _FORMAT_VERSION or plan.get("collection") != COLLECTION or not {"digest", "tenants"} & plan.keys():
        raise CdsError(f"{what} is not a plan. Give the plan.json that cds.access.plan wrote.")
    try:
        tenants = list(changes_in(plan["tenants"], what))
        unplanned = [str(tenant["host"]) for tenant in plan["tenants"] if tenant.get("error")]
        stated = fold(plan["digest"])
    except (KeyError, TypeError, AttributeError):
        raise CdsError(f"{what} is damaged: a part is missing or has the wrong form. Make a new plan.") from None
    if digest(tenants) != stated:
        raise CdsError(f"{what} was edited: its changes do not match its digest. Make a new plan.")
    return StoredPlan(stated, tenants, unplanned)


def changes_in(tenants: Iterable[Document], what: str) -> Iterator[TenantChanges]:
    for tenant in tenants:
        if records := [StoredChange.parse(item, what) for item in tenant["changes"]]:
            yield TenantChanges(str(tenant["host"]), fold(tenant["tenant_id"]), records)


def _tenant(run: HostRun) -> Document:
    namespaces = {} if run.failure else run.namespaces
    impact = [
        {"namespace": {"id": key, "name": namespace["name"]}, **holder}
        for key, namespace in namespaces.items()
        for holder in namespace.get("impact", ())
    ]
    return {
        "host": run.host,
        "tenant_id": run.result.get("tenant_id"),
        "error": run.failure,
        "doubts": [] if run.failure else run.doubts,
        "warnings": run.details.get("warnings", []),
        "namespaces": [
            {"id": key, "name": namespace["name"], "covered": not namespace.get("not_covered")}
            for key, namespace in namespaces.items()
        ],
        "changes": [] if run.failure else run.details["changes"],
        "impact": impact if "impact_gaps" in run.result else None,
        "impact_gaps": run.result.get("impact_gaps", []),
    }
