# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Tells whether a name with commas that -e gives is one role or several. Only the tenants know."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

from ....module_utils._base.errors import CdsError
from ....module_utils._base.names import Name
from ....module_utils._model.roles import Roles
from ....module_utils._planning.baseline import Baseline, Entry
from ....module_utils._service.threads import Threads
from ....module_utils._tasks.host_run import HostRun
from ....module_utils._tasks.task import Task
from ..._baseline.specs import CONNECTION
from ..._journal.blocks import RecordedBlock
from ..._runner.fleet import Fleet

# No deny is made until every tenant has answered, so one that is down must not hold the others up for long.
_MOST_RETRIES = 1
_MOST_SECONDS = 10


def names_of_several_roles(typed: Iterable[Name], standing: Iterable[RecordedBlock], fleet: Fleet) -> list[Name]:
    """The names with commas that no tenant has a role of. One that a standing block has found may be renamed since."""
    found_earlier = {block.role for block in standing if block.role_id}
    with_commas = [name for name in typed if "," in str(name) and _parts(name) and name not in found_earlier]
    if not with_commas:
        return []
    tenants_roles = _list_roles(fleet)
    has_every_answer = len(tenants_roles) == len(fleet.hosts)

    def exists(name: Name) -> bool:
        return not all(roles.lacks(name) for roles in tenants_roles)

    # A tenant that did not answer may have the whole name, so then each part must be known as a role.
    return [name for name in with_commas if not exists(name) and (has_every_answer or all(map(exists, _parts(name))))]


def split_at_commas(blocks: Baseline, names: Collection[Name]) -> Baseline:
    """A host's blocked roles, with the parts of each of these names in its place."""

    def split(name: Name) -> Sequence[Name]:
        return _parts(name) if name in names else [name]

    def split_entries(entries: list[Entry]) -> list[Entry]:
        return list({part: replace(entry, name=part) for entry in entries for part in split(entry.name)}.values())

    return replace(
        blocks,
        blocks=[replace(layer, entries=split_entries(layer.entries)) for layer in blocks.blocks],
        blocked_with_e=list(dict.fromkeys(part for name in blocks.blocked_with_e for part in split(name))),
    )


def _parts(name: Name) -> list[str]:
    return [part.strip() for part in str(name).split(",") if part.strip()]


def _list_roles(fleet: Fleet) -> list[Roles]:
    """Of each tenant that answers. Any other reports its failure when its turn comes."""
    tasks = []
    for host in fleet.hosts:
        with suppress(CdsError):
            params = fleet.variables(host).params(CONNECTION)
            params["retries"] = min(params["retries"], _MOST_RETRIES)
            params["timeout"] = min(params["timeout"], _MOST_SECONDS)
            tasks.append(Task(params, Baseline(), check_mode=True, host=host))

    def run_tasks() -> list[HostRun[None]]:
        with closing(Threads()) as threads:
            return threads.run_all(partial(task.run, _with_roles) for task in tasks)

    runs = fleet.context.call_with_network(run_tasks)
    return [run.roles for run in runs if run.roles and not run.roles.listing_error]


def _with_roles(task: Task) -> HostRun[None]:
    return HostRun(task.host, roles=task.tenant.roles)
