# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The journal as one more source of blocked roles, and how the inventory takes a block over from it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...module_utils._base.errors import CdsError
from ...module_utils._base.messages import DoesNotStopRevoking, Message, Place
from ...module_utils._model.blocks import FROM_THE_JOURNAL
from ...module_utils._planning.baseline import Baseline, BlockOrigin
from ...module_utils._planning.parser import block_layer
from ...module_utils._tasks.host_run import HostRun
from .._baseline.host_baseline import read_blocks, scope_of
from .._journal.block_files import read_open_block_records, save_takeover
from .._journal.blocks import BlockKey, RecordedBlock, standing_blocks
from .._output.summary import Summary
from . import journaling
from .fleet import Fleet


@dataclass(frozen=True)
class StandingBlocks:
    blocks: Sequence[RecordedBlock] = ()
    problems: Sequence[Message] = ()
    lifting_commands: Mapping[str, str] = field(default_factory=dict)  # by run

    @classmethod
    def find(cls, fleet: Fleet, folder: Path) -> StandingBlocks:
        records = read_open_block_records(folder)
        blocks = standing_blocks(records)
        commands = {run: journaling.undo_command(fleet, run, folder) for run in {block.run for block in blocks}}
        return cls(blocks, records.problems, commands)

    def without(self, ended: Iterable[RecordedBlock]) -> StandingBlocks:
        keys = {block.key for block in ended}
        return replace(self, blocks=[block for block in self.blocks if block.key not in keys])

    def of_host(self, host: str, tenant_id: str | None) -> list[RecordedBlock]:
        """Also those that were made through another host of its tenant."""
        return [block for block in self.blocks if block.is_for(host, tenant_id)]

    def added_to(self, baseline: Baseline, host: str, tenant_id: str | None) -> Baseline:
        layers = [
            replace(block_layer(block.followed_role, _place(origin), block.scope), origin=origin)
            for block, origin in self._with_origins(self.of_host(host, tenant_id))
        ]
        # A run that revokes only lifts no deny, so it cannot harm a block that it misses.
        problems = [problem.marked(DoesNotStopRevoking.LEFT_ALONE) for problem in self.problems]
        return replace(baseline, blocks=[*baseline.blocks, *layers], messages=[*baseline.messages, *problems])

    def summary_lines(self, fleet: Fleet) -> list[str]:
        if not self.blocks:
            return []
        lines = []
        for host in fleet.context.tenants_in_play:
            for block, origin in self._with_origins(self.of_host(host, fleet.tenant_id(host))):
                where = "" if "*" in block.scope.include else " in the namespaces that the block named"
                lines.append((f"{block.role}{where}, by {origin}. To lift it: {origin.lifting_command}", host))
        if not lines:
            return []
        return ["Blocks that stand:", *fleet.summary_text("the journal").by_message(lines)]

    def _with_origins(self, blocks: list[RecordedBlock]) -> Iterator[tuple[RecordedBlock, BlockOrigin]]:
        """The runs of one block all go by the first of them."""
        for block in blocks:
            runs = [other for other in blocks if other.reason == block.reason and other.has_role_of(block)]
            first = runs[0]
            yield block, BlockOrigin(first.started_at, first.reason, self.lifting_commands[first.run])


def _place(origin: BlockOrigin) -> Place:
    """A message ends with the location of its cause, so every refusal says how to lift the block."""
    return Place(FROM_THE_JOURNAL, f"{origin}, which `{origin.lifting_command}` lifts")


def take_over(standing: StandingBlocks, fleet: Fleet, runs: Sequence[HostRun[Any]], summary: Summary) -> StandingBlocks:
    """Ends each block whose role the inventory now lists for its tenant. Returns those that still stand."""
    if not standing.blocks:
        return standing
    roles_by_host = {run.host: run.roles for run in runs}
    taken: dict[BlockKey, RecordedBlock] = {}
    lines = []
    for host in fleet.hosts:
        with suppress(CdsError):  # The host has reported variables that cannot be read.
            listed = read_blocks(fleet.variables(host)).blocked_in_inventory
            for block in standing.of_host(host, fleet.tenant_id(host)):
                if block.host in fleet.other_hosts_of_tenant(host) and scope_of(fleet.variables(host)).exclude:
                    continue  # This host's list does not bind what it excludes, which the other's block may cover.
                if any(block.followed_role.is_named_by(name, roles_by_host.get(host)) for name in listed):
                    taken[block.key] = block
                    lines.append((str(block.role), host))
    if not taken:
        return standing
    try:
        save_takeover(fleet.folder(journaling.FOLDER), taken.values())
    except CdsError as error:
        summary.lines.append(fleet.warn(f"The inventory has not taken its blocks over. {error}"))
        return standing
    summary.lines += ["Blocks that the inventory has taken over:", *fleet.summary_text("the journal").by_message(lines)]
    return standing.without(taken.values())
