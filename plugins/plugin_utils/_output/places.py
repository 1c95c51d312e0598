# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The namespaces and hosts that share a finding, so that it is said once."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from ...module_utils._base.grouping import grouped
from ...module_utils._base.names import Name
from ...module_utils._tasks.host_run import HostRun

_Thing = TypeVar("_Thing", bound=Hashable)
_FEW = 3


class Places(NamedTuple):
    """Each of these namespaces, in each of these hosts."""

    namespaces: list[str]
    hosts: list[str]


def places_by_finding(findings: Iterable[tuple[_Thing, str, str]]) -> dict[_Thing, list[Places]]:
    """Where each thing was found. A finding is a thing, its namespace and its host."""
    places_by_thing = grouped((thing, (namespace, host)) for thing, namespace, host in dict.fromkeys(findings))
    return {thing: _grouped_by_hosts(places) for thing, places in places_by_thing.items()}


def as_nearly_all(
    hosts: Collection[str], everyone: Collection[str], all_of_them: str, mark: Callable[[str], str] = str
) -> str | None:
    """Words for hosts that are all or nearly all, which name the few others. None if a list is as short."""
    if len(hosts) <= _FEW or len(hosts) < len(everyone) - _FEW or not set(hosts) <= set(everyone):
        return None
    others = sorted(set(everyone).difference(hosts))
    return f"{all_of_them} but {', '.join(map(mark, others))}" if others else all_of_them


def joined_scope(runs: Sequence[HostRun[object]], *, by_name: bool = False) -> dict[str, list[str]]:
    """The selectors of all these hosts. `by_name` shows a namespace's name in place of its id."""
    names_by_id = _names_by_id(runs) if by_name else {}

    def joined(selections: Iterable[Sequence[Name]]) -> list[str]:
        selectors = (str(selector) for selection in selections for selector in selection)
        return list(dict.fromkeys(names_by_id.get(selector.lower(), selector) for selector in selectors))

    return {
        "namespaces": joined(run.selection.include for run in runs),
        "exclude_namespaces": joined(run.selection.exclude for run in runs),
    }


def _grouped_by_hosts(namespaces_and_hosts: Iterable[tuple[str, str]]) -> list[Places]:
    """Namespaces with the same hosts share a spread."""
    hosts_by_namespace = grouped(namespaces_and_hosts)
    namespaces_by_hosts = grouped((tuple(hosts), namespace) for namespace, hosts in hosts_by_namespace.items())
    return [Places(namespaces, list(hosts)) for hosts, namespaces in namespaces_by_hosts.items()]


def _names_by_id(runs: Sequence[HostRun[object]]) -> dict[str, str]:
    namespaces = []
    for run in runs:
        namespaces += [namespace_run.namespace for namespace_run in run.namespaces]
        namespaces += [*run.skipped, *run.out_of_scope]
    return {namespace.id.lower(): namespace.name for namespace in namespaces}
