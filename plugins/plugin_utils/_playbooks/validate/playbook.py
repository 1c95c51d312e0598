# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.validate: check each host's baseline with no request and no credential, and explain it."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Mapping
from functools import cache, partial
from typing import Any

from ....module_utils._base.errors import CdsError, collecting
from ....module_utils._base.grouping import grouped
from ....module_utils._base.masking import Secrets
from ....module_utils._base.messages import Level, Message, Place, at_level, texts, with_doubts_as
from ....module_utils._base.text import counted, quoted
from ....module_utils._model.namespaces import NamespaceIndex
from ....module_utils._model.scope import NO_NAMESPACES, Selection
from ....module_utils._model.selectors import parse_selectors
from ....module_utils._planning.baseline import Baseline
from ....module_utils._service import settings
from ....module_utils._tasks.host_run import HostRun
from ....module_utils._tasks.reconcile import NOTHING_TO_ENFORCE
from ..._ansible.context import GROUP
from ..._baseline.concerns import named_hosts, replaced_lists
from ..._baseline.doubled_hosts import doubled_hosts, in_rival_groups, tenants_in_files
from ..._baseline.host_baseline import read_baseline
from ..._baseline.inventory_files import added_up_only_here, files_that_may_set_ours, keys_set_twice, set_in_two_files
from ..._baseline.misspellings import refuse_near_misses
from ..._baseline.specs import ADDED_UP, LISTS, PLAYBOOK_SPECS, PREFIX, SECRETS, SPECS, unlabelled
from ..._baseline.variables import Variables
from ..._output.exception_status import Effect, ExceptionKey, joined, summary_lines
from ..._output.summary import Summary
from ..._runner.fleet import NO_TENANTS
from ..._runner.playbook import OfflinePlaybook
from ..._runner.unchecked_hosts import UncheckedHosts
from .explain import explain
from .offline_check import Checked, check_offline

_NOT_READ = ("cds_tenant_id", "cds_client_id", "cds_settings_file", *SECRETS, "cds_plan")
_TITLES = {Level.ERROR: "Errors", Level.DOUBT: "Doubts", Level.WARNING: "Warnings"}
_UNKNOWN = "Only a tenant can tell whether the roles and namespaces exist, what the ACLs hold, and if signing in works."


