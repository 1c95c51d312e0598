# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The denies that runs on record have made because a role was blocked, and that are still to be taken back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from ....module_utils._base import times
from ....module_utils._base.grouping import grouped
from ....module_utils._base.names import as_guid
from ....module_utils._base.text import quoted
from ....module_utils._formats.journal import PastRun, Write
from ....module_utils._model.acl import Access
from ....module_utils._model.blocks import BlockedBy
from ....module_utils._model.roles import Kind
from ....module_utils._model.scope import Selection
from ....module_utils._model.stored_change import StoredChange, TenantChanges
from ..._journal.blocks import RecordedBlock, is_in_scope


class _Made(NamedTuple):
    at: datetime
    write: Write
    change: StoredChange
    is_by_an_undo: bool


class BlockDenies:
    """Every change that the journals hold to a role's deny entry, by tenant."""

    def __init__(self, runs: Iterable[PastRun]) -> None:
        self._by_tenant: dict[str, list[_Made]] = {}
        for run in runs:
            for write in run.writes:
                for change in write.changes:
                    if change.access is Access.DENY and change.trustee.kind is Kind.ROLE:
                        at = times.parse_stored(write.at, f"The journal of the run {quoted(run.header.run)}")
                        made = _Made(at, write, change, bool(run.header.undoes))
                        self._by_tenant.setdefault(write.writer.tenant_id, []).append(made)

    def role_ids(self, tenant_id: str, block: RecordedBlock) -> set[str]:
        """Later runs know the role by its name if the block's own run never saw it, or if it was created again."""
        denies = [made for made in self._by_tenant.get(tenant_id, ()) if made.change.blocked_by]
        if as_guid(block.followed_role.name_or_id):
            started_at = times.parse_stored(block.started_at, "A block's journal")
            since_then = [made for made in denies if made.at >= started_at]
            denies = [made for made in since_then if made.change.blocked_by is BlockedBy.STANDING_BLOCK]
        return block.followed_role.ids_among((made.change.trustee_name, made.change.trustee.id) for made in denies)

    def left(
        self, tenant_id: str, role_id: str, blocked_since: datetime, scopes: Sequence[Selection]
    ) -> Iterator[TenantChanges]:
        """For each entry, one change from what it held before the first deny to what the last deny left.

        It goes by the host that wrote the entry last. A deny from before the block, in a namespace that none of the
        block's `scopes` covers, has nothing to do with the block.
        """
        of_role = [made for made in self._by_tenant.get(tenant_id, ()) if made.change.trustee.id == role_id]
        in_order = sorted(of_role, key=lambda made: made.at)
        by_entry = grouped((made.change.subject, made) for made in in_order)
        for of_entry in by_entry.values():
            last = of_entry[-1]
            if last.at < blocked_since and not any(is_in_scope(last.change, scope) for scope in scopes):
                continue
            if change := _join(of_entry, blocked_since):
                yield TenantChanges(last.write.writer.host, tenant_id, [change])


def _join(of_entry: list[_Made], blocked_since: datetime) -> StoredChange | None:
    """None if no deny was made for a block, or if a later run has taken it away."""
    joined: StoredChange | None = None
    is_from_earlier_block = False
    denies_of_blocks: set[int] = set()
    for made in of_entry:
        change = made.change
        if change.blocked_by:
            denies_of_blocks.add(change.after)
        # An undo's changes have no source, so a block's deny that it puts back is known by its rights.
        is_put_back = made.is_by_an_undo and change.added and change.after in denies_of_blocks
        if not (change.blocked_by or is_put_back):
            if joined and change.removed & joined.added and not made.write.is_unconfirmed:
                joined = None
        elif not joined or (is_from_earlier_block and change.before != joined.after):
            # An earlier block that was lifted by hand says nothing about what this one found.
            joined = change
            is_from_earlier_block = made.at < blocked_since
        else:
            joined = replace(change, before=joined.before)
    return joined
