# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Blocks as the journal records them, and which of them stand. There is no I/O here."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

from ...module_utils._base import times
from ...module_utils._base.grouping import grouped
from ...module_utils._base.messages import Message
from ...module_utils._base.names import Name
from ...module_utils._formats.journal import Header
from ...module_utils._model.blocks import RoleOfBlock
from ...module_utils._model.namespaces import Namespace, NamespaceIndex
from ...module_utils._model.scope import Selection
from ...module_utils._model.stored_change import StoredChange

EVERYWHERE = ("*",)


class BlockKey(NamedTuple):
    run: str
    host: str
    role: str


@dataclass(frozen=True)
class RecordedBlock:
    """One run's block of one role, for one host."""

    run: str
    started_at: str
    reason: str | None
    host: str
    tenant_id: str | None  # None if the host's settings were at fault
    role: Name  # as it was typed
    scope: Selection  # what the run was meant to cover
    is_typed: bool  # It was given with -e. Any other is only on record for its undo.
    is_in_inventory: bool
    role_id: str | None = None  # None unless the run found the role
    refused: Sequence[str] = ()  # selectors of the namespaces where the run said that it cannot be made

    @property
    def key(self) -> BlockKey:
        return BlockKey(self.run, self.host, str(self.role))

    @property
    def followed_role(self) -> RoleOfBlock:
        return RoleOfBlock(self.role, self.role_id)

    @property
    def is_refused_everywhere(self) -> bool:
        return "*" in self.refused

    def is_for(self, host: str, tenant_id: str | None) -> bool:
        """By the tenant's id, since a host may be renamed."""
        if self.tenant_id and tenant_id:
            return self.tenant_id == tenant_id
        return self.host == host

    def wants(self, host: str, tenant_id: str, change: StoredChange) -> bool:
        """Is the deny that this change is about one that the block asks for?"""
        role_ids = self.followed_role.ids_among([(change.trustee_name, change.trustee.id)])
        is_its_role = self.is_for(host, tenant_id) and change.trustee.id in role_ids
        return is_its_role and not self.is_refused_everywhere and is_in_scope(change, self.scope)

    def has_role_of(self, other: RecordedBlock) -> bool:
        if self.tenant_id == other.tenant_id:
            return self.followed_role.is_same_as(other.followed_role)
        return self.followed_role.has_name(other.role)


class Ending(NamedTuple):
    """An undo has lifted a block, or the inventory has taken it over."""

    block: BlockKey
    at: str
    undo: str | None  # the id of its run

    def is_before(self, run: Header) -> bool:
        """A run's id has the milliseconds that its time lacks."""
        return self.undo < run.run if self.undo else self.at < run.started_at


@dataclass
class BlockRecords:
    blocks: list[RecordedBlock] = field(default_factory=list)  # the oldest first
    endings: list[Ending] = field(default_factory=list)
    problems: list[Message] = field(default_factory=list)  # A doubt among them means that a block may be missing.


def standing_blocks(records: BlockRecords) -> list[RecordedBlock]:
    """The blocks that were typed and have not ended, each without the namespaces where it was refused."""
    ended = {ending.block for ending in records.endings}
    open_blocks = [block for block in records.blocks if block.is_typed and block.key not in ended]
    refusing = grouped(((block.host, block.reason), block) for block in open_blocks if block.refused)
    standing = []
    for block in open_blocks:
        # A run that could not reach a tenant has learned nothing, but its retry may have been refused there.
        refused = [
            selector
            for retry in refusing.get((block.host, block.reason), ())
            if retry is block or (retry.run > block.run and not block.role_id and retry.has_role_of(block))
            for selector in retry.refused
        ]
        if "*" not in refused:
            standing.append(replace(block, scope=Selection(block.scope.include, [*block.scope.exclude, *refused])))
    return standing


def whole_block(records: BlockRecords, run: str) -> list[RecordedBlock]:
    """What an undo of this run lifts: its typed roles, or if it has none, the inventory's.

    Other runs belong to it if they have the same role and reason, and no undo of the block lies between them.
    """
    of_run = [block for block in records.blocks if block.run == run]
    asked = [block for block in of_run if block.is_typed] or of_run
    parts: dict[BlockKey, RecordedBlock] = {}
    for per_host in grouped((str(block.role), block) for block in asked).values():
        alike = _with_same_role_and_reason(records.blocks, per_host)
        undos = _first_undos(records.endings, alike)
        for block in alike:
            first, last = sorted((run, block.run))
            if not any(first < undo < last for undo in undos):
                parts[block.key] = block
    return list(parts.values())


def blocked_since(records: BlockRecords, block: RecordedBlock) -> datetime:
    """When the role was first blocked in that tenant, by this block or by those that overlap it."""
    ends = {ending.block: ending.at for ending in reversed(records.endings)}
    since = block.started_at
    for other in reversed(records.blocks):
        if other.is_for(block.host, block.tenant_id) and other.has_role_of(block):
            had_ended = other.key in ends and ends[other.key] < since
            if other.is_typed and not had_ended:
                since = min(since, other.started_at)
    return times.parse_stored(since, "A block's journal")


def is_in_scope(change: StoredChange, scope: Selection) -> bool:
    return not scope.outside(NamespaceIndex([Namespace(change.namespace_id, change.namespace_name)]))


def _first_undos(endings: Iterable[Ending], blocks: Iterable[RecordedBlock]) -> set[str]:
    """The first undo of each of these blocks' runs. One that repeats or finishes it does not divide a later block."""
    keys = {block.key for block in blocks}
    undos_by_run = grouped(
        (ending.block.run, ending.undo) for ending in endings if ending.undo and ending.block in keys
    )
    return {min(undos) for undos in undos_by_run.values()}


def _with_same_role_and_reason(blocks: Iterable[RecordedBlock], per_host: list[RecordedBlock]) -> list[RecordedBlock]:
    """`per_host` are one run's blocks of one role."""
    first = per_host[0]
    by_tenant = {block.tenant_id: block for block in per_host}
    return [
        block
        for block in blocks
        if (block.reason, block.is_typed) == (first.reason, first.is_typed)
        and block.has_role_of(by_tenant.get(block.tenant_id, first))
    ]
