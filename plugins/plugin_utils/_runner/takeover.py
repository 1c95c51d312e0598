# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""How the inventory takes a block over from the journal."""

from __future__ import annotations

import subprocess
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...module_utils._base.errors import CdsError
from ...module_utils._model.roles import Roles
from ...module_utils._tasks.host_run import HostRun
from .._ansible import command_line
from .._baseline.host_baseline import read_blocks, scope_of
from .._baseline.specs import BLOCKED
from .._journal.block_files import save_takeover
from .._journal.blocks import BlockKey, RecordedBlock
from .._output.summary import Summary
from .fleet import Fleet
from .journal_location import FOLDER
from .standing_blocks import StandingBlocks

_COMMIT_LINE = "# branch.oid "
_GIT_SECONDS = 60


def take_over(standing: StandingBlocks, fleet: Fleet, runs: Sequence[HostRun[Any]], summary: Summary) -> StandingBlocks:
    """Ends each block whose role the inventory now lists for its tenant. Returns those that still stand."""
    roles_by_host = {run.host: run.roles for run in runs}
    taken: dict[BlockKey, RecordedBlock] = {}
    lines = []
    failed = {run.host for run in runs if run.failure}  # Such a host's inventory has not been enforced.
    for host in fleet.hosts:
        if host in failed:
            continue
        with suppress(CdsError):  # The host has reported variables that cannot be read.
            for block in _listed_for(host, standing, fleet, roles_by_host.get(host)):
                taken[block.key] = block
                lines.append((str(block.role), host))
    if not taken:
        return standing
    try:
        save_takeover(fleet.folder(FOLDER), taken.values(), _commit_of_inventory(fleet))
    except CdsError as error:
        summary.lines.append(fleet.warn(f"The inventory has not taken its blocks over. {error}"))
        return standing
    summary.lines += ["Blocks that the inventory has taken over:", *fleet.summary_text("the journal").by_message(lines)]
    return standing.without(taken.values())


def _listed_for(host: str, standing: StandingBlocks, fleet: Fleet, roles: Roles | None) -> Iterator[RecordedBlock]:
    listed = read_blocks(fleet.variables(host)).blocked_in_inventory
    for block in standing.of_host(host, fleet.tenant_id(host)):
        if block.key in standing.read_only:
            continue
        if block.host in fleet.other_hosts_of_tenant(host) and scope_of(fleet.variables(host)).exclude:
            continue  # This host's list does not bind what it excludes, which the other's block may cover.
        if any(block.followed_role.is_named_by(name, roles) for name in listed):
            yield block


def _commit_of_inventory(fleet: Fleet) -> str | None:
    """By this, a pipeline's journal.sh tells later whether the approved inventory has made the takeover."""
    inventory = fleet.context.inventory
    files = {file for host in fleet.hosts for file in inventory.files_of(host)}
    for file in files:
        lists_a_role = BLOCKED.encode() in (inventory.content_of(file) or b"")
        if lists_a_role and not _git(file.parent, "ls-files", "--", file.name):  # Git's status misses an ignored file.
            return None
    commits = set(map(_clean_commit, command_line.inventory_folders()))
    return commits.pop() if len(commits) == 1 else None


def _clean_commit(folder: Path) -> str | None:
    """None if there is any change that is not committed."""
    lines = _git(folder, "status", "--porcelain=v2", "--branch", "--untracked-files=normal")
    if not all(line.startswith("#") for line in lines):
        return None
    return next((line.removeprefix(_COMMIT_LINE) for line in lines if line.startswith(_COMMIT_LINE)), None)


def _git(folder: Path, *arguments: str) -> list[str]:
    """The lines that it prints. There are none without git, or outside a repository."""
    command = ["git", "--no-optional-locks", "--literal-pathspecs", *arguments]
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=_GIT_SECONDS)
    except (OSError, subprocess.SubprocessError):
        return []
    return done.stdout.decode(errors="replace").splitlines()