class Validate(OfflinePlaybook):
    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(SPECS)

    def run(self) -> Summary:
        if not self.fleet.hosts:
            raise CdsError(NO_TENANTS)
        self._offline: dict[str, Checked] = {}  # Most hosts have the same baseline.
        self._effects_by_host: dict[str, dict[ExceptionKey, Effect]] = {}
        self._own_exceptions: dict[str, set[Place]] = {}  # for each host, those that name it
        self._keys_set_twice = cache(partial(keys_set_twice, self.fleet.context.inventory))
        self._doubled_hosts = doubled_hosts(tenants_in_files(self.fleet.context.inventory), is_thorough=True)
        self._tenants = set(self.fleet.context.tenants)
        namespace = self.fleet.setting("cds_explain")
        about_files = list(self._doubts_about_files())
        runs = [self._check(self.fleet.variables(host), namespace, about_files) for host in self.fleet.hosts]
        return self._summary(runs, namespace)

    def _summary(self, runs: list[HostRun[tuple[str, ...]]], namespace: str | None) -> Summary:
        text = self.fleet.summary_text("the inventory")
        summary = Summary()
        summary.facts = {"verdict": "valid", "tenants": len(runs)}
        for explanation, hosts in grouped((run.details, run.host) for run in runs if run.details).items():
            summary.lines += [f"{namespace} in {text.hosts(hosts)}:", *explanation]
        effects = joined(self._effects_by_host, UncheckedHosts(self.fleet, runs).of)
        summary.lines += summary_lines(effects, "the report of cds.access.audit")
        for level, title in _TITLES.items():
            lines = text.by_message((message, run.host) for run in runs for message in texts(level, run.messages))
            summary.lines += [f"{title}: {len(lines)}", *lines]
            summary.facts[title.lower()] = len(lines)
        failed = sum(bool(run.failure or (run.doubts and run.is_strict)) for run in runs)
        summary.lines += [f"Valid: {len(runs) - failed} of {len(runs)}", *text.limit_lines, _UNKNOWN]
        if failed:
            summary.errors.append(Message.error(f"The baseline of {counted(failed, 'tenant')} is not valid."))
        return summary

    def _doubts_about_files(self) -> Iterator[Message]:
        inventory = self.fleet.context.inventory
        for file in files_that_may_set_ours(inventory.files_of_nobody(), inventory):
            yield Message.doubt(
                f"{file} belongs to no host or group, so its variables do not count. Rename or remove it."
            )
        yield from map(Message.doubt, set_in_two_files(inventory))

    def _check(
        self, variables: Variables, namespace: str | None, about_files: list[Message]
    ) -> HostRun[tuple[str, ...]]:
        messages: list[Message] = []
        with collecting(messages):
            refuse_near_misses(variables, self.variables)
        for file in self.fleet.context.inventory.files_of(variables.host_name):
            messages += self._keys_set_twice(file)
        messages += self._doubled_hosts.get(variables.host_name, ())
        messages += in_rival_groups(variables)
        messages += added_up_only_here(variables)
        params = _readable_params(variables, messages)
        explanation = None
        with collecting(messages):
            baseline = read_baseline(variables, self.fleet.context, params)
            messages += [*baseline.messages, *self._hosts_not_reached(variables), *_list_warnings(variables, baseline)]
            if not (at_level(Level.ERROR, messages) or baseline.rules or baseline.blocks or baseline.has_entries):
                messages.append(NOTHING_TO_ENFORCE)
            scope = _scope(variables, params, messages)
            checked = self._checked(baseline, scope, allows_lockout=params["allow_lockout"])
            messages += checked.messages
            self._effects_by_host[variables.host_name] = checked.effects
            if namespace and not at_level(Level.ERROR, baseline.messages):
                explanation = tuple(explain(namespace, baseline, scope))
        worded = variables.wording.say_all(messages + about_files)
        return HostRun(variables.host_name, worded, details=explanation, is_strict=params["strict"])

    def _checked(self, baseline: Baseline, scope: Selection, *, allows_lockout: bool) -> Checked:
        key = repr((baseline, scope, allows_lockout))
        if key not in self._offline:
            self._offline[key] = check_offline(baseline, scope, allows_lockout=allows_lockout)
        return self._offline[key]

    def _hosts_not_reached(self, variables: Variables) -> Iterator[Message]:
        """Names in an exception's `hosts` for which it will never count."""
        groups = self.fleet.context.inventory.groups_of(variables.host_name)
        for place, name in named_hosts(variables):
            if problem := self._why_not_reached(name, place, groups):
                yield Message.doubt(f"{place}.hosts: {quoted(name)} {problem}", place)

    def _why_not_reached(self, name: str, place: Place, groups: Collection[str]) -> str | None:
        if name in self._tenants:
            return None if self._is_reached(name, place) else "does not see this variable. Set it for the group."
        if self.fleet.context.inventory.is_host(name):
            return f"is not in the group {GROUP}. Correct or remove it."
        if name in groups:  # Every playbook reports a group of this host's.
            return None
        return "is no host of the inventory. Correct or remove it."

    def _is_reached(self, name: str, place: Place) -> bool:
        variables = self.fleet.variables(name)
        if name not in self._own_exceptions:
            self._own_exceptions[name] = {where for where, host in named_hosts(variables) if host == name}
        return place in self._own_exceptions[name] or bool(
            variables.ignored_because_pinned
        )  # That has a warning of its own.


def _readable_params(variables: Variables, messages: list[Message]) -> dict[str, Any]:
    """The options that can be read, with each mistake in the others and in the playbooks' settings noted."""
    params = variables.params((), {"strict": True})
    for name in SPECS:
        if name in _NOT_READ:
            continue
        with collecting(messages):
            params = variables.params([name], params)
            if name in PLAYBOOK_SPECS:
                variables.get(name)
    with collecting(messages):
        settings.load({**params, "tenant_id": "stand-in", "token": "stand-in"}, {}, Secrets())
    return params


def _list_warnings(variables: Variables, baseline: Baseline) -> list[Message]:
    """Warnings about lists that replace one another."""
    if baseline.is_pinned:  # An export replaces lists on purpose.
        return []
    lists = {*LISTS} - {f"{PREFIX}namespaces", *ADDED_UP}  # A host may well have a scope of its own.
    names = [name for name in map(str, variables.host.given) if unlabelled(name) in lists]
    not_yet_said = (message for message in replaced_lists(variables, names) if message not in baseline.messages)
    return with_doubts_as(Level.WARNING, not_yet_said)


def _scope(variables: Variables, params: Mapping[str, Any], messages: list[Message]) -> Selection:
    with collecting(messages):
        typed = parse_selectors(params["namespaces"], "`namespaces`")
        has_file = variables.host.is_set("cds_settings_file") or os.environ.get("CDS_SETTINGS_FILE")
        may_come_from_file = params["namespaces"] is None and has_file
        if not NamespaceIndex([]).matches(typed, "") and not may_come_from_file:
            raise CdsError(NO_NAMESPACES)
        return Selection(typed or ["*"], parse_selectors(params["exclude_namespaces"], "`exclude_namespaces`"))
    return Selection(["*"], [])
