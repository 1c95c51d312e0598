# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The base classes of the playbooks that make stored changes: apply, undo and restore."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from ...module_utils._base.errors import CdsError, raise_errors
from ...module_utils._base.messages import Level, with_doubts_as
from ...module_utils._base.text import quoted, truncated_list
from ...module_utils._model.namespaces import Namespace, NamespaceIndex
from ...module_utils._model.stored_change import TenantChanges
from ...module_utils._planning.baseline import Baseline
from .._baseline.host_baseline import read_restrictions
from .._baseline.specs import RESTRICTIONS, SCOPE, STRICT
from .._baseline.variables import Variables
from .._runner.playbook import Details, Input, TenantPlaybook
from .given_limits import Limits, too_many_removals
from .replay import namespace_names


class Assignment(NamedTuple):
    changes: list[TenantChanges]  # in their order, each under the name of today's host
    left_by_limit: list[str]  # hosts with changes that this play does not work on
    without_host: list[str]  # tenants with changes that no host stands for

    def by_host(self) -> dict[str, TenantChanges]:
        merged: dict[str, TenantChanges] = {}
        for host, tenant_id, changes in self.changes:
            if host not in merged:
                merged[host] = TenantChanges(host, tenant_id, [])
            merged[host].changes.extend(changes)
        return merged


def left_by_limit(hosts: list[str], rest_in: str) -> list[str]:
    return [f"Left by --limit: {len(hosts)} ({truncated_list(hosts, rest_in)})"] if hosts else []


class StoredPlaybook(TenantPlaybook[Input, Details]):
    """It makes stored changes, so of the baseline only the rules and the blocked roles count."""

    needs_input = True
    writes = True

    def baseline(self, variables: Variables, params: Mapping[str, Any]) -> Baseline:
        own = read_restrictions(variables, self.fleet.context.inventory, params)
        return self.fleet.bound_by_its_tenant(variables.host_name, own)

    def todays_host(self, host: str, tenant_id: str | None) -> str | None:
        """A host that was renamed is found by its tenant. One whose settings are at fault is left to say so."""
        ids = self._tenant_ids
        if host in ids and (ids[host] in (tenant_id, None) or not tenant_id):
            return host
        return next((other for other, its_id in ids.items() if tenant_id and its_id == tenant_id), None)

    @cached_property
    def _tenant_ids(self) -> dict[str, str | None]:
        return {host: self.fleet.tenant_id(host) for host in self.fleet.context.tenants}

    def assign_to_hosts(self, tenants: Iterable[TenantChanges]) -> Assignment:
        in_play = set(self.fleet.context.tenants_in_play)
        assigned = []
        left = []
        without_host = []
        for tenant in tenants:
            host = self.todays_host(tenant.host, tenant.tenant_id)
            if host is None:
                without_host.append(f"{tenant.host} (tenant {tenant.tenant_id})")
            elif host in in_play:
                assigned.append(tenant._replace(host=host))
            else:
                left.append(host)
        return Assignment(assigned, list(dict.fromkeys(left)), list(dict.fromkeys(without_host)))

    def require_within_limits(self, inputs: Mapping[str, TenantChanges]) -> None:
        """Before the first write to any tenant. Each tenant checks its scope again, under today's names."""
        for host, tenant in inputs.items():
            self.require_within_scope(host, namespace_names(tenant.changes))
        if "cds_max_removals" not in self.fleet.context.extra_variables:
            return
        if error := too_many_removals(inputs.values(), self.fleet.setting("cds_max_removals")):
            raise CdsError(f"{error} Stored changes are made whole, so raise the limit or leave it out.")

    def require_within_scope(self, host: str, stored_names: Mapping[str, str]) -> None:
        limits = Limits.of(host, "", self.fleet)
        # A stored name has the id after it where two namespaces shared it.
        index = NamespaceIndex(Namespace(key, name.removesuffix(f" ({key})")) for key, name in stored_names.items())
        try:
            limits.require_within(index, index.namespaces)
        except CdsError as error:
            raise CdsError(f"For {quoted(host)}: {error}") from None


class GoingBackPlaybook(StoredPlaybook[Input, Details]):
    extra_variables = (*SCOPE, STRICT, *RESTRICTIONS)

    def baseline(self, variables: Variables, params: Mapping[str, Any]) -> Baseline:
        """A mistake in the rules only warns. One in the blocked roles fails, since their denies could not be spared."""
        restrictions = super().baseline(variables, params)
        raise_errors(restrictions.block_errors)
        return replace(restrictions, messages=with_doubts_as(Level.WARNING, restrictions.messages))
