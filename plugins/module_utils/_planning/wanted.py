# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What one namespace should hold, entry by entry."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from .._model import rights as _rights
from .._model.acl import EntryKey, Grants
from .._model.rights import Rights


class Loan(NamedTuple):
    rights: Rights
    expires: datetime
    reason: str | None
    is_running: bool


@dataclass(frozen=True)
class WantedEntry:
    """What is asked for one trustee and one kind of access."""

    where: str
    grant: Rights
    revoke: Rights = 0
    keeps_the_rest: bool = False
    reason: str | None = None
    loans: tuple[Loan, ...] = ()
    expects: Rights | None = None  # A stored change is made only to an entry that still holds its rights before.
    expires: str | None = None  # of a stored change, for the journal

    @property
    def lent(self) -> Rights:
        return _rights.union(loan.rights for loan in self.loans if loan.is_running)

    @property
    def gives(self) -> Rights:
        return self.grant | self.lent

    def apply(self, current: Rights) -> Rights:
        if self.expects not in (None, current):
            return current
        kept = current & ~_rights.union(loan.rights for loan in self.loans) if self.keeps_the_rest else 0
        return (kept | self.grant) & ~self.revoke | self.lent


@dataclass(frozen=True)
class Wanted:
    rules: Mapping[EntryKey, WantedEntry]
    exclusive: bool = False
    is_covered: bool = True  # False if no entry applies to the namespace

    @classmethod
    def exactly(cls, grants: Grants, where: str) -> Wanted:
        return cls({key: WantedEntry(where, rights) for key, rights in grants.items()}, exclusive=True)

    def stale(self, grants: Grants) -> list[EntryKey]:
        """The stored changes whose entry holds neither their rights before nor their rights after."""
        return [
            key
            for key, rule in self.rules.items()
            if rule.expects is not None and grants.get(key, 0) not in (rule.expects, rule.grant)
        ]
