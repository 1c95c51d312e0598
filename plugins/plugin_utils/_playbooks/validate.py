# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.validate: check each host's baseline with no request and no credential, and explain it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...module_utils._base import times
from ...module_utils._base.errors import CdsError, collecting
from ...module_utils._base.secrets import Secrets
from ...module_utils._base.text import as_guid, counted, quoted
from ...module_utils._model.namespace_index import NamespaceIndex
from ...module_utils._model.namespaces import Namespace
from ...module_utils._model.scope import NO_NAMESPACES, ScopeLimit
from ...module_utils._model.selectors import parse_selectors
from ...module_utils._planning.baseline import Baseline
from ...module_utils._service import settings
from ...module_utils._tasks.access import parse_wanted_rights
from ...module_utils._tasks.reconcile import NOTHING_TO_ENFORCE
from .._ansible.context import GROUP
from .._baseline import variable_errors, variable_warnings
from .._baseline.offline import OfflineFindings, check_offline, wanted_in
from .._baseline.specs import LISTS, PLAYBOOK_SPECS, PREFIX, ROLE_SPECS, SECRETS, unlabelled
from .._reports.explanation import explain
from .._reports.grouping import hosts_by_thing
from .._reports.summary import Summary, SummaryText
from .host import BASELINE_OPTIONS, Host
from .playbook import OfflinePlaybook

_CREDENTIALS = ("cds_tenant_id", "cds_client_id", "cds_settings_file", *SECRETS)
_PARSERS: dict[str, Callable[[Any, str], object]] = {
    "cds_review_rights": parse_wanted_rights,
    "cds_since": times.parse,
    "cds_until": times.parse,
}
_UNKNOWN = "Only a tenant can tell whether the roles and namespaces exist, what the ACLs hold, and if signing in works."


@dataclass
class _Checked:
    host: str
    errors: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_strict: bool = True
    explanation: tuple[str, ...] = ()


