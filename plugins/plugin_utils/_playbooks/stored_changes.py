# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What apply, undo and restore share: giving stored changes to today's hosts, within the limits given with -e."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import Name, counted, quoted, truncated_list
from ...module_utils._model.changes import TenantChanges
from ...module_utils._model.namespace_index import NamespaceIndex
from ...module_utils._model.namespaces import Namespace
from ...module_utils._model.scope import NO_NAMESPACES, ScopeLimit
from ...module_utils._model.selectors import parse_selectors
from ...module_utils._tasks.stored import Limits
from .._baseline import variable_errors
from .._baseline.host_baseline import read_rules
from .._baseline.specs import PREFIX, SCOPE, option_of, unlabelled
from .fleet import Fleet


class Assignment(NamedTuple):
    changes: list[TenantChanges]  # in their order, each under the name of today's host
    left_by_limit: list[str]  # hosts with changes that this play does not work on
    without_host: list[str]  # tenants with changes that no host stands for

    def by_host(self) -> dict[str, TenantChanges]:
        merged: dict[str, TenantChanges] = {}
        for host, tenant_id, changes in self.changes:
            merged.setdefault(host, TenantChanges(host, tenant_id, [])).changes.extend(changes)
        return merged


def assign_to_hosts(tenants: Iterable[TenantChanges], fleet: Fleet) -> Assignment:
    ids = {host: fleet.tenant_id(host) for host in fleet.context.tenants}
    first_host = {tenant_id: host for host, tenant_id in reversed(ids.items())}
    in_play, assigned, left, without_host = set(fleet.context.tenants_in_play), [], [], []
    for tenant in tenants:
        # A host that was renamed is found by its tenant. One whose settings are at fault is left to say so.
        is_as_it_was = tenant.host in ids and ids[tenant.host] in (tenant.tenant_id, None)
        host = tenant.host if is_as_it_was else first_host.get(tenant.tenant_id)
        if host is None:
            without_host.append(f"{tenant.host} (tenant {tenant.tenant_id})")
        elif host in in_play:
            assigned.append(tenant._replace(host=host))
        else:
            left.append(host)
    return Assignment(assigned, list(dict.fromkeys(left)), list(dict.fromkeys(without_host)))


def left_by_limit(hosts: list[str], rest_in: str) -> list[str]:
    return [f"Left by --limit: {len(hosts)} ({truncated_list(hosts, rest_in)})"] if hosts else []


def limits_of(host: str, tenant_id: str, fleet: Fleet) -> Limits:
    return Limits(tenant_id, _scope_limit(host, fleet), read_rules(fleet.variables(host)))


def require_within_limits(inputs: Mapping[str, TenantChanges], fleet: Fleet) -> None:
    """Before the first write to any tenant. Each tenant checks its scope again, under today's names."""
    for host, tenant in inputs.items():
        require_within_scope(host, {it.namespace_id: it.namespace_name for it in tenant.changes}, fleet)
    is_given = "cds_max_removals" in fleet.context.extra_variables
    if is_given and (error := too_many_removals(inputs.values(), fleet.setting("cds_max_removals"))):
        raise CdsError(f"{error} Stored changes are made whole, so raise the limit or leave it out.")


def require_within_scope(host: str, stored_names: Mapping[str, str], fleet: Fleet) -> None:
    if limit := _scope_limit(host, fleet):
        # A stored name has the id after it where two namespaces shared it.
        index = NamespaceIndex(Namespace(key, name.removesuffix(f" ({key})")) for key, name in stored_names.items())
        try:
            limit.require_within(index, index.namespaces)
        except CdsError as error:
            raise CdsError(f"For {quoted(host)}: {error}") from None


def too_many_removals(tenants: Iterable[TenantChanges], most: int | None) -> str | None:
    count = len({(it.tenant_id, change.subject) for it in tenants for change in it.changes if change.takes_away})
    if most is None or count <= most:
        return None
    return f"{counted(count, 'entry', 'entries')} would lose a right or gain a deny, and cds_max_removals is {most}."


def _scope_limit(host: str, fleet: Fleet) -> ScopeLimit | None:
    """The inventory's scope may have changed since, so only what is given for this very run binds."""
    variables, extra = fleet.variables(host), sorted(map(str, fleet.context.extra_variables))
    variable_errors.refuse_truncated_values(SCOPE)
    variable_errors.refuse_misspelled_extra_variables(variables, SCOPE, extra)
    if not (given := [name for name in extra if unlabelled(name) in SCOPE]):
        return None
    is_strict = variables.get(f"{PREFIX}strict") is not False  # As in cds.access.plan.
    if is_strict and (empty := next((name for name in given if variables.get(name) in (None, "")), None)):
        raise CdsError(f"{empty} is empty. Give it a value, or leave it out.")

    def selectors(name: str) -> list[Name] | None:
        if not (own := [it for it in given if unlabelled(it) == name]):
            return None
        joined = dict.fromkeys([*variables.names_of(name), *own])  # An export does not shut out what -e gives.
        return parse_selectors([item for it in joined for _place, item in variables.items(it)], f"`{option_of(name)}`")

    include, exclude = map(selectors, SCOPE)
    if include == []:
        raise CdsError(NO_NAMESPACES)
    return ScopeLimit(include or ["*"], exclude or [], is_strict)
