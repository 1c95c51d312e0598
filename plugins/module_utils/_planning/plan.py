# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The Plan that takes an ACL to what is wanted. Check mode, the diff and the write all come from it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from .._base.messages import Place
from .._model.acl import Access, Acl, Change, EntryKey, Grants, compare, overlay
from .._model.blocks import further_rights, is_whole_deny
from .wanted import Wanted


@dataclass(frozen=True)
class Plan:
    wanted: Wanted
    current: Acl
    after: Grants
    in_line: Grants  # It differs from `after` only if the plan revokes only.
    changes: list[Change]
    made_at: datetime  # It decides which loans are running.
    kept_denies: Grants  # the whole denies that stay as they are only because of `keeps_whole_denies`

    @property
    def before(self) -> Grants:
        return self.current.grants

    def cause(self, key: EntryKey) -> str:
        """The entry or option that changes this key."""
        entry = self.wanted.entries.get(key)
        return entry.where if entry else "`exclusive`"

    def places(self, keys: Iterable[EntryKey]) -> list[Place]:
        places: list[Place] = []
        for key in keys:
            if entry := self.wanted.entries.get(key):
                places += entry.places
        return places


def make_plan(wanted: Wanted, current: Acl, now: datetime) -> Plan:
    named = {key: entry.apply(current.grants.get(key, 0), now) for key, entry in wanted.entries.items()}
    kept = {} if wanted.exclusive else current.grants
    in_line = _with_whole_blocks(overlay(kept, named), wanted)
    kept_denies = _narrowed_whole_denies(current.grants, in_line) if wanted.keeps_whole_denies else {}
    in_line = overlay(in_line, kept_denies)
    after = _taking_away_only(current.grants, in_line) if wanted.revokes_only else in_line
    return Plan(wanted, current, after, in_line, compare(current.grants, after), now, kept_denies)


def _with_whole_blocks(grants: Grants, wanted: Wanted) -> Grants:
    further = further_rights(grants)
    blocks = {key: grants[key] | further for key, entry in wanted.entries.items() if entry.is_block}
    return overlay(grants, blocks)


def _narrowed_whole_denies(before: Grants, after: Grants) -> Grants:
    """Each with all the rights that it has before or after."""
    return {
        change.key: change.before | change.after
        for change in compare(before, after)
        if change.removed and is_whole_deny(change.key.trustee.kind, change.key.access, change.before)
    }


def _taking_away_only(before: Grants, in_line: Grants) -> Grants:
    """The ACL with only those changes that take access away: an allow may shrink, and a deny may grow."""
    narrowed = {}
    for change in compare(before, in_line):
        if change.key.access is Access.ALLOW:
            narrowed[change.key] = change.before & change.after
        else:
            narrowed[change.key] = change.before | change.after
    return overlay(before, narrowed)
