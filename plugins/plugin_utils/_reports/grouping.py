# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Says each thing once, with the namespaces and hosts that share it. plan.md and the summaries both use it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from datetime import datetime
from typing import NamedTuple, TypeVar

from ...module_utils._base import times
from ...module_utils._model import rights as _rights
from ...module_utils._model.acl import Access
from ...module_utils._model.changes import ChangePart, StoredChange

_Thing = TypeVar("_Thing", bound=Hashable)

# By an entry's access, and whether the change adds to it.
Sentences = Mapping[tuple[Access, bool], str]
TO_BE_MADE: Sentences = {
    (Access.ALLOW, False): "{who} loses {rights}",
    (Access.DENY, True): "{who} is denied {rights}",
    (Access.ALLOW, True): "{who} gets {rights}",
    (Access.DENY, False): "{who} is no longer denied {rights}",
}
MADE: Sentences = {
    **TO_BE_MADE,
    (Access.ALLOW, False): "{who} lost {rights}",
    (Access.DENY, True): "{who} is now denied {rights}",
    (Access.ALLOW, True): "{who} got {rights}",
}
DRIFT: Sentences = {
    (Access.ALLOW, False): "{who} has {rights} that it should not",
    (Access.DENY, True): "{who} should be denied {rights}",
    (Access.ALLOW, True): "{who} lacks {rights}",
    (Access.DENY, False): "{who} should not be denied {rights}",
}


class Place(NamedTuple):
    """Each of these namespaces, in each of these hosts."""

    namespaces: list[str]
    hosts: list[str]


def hosts_by_thing(found: Iterable[tuple[_Thing, str]]) -> dict[_Thing, list[str]]:
    grouped: dict[_Thing, dict[str, None]] = {}
    for thing, host in found:
        grouped.setdefault(thing, {})[host] = None
    return {thing: list(hosts) for thing, hosts in grouped.items()}


def places_by_thing(found: Iterable[tuple[_Thing, str, str]]) -> dict[_Thing, list[Place]]:
    """From each thing with its namespace and its host."""
    grouped: dict[_Thing, dict[tuple[str, ...], list[str]]] = {}
    for (thing, namespace), hosts in hosts_by_thing(((it, ns), host) for it, ns, host in found).items():
        grouped.setdefault(thing, {}).setdefault(tuple(hosts), []).append(namespace)
    return {thing: [Place(names, list(hosts)) for hosts, names in its.items()] for thing, its in grouped.items()}


def change_in_words(
    change: StoredChange,
    part: ChangePart,
    sentences: Sentences,
    now: datetime,
    mark_name: Callable[[str], str] = str,
    mark_rights: Callable[[str], str] = str,
) -> str:
    who, rights = mark_name(change.trustee_name), mark_rights(_rights.to_prose(part.rights))
    sentence = sentences[change.access, part.is_added].format(who=who, rights=rights)
    if part.loan and part.is_added:
        return f"{sentence} until {times.in_words(part.loan.expires)}"
    if part.loan and not part.loan.is_running(now):
        return f"{sentence} since its loan ended on {times.in_words(part.loan.expires)}"
    return sentence
