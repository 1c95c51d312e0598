# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Dealing stored changes to the hosts that stand for their tenants today."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from ..._reports.plan import TenantChanges
from ..._reports.summary import truncated_list
from ..fleet import Fleet


class Deal(NamedTuple):
    orders: dict[str, Any]  # by host
    left: list[str]  # hosts with changes that this play does not work on
    lacking: list[str]  # tenants with changes that no host stands for


def deal(tenants: Iterable[TenantChanges], fleet: Fleet) -> Deal:
    ids = {host: fleet.tenant_id(host) for host in fleet.stage.tenants}
    first_host = {tenant_id: host for host, tenant_id in reversed(ids.items())}
    dealt, in_play = Deal({}, [], []), set(fleet.stage.tenants_in_play)
    for tenant in tenants:
        # A host that was renamed is found by its tenant. One whose settings are at fault is left to say so.
        is_as_it_was = tenant.host in ids and ids[tenant.host] in (tenant.tenant_id, None)
        host = tenant.host if is_as_it_was else first_host.get(tenant.tenant_id)
        if host is None:
            dealt.lacking.append(f"{tenant.host} (tenant {tenant.tenant_id})")
        elif host in in_play:
            orders = dealt.orders.setdefault(host, {"tenant_id": tenant.tenant_id, "changes": []})
            orders["changes"] += [record.to_json() for record in tenant.changes]
        else:
            dealt.left.append(host)
    return dealt


def left_by_limit(hosts: list[str], rest_in: str) -> list[str]:
    return [f"Left by --limit: {len(hosts)} ({truncated_list(hosts, rest_in)})"] if hosts else []
