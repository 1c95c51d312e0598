# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Wanted + current -> Plan. Check mode, the diff and the write all come from this one answer."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

from .._model.acl import Acl, Change, EntryKey, Grants, compare, overlay
from .wanted import Wanted


@dataclass(frozen=True)
class Plan:
    wanted: Wanted
    current: Acl
    after: Grants
    changes: list[Change]
    made_at: datetime  # It decides which loans are running.

    @property
    def before(self) -> Grants:
        return self.current.grants

    def cause(self, key: EntryKey) -> str:
        """The entry or option that changes this key."""
        entry = self.wanted.entries.get(key)
        return entry.where if entry else "`exclusive`"


def make_plan(wanted: Wanted, current: Acl, now: datetime) -> Plan:
    named = {key: entry.apply(current.grants.get(key, 0), now) for key, entry in wanted.entries.items()}
    after = overlay({} if wanted.exclusive else current.grants, named)
    return Plan(wanted, current, after, compare(current.grants, after), now)
