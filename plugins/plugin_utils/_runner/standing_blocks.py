# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The journal as one more source of blocked roles."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...module_utils._base.messages import Message
from ...module_utils._planning.baseline import Baseline, BlockOrigin
from ...module_utils._planning.standing import StandingBlock, with_journals_problems, with_standing_blocks
from .._journal.block_files import read_open_block_records
from .._journal.blocks import BlockKey, RecordedBlock, standing_blocks
from . import journaling
from .fleet import Fleet
from .journal_location import JournalLocation


@dataclass(frozen=True)
class StandingBlocks:
    blocks: Sequence[RecordedBlock] = ()
    problems: Sequence[Message] = ()
    lifting_commands: Mapping[str, str] = field(default_factory=dict)  # by run
    read_only: frozenset[BlockKey] = frozenset()  # the blocks of a folder that the run does not write to

    @classmethod
    def find(cls, fleet: Fleet, location: JournalLocation) -> StandingBlocks:
        blocks: dict[BlockKey, RecordedBlock] = {}
        problems: list[Message] = []
        commands = {}
        read_only = set()
        for folder in location.folders_to_read:
            records = read_open_block_records(folder)
            problems += records.problems
            for block in standing_blocks(records):
                blocks.setdefault(block.key, block)
                if block.run not in commands:
                    commands[block.run] = journaling.undo_command(fleet, block.run, folder)
                if folder != location.folder:
                    read_only.add(block.key)
        return cls(sorted(blocks.values(), key=lambda block: block.run), problems, commands, frozenset(read_only))

    def without(self, ended: Iterable[RecordedBlock]) -> StandingBlocks:
        keys = {block.key for block in ended}
        return replace(self, blocks=[block for block in self.blocks if block.key not in keys])

    def of_host(self, host: str, tenant_id: str | None) -> list[RecordedBlock]:
        """Also those that were made through another host of its tenant."""
        return [block for block in self.blocks if block.is_for(host, tenant_id)]

    def added_to(self, baseline: Baseline, host: str, tenant_id: str | None) -> Baseline:
        blocks = self._as_planned(self.of_host(host, tenant_id))
        return with_journals_problems(with_standing_blocks(baseline, blocks), self.problems)

    def by_tenant(self, fleet: Fleet) -> dict[str, list[StandingBlock]]:
        """A block that was made while its host's settings were at fault is for that host's tenant of today."""
        of_tenants: dict[str, list[RecordedBlock]] = {}
        for block in self.blocks:
            tenant_id = block.tenant_id
            if not tenant_id and block.host in fleet.context.tenants:
                tenant_id = fleet.tenant_id(block.host)
            if tenant_id:
                of_tenants.setdefault(tenant_id, []).append(block)
        return {tenant_id: self._as_planned(blocks) for tenant_id, blocks in of_tenants.items()}

    def summary_lines(self, fleet: Fleet) -> list[str]:
        if not self.blocks:
            return []
        lines = []
        for host in fleet.context.tenants_in_play:
            for role, scope, origin in self._as_planned(self.of_host(host, fleet.tenant_id(host))):
                where = "" if "*" in scope.include else " in the namespaces that the block named"
                lines.append((f"{role.typed}{where}, by {origin}. To lift it: {origin.lifting_command}", host))
        if not lines:
            return []
        return ["Blocks that stand:", *fleet.summary_text("the journal").by_message(lines)]

    def _as_planned(self, of_tenant: list[RecordedBlock]) -> list[StandingBlock]:
        """The runs of one block all go by the first of them."""
        planned = []
        for block in of_tenant:
            first = next(other for other in of_tenant if other.reason == block.reason and other.has_role_of(block))
            origin = BlockOrigin(first.started_at, first.reason, self.lifting_commands[first.run])
            planned.append(StandingBlock(block.followed_role, block.scope, origin))
        return planned