class Validate(OfflinePlaybook):
    name = "validate"
    role_variables = tuple(ROLE_SPECS)

    @property
    def variables(self) -> tuple[str, ...]:
        return (*ROLE_SPECS, *PLAYBOOK_SPECS)

    def run(self) -> Summary:
        if not self.fleet.hosts:
            raise CdsError(
                f"The group {GROUP} is missing or empty, or --limit leaves none of it. Pass -i with an inventory."
            )
        self._offline: dict[str, OfflineFindings] = {}  # Most hosts have the same baseline.
        self._tenants = set(self.fleet.context.tenants)
        self._own_exceptions: dict[str, set[str]] = {}  # for each host, the places of those that name it
        name, inventory = self.fleet.setting("cds_explain"), self.fleet.context.inventory
        about_files = [
            f"{file} belongs to no host or group, so its variables do not count. Rename or remove it."
            for file in variable_warnings.files_that_may_set_ours(inventory.files_of_nobody(), inventory)
        ]
        about_files += variable_warnings.set_in_two_files(inventory)
        checked = [
            self._check(Host(self.fleet.context, self.fleet.variables(host), True), name) for host in self.fleet.hosts
        ]
        for it in checked:
            it.doubts += about_files
        text = SummaryText(self.fleet.hosts, "the inventory")
        lines = []
        for answer, hosts in hosts_by_thing((it.explanation, it.host) for it in checked if it.explanation).items():
            lines += [f"{name} in {text.hosts(hosts)}:", *answer]
        counts = {}
        for kind in ("errors", "doubts", "warnings"):
            found = text.by_message((message, it.host) for it in checked for message in getattr(it, kind))
            lines, counts[kind] = [*lines, f"{kind.title()}: {len(found)}", *found], len(found)
        failed = [it.host for it in checked if it.errors or (it.doubts and it.is_strict)]
        lines += [f"Valid: {len(checked) - len(failed)} of {len(checked)}", _UNKNOWN]
        error = f"The baseline of {counted(len(failed), 'tenant')} is not valid." if failed else None
        return Summary(lines, {"verdict": "valid", "tenants": len(checked), **counts}, error=error)

    def _check(self, host: Host, namespace: str | None) -> _Checked:
        found, variables = _Checked(host.name), host.variables
        with collecting(found.errors):
            variable_errors.refuse_near_misses(variables, self.variables)
        for name in filter(variables.host.is_set, PLAYBOOK_SPECS.keys() - {"cds_plan"}):
            with collecting(found.errors):
                if (value := variables.setting(name)) is not None and name in _PARSERS:
                    _PARSERS[name](value, name)
        params = self._params(host, found.errors)
        found.is_strict = params["strict"]
        with collecting(found.errors):
            baseline = host.baseline(params)
            found.errors += baseline.errors
            found.doubts += [*host.concerns.doubts, *self._hosts_not_reached(host)]
            found.warnings += [*host.concerns.warnings, *_replaced_lists(host)]
            if not (found.errors or baseline.rules or baseline.has_entries):
                found.doubts.append(NOTHING_TO_ENFORCE)
            scope = _scope(host, params, found.errors)
            if (key := repr((baseline, scope))) not in self._offline:
                self._offline[key] = check_offline(baseline, scope)
            offline = self._offline[key]
            found.errors += offline.errors
            found.doubts += offline.concerns.doubts
            found.warnings += offline.concerns.warnings
            if namespace and not baseline.errors:
                found.explanation = tuple(_explain(namespace, baseline, scope, host))
        for messages in (found.errors, found.doubts, found.warnings):
            messages[:] = map(variables.wording.apply, messages)
        return found

    def _params(self, host: Host, errors: list[str]) -> dict[str, Any]:
        """The options that can be read, with each mistake in the others noted."""
        readable: dict[str, Any] = {"strict": True}
        for name in (name for name in BASELINE_OPTIONS if name not in _CREDENTIALS):
            with collecting(errors):
                readable |= host.variables.options([name])
        params = host.params((), readable)
        with collecting(errors):
            settings.load({**params, "tenant_id": "stand-in", "token": "stand-in"}, {}, Secrets())
        return params

    def _hosts_not_reached(self, host: Host) -> Iterator[str]:
        """Names in an exception's `hosts` for which it will never count."""
        inventory, groups = host.context.inventory, host.context.inventory.groups_of(host.name)
        for place, name in variable_warnings.named_hosts(host.variables):
            if name in self._tenants:
                problem = "" if self._is_reached(name, place) else "does not see this variable. Set it for the group."
            elif inventory.is_host(name):
                problem = f"is not in the group {GROUP}. Correct or remove it."
            else:  # Every playbook reports a group of this host's.
                problem = "" if name in groups else "is no host of the inventory. Correct or remove it."
            if problem:
                variable = place.partition("[")[0]
                host.variables.note_location(variable, host.variables.host.as_written(variable))
                yield f"{place}.hosts: {quoted(name)} {problem}"

    def _is_reached(self, name: str, place: str) -> bool:
        variables = self.fleet.variables(name)
        if name not in self._own_exceptions:
            self._own_exceptions[name] = {it for it, host in variable_warnings.named_hosts(variables) if host == name}
        return place in self._own_exceptions[name] or bool(variables.shut_out)  # That has a warning of its own.


def _replaced_lists(host: Host) -> Iterator[str]:
    """An export replaces lists on purpose, and a host may well have a scope of its own."""
    lists = {*LISTS} - {f"{PREFIX}namespaces"}
    names = [] if host.is_pinned else [str(it) for it in host.variables.host.given if unlabelled(str(it)) in lists]
    found = variable_warnings.replaced_lists(host.variables, host.context.inventory, names)
    return (message for message in found if message not in host.concerns.doubts)


def _scope(host: Host, params: Mapping[str, Any], errors: list[str]) -> ScopeLimit:
    with collecting(errors):
        include = parse_selectors(params["namespaces"], "`namespaces`")
        has_file = host.variables.host.is_set("cds_settings_file") or os.environ.get("CDS_SETTINGS_FILE")
        if not include and not (params["namespaces"] is None and has_file):
            raise CdsError(NO_NAMESPACES)
        return ScopeLimit(include or ["*"], parse_selectors(params["exclude_namespaces"], "`exclude_namespaces`"))
    return ScopeLimit(["*"], [])


def _explain(name: str, baseline: Baseline, scope: ScopeLimit, host: Host) -> Iterator[str]:
    selectors = [*scope.include, *scope.exclude, *(it for layer in baseline.layers for it in layer.selectors or ())]
    has_ids = not as_guid(name) and any(map(as_guid, selectors))
    if scope.outside(NamespaceIndex([Namespace(name)])) and not has_ids:
        yield "  It is out of scope, so the baseline leaves it alone."
        return
    yield from explain(wanted_in(name, baseline), host.variables.wording)
    yield "  Any other entry is removed." if baseline.exclusive else "  Other entries are left as they are."
    if has_ids:
        yield "  The baseline also names namespaces by id. To see what it wants in one of those, give that id."
