# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Names each whole deny that a run lifts, with who made it. It may be a block that the run does not know of."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...module_utils._base.grouping import grouped
from ...module_utils._base.names import fold
from ...module_utils._formats.journal import Journal
from ...module_utils._model.stored_change import StoredChange
from ...module_utils._tasks.host_run import HostRun
from ...module_utils._tasks.lifted_denies import lifted_deny_warnings
from .._journal.deny_origins import DenyOrigin, HeldDeny, find_origins
from .._output.places import places_by_finding
from .._output.summary import SummaryText
from .fleet import Fleet
from .journal_location import JournalLocation


class LiftedDeny(NamedTuple):
    host: str
    change: StoredChange
    origin: DenyOrigin


def lifted_in(
    runs: Iterable[HostRun[object]], fleet: Fleet, journal: Journal | None, *, is_preview: bool
) -> list[LiftedDeny]:
    denies = [
        HeldDeny(run.host, fold(run.tenant_id or fleet.tenant_id(run.host) or ""), change)
        for run in runs
        for change in run.lifted_denies(is_preview=is_preview)
    ]
    if not denies:
        return []
    origins = find_origins(denies, JournalLocation.of_run(fleet).folders_to_read, _id_of(journal))
    return [LiftedDeny(deny.host, deny.change, origin) for deny, origin in zip(denies, origins, strict=True)]


def summary_lines(lifted: Sequence[LiftedDeny], text: SummaryText, *, is_preview: bool) -> list[str]:
    if not lifted:
        return []
    lines = ["Denies of all rights to be lifted:" if is_preview else "Denies of all rights that were lifted:"]
    for origin, denies in grouped((deny.origin.in_words(), deny) for deny in lifted).items():
        places = places_by_finding((deny.change.trustee_name, deny.change.namespace_name, deny.host) for deny in denies)
        lines += [f"{line}. {origin}" for line in text.most_common_first(places)]
    return lines


def task_warnings(
    changes: Sequence[StoredChange], tenant_id: str, fleet: Fleet, journal: Journal | None = None
) -> list[str]:
    """For the role or a module."""
    if not changes:
        return []
    folders = JournalLocation.of_task(fleet).folders_to_read
    denies = [HeldDeny(fleet.context.host, fold(tenant_id), change) for change in changes]
    origins = [origin.in_words() for origin in find_origins(denies, folders, _id_of(journal))]
    return lifted_deny_warnings(zip(changes, origins, strict=True), is_preview=fleet.context.check_mode)


def _id_of(journal: Journal | None) -> str | None:
    return journal.header.run if journal else None
