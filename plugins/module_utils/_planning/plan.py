# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Wanted + current -> Plan. Check mode, the diff and the write all come from this one answer."""

from __future__ import annotations

from dataclasses import dataclass

from .._model.acl import Acl, Change, EntryKey, Grants, compare, overlay
from .wanted import Wanted


@dataclass(frozen=True)
class Plan:
    wanted: Wanted
    current: Acl
    after: Grants
    changes: list[Change]

    @property
    def before(self) -> Grants:
        return self.current.grants

    def cause(self, key: EntryKey) -> str:
        """The entry or option that changes this key."""
        rule = self.wanted.rules.get(key)
        return rule.where if rule else "`exclusive`"


def make_plan(wanted: Wanted, current: Acl) -> Plan:
    ruled = {key: rule.apply(current.grants.get(key, 0)) for key, rule in wanted.rules.items()}
    after = overlay({} if wanted.exclusive else current.grants, ruled)
    return Plan(wanted, current, after, compare(current.grants, after))
