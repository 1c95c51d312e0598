# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Says each thing once, with the namespaces and hosts that share it. plan.md and the summaries both use it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple, TypeVar

from ...module_utils._base import times
from ...module_utils._base.text import Name, grouped
from ...module_utils._model import rights as _rights
from ...module_utils._model.acl import Access
from ...module_utils._model.changes import ChangePart, StoredChange
from ...module_utils._tasks.host_run import HostRun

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


class Spread(NamedTuple):
    """Each of these namespaces, in each of these hosts."""

    namespaces: list[str]
    hosts: list[str]


def spreads(found: Iterable[tuple[_Thing, str, str]]) -> dict[_Thing, list[Spread]]:
    """From each thing with its namespace and its host."""
    hosts = grouped(((thing, namespace), host) for thing, namespace, host in dict.fromkeys(found))
    namespaces = grouped(((thing, tuple(its_hosts)), namespace) for (thing, namespace), its_hosts in hosts.items())
    return grouped((thing, Spread(names, list(its_hosts))) for (thing, its_hosts), names in namespaces.items())


def joined_scope(runs: Sequence[HostRun[object]], *, by_name: bool = False) -> dict[str, list[str]]:
    """The selectors of all these hosts. `by_name` shows a namespace's name in place of its id."""
    listed = (
        it for run in runs for it in (*(its.namespace for its in run.namespaces), *run.skipped, *run.out_of_scope)
    )
    names = {namespace.id.lower(): namespace.name for namespace in listed} if by_name else {}

    def joined(selections: Iterable[Sequence[Name]]) -> list[str]:
        return list(dict.fromkeys(names.get(str(it).lower(), str(it)) for its in selections for it in its))

    include, exclude = joined(run.selection.include for run in runs), joined(run.selection.exclude for run in runs)
    return {"namespaces": include, "exclude_namespaces": exclude}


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
