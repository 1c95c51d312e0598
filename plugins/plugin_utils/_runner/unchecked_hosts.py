# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Finds the hosts that may need an exception, and that a run has not fully checked."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, cached_property

from ...module_utils._base.errors import CdsError
from ...module_utils._base.grouping import grouped
from ...module_utils._base.messages import Level, at_level
from ...module_utils._planning.baseline import Precedence
from ...module_utils._tasks.host_run import HostRun
from .._ansible.sources import is_in_inventory
from .._baseline.concerns import named_hosts
from .._baseline.host_baseline import parse_baseline, scope_of
from .._baseline.specs import SCOPE
from .._baseline.variables import Variables
from .._output.exception_status import ExceptionKey, ExceptionLine
from .awx import may_be_a_slice
from .fleet import Fleet


class UncheckedHosts:
    """It reads a host's variables only once it is asked, since most runs find every exception in force."""

    def __init__(self, fleet: Fleet, runs: Sequence[HostRun[object]]) -> None:
        self._fleet = fleet
        self._runs = {run.host: run for run in runs}
        self._exceptions_of = cache(self._read_exceptions)
        self._named_hosts_of = cache(self._read_named_hosts)

    def of(self, exception: ExceptionKey, found_in: str) -> list[str]:
        """Each host with the reason, in words. `found_in` is a host that has the exception."""
        unchecked = []
        for host, reason in self._reasons.items():
            exceptions = self._exceptions_of(host)
            if exceptions is None or exception.line in exceptions:
                unchecked.append(f"{host} ({reason})")
        return [*unchecked, *self._outside_the_inventory(exception, found_in)]

    @cached_property
    def _reasons(self) -> dict[str, str]:
        reasons = {host: self._why_unchecked(host) for host in self._fleet.context.tenants}
        return {host: reason for host, reason in reasons.items() if reason}

    def _why_unchecked(self, host: str) -> str | None:
        run = self._runs.get(host)
        if not run and host not in self._fleet.context.tenants_in_play:
            return "left out by --limit"
        if not run or run.failure:
            return "failed"
        if any(not namespace.is_deleted for namespace in run.skipped):
            return "a namespace is not Active"
        if _has_scope_of_this_run_only(self._fleet.variables(host)):
            return "its scope does not come from the inventory"
        return None

    def _read_exceptions(self, host: str) -> set[ExceptionLine] | None:
        """None if the host's baseline cannot be read whole, so that it may have any exception."""
        try:
            baseline = parse_baseline(self._fleet.variables(host), {})
        except CdsError:
            return None
        if at_level(Level.ERROR, baseline.messages):
            return None
        return {ExceptionKey.of(layer).line for layer in baseline.layers if layer.precedence is Precedence.EXCEPTION}

    def _read_named_hosts(self, host: str) -> dict[str, list[str]]:
        """The `hosts` of each exception that this host sees, by the exception's source."""
        return grouped((place.path, name) for place, name in named_hosts(self._fleet.variables(host)))

    def _outside_the_inventory(self, exception: ExceptionKey, found_in: str) -> Iterator[str]:
        context = self._fleet.context
        named = self._named_hosts_of(found_in).get(exception.source, [])
        for host in named:
            if not context.inventory.is_host(host):
                yield f"{host} (not in this run's inventory)"
        variable = exception.source.partition("[")[0]
        is_hosts_own = context.sources.is_set_on_host(found_in, variable) and variable not in context.extra_variables
        if named or is_hosts_own:
            return
        if context.inventory.unparsed_sources:
            yield "the hosts of an inventory source that could not be parsed"
        if may_be_a_slice(self._fleet):
            yield "the hosts of other slices, if this AWX job is a slice"


def _has_scope_of_this_run_only(variables: Variables) -> bool:
    """Does -e or the play set a scope that may leave out namespaces which other runs cover?"""
    scope = scope_of(variables)
    if "*" in scope.include and not scope.exclude:
        return False
    given = [variable for name in SCOPE for variable in variables.names_of(name) if variables.host.is_set(variable)]
    winners = map(variables.winner, given)
    return not all(winner and is_in_inventory(winner.set_in) for winner in winners)
