# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What one namespace should hold."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import datetime

from .._base.messages import Place
from .._base.names import Name
from .._model.acl import Change, EntryKey, Grants
from .._model.blocks import BlockedBy
from .._model.loans import Loan, lent_rights, longest_loans
from .._model.namespaces import Namespace
from .._model.rights import EVERY_BIT, Rights
from .._model.roles import Roles, Trustee
from .._model.stored_change import StoredChange
from .baseline import Precedence


@dataclass(frozen=True)
class WantedEntry:
    """What is asked for one trustee and one kind of access."""

    places: tuple[Place, ...]
    grant: Rights
    revoke: Rights = 0
    keeps_the_rest: bool = False
    reason: str | None = None
    loans: tuple[Loan, ...] = ()
    replaces: tuple[WantedEntry, ...] = ()  # what earlier layers ask
    precedence: Precedence = Precedence.ENTRIES
    stored: StoredChange | None = None  # Made only to an entry that holds its `before`, and before its loans end.

    @classmethod
    def of(cls, change: StoredChange, where: str) -> WantedEntry:
        return cls((Place(where),), change.after, reason=change.reason, stored=change)

    @property
    def where(self) -> str:
        return " and ".join(map(str, self.places))

    @property
    def is_block(self) -> bool:
        return self.precedence is Precedence.BLOCK

    @property
    def blocking_places(self) -> list[Place]:
        """Everything that blocks the role: a variable and each block that stands may all do so."""
        return [place for entry in (*self.replaces, self) if entry.is_block for place in entry.places]

    @property
    def blocking_variables(self) -> list[Place]:
        return [place for place in self.blocking_places if BlockedBy.of(place.path) is not BlockedBy.STANDING_BLOCK]

    @property
    def source(self) -> str:
        """Names each variable that asks for this, with its item, such as overrides[0]."""
        return ", ".join(dict.fromkeys(place.item.path for place in self.places))

    def gives(self, now: datetime) -> Rights:
        return self.grant | lent_rights(loan for loan in self.loans if loan.is_running(now))

    def apply(self, current: Rights, now: datetime) -> Rights:
        if self.stored:
            can_be_made = current == self.stored.before and not self.stored.ended_loan(now)
            return self.stored.after if can_be_made else current
        if not self.keeps_the_rest:
            return self.gives(now)
        # A loan that a later layer replaces lends nothing, but its end still takes its rights back.
        ended = lent_rights(loan for loan in self._every_loan if not loan.is_running(now))
        kept = current & ~ended & ~self.revoke
        return kept | self.gives(now)

    def loans_in(self, change: Change) -> tuple[Loan, ...]:
        """The loans whose end will take away a right that the change leaves, or that explain one that it removes."""
        if self.stored:
            return longest_loans(self.stored.loans, change.before | change.after)
        rights = (change.before | change.after) & ~self.grant
        own = longest_loans(self.loans, rights)
        return own + longest_loans(self._every_loan, rights & ~lent_rights(own))

    @property
    def _every_loan(self) -> tuple[Loan, ...]:
        replaced_loans = tuple(loan for earlier in self.replaces for loan in earlier.loans)
        return self.loans + replaced_loans


@dataclass(frozen=True)
class Wanted:
    entries: Mapping[EntryKey, WantedEntry]
    exclusive: bool = False
    revokes_only: bool = False  # Only what takes access away is changed.
    keeps_whole_denies: bool = False  # Any of them may be that of a block whose journal cannot be read.
    is_covered: bool = True  # False if no entry applies to the namespace
    missing_denied: tuple[Name, ...] = ()  # optional roles that would be denied here, if the tenant had them
    named_roles: Collection[Trustee] = ()  # all that the baseline names. Only worked out if a denied one is missing.

    @classmethod
    def exactly(cls, grants: Grants, where: str, spared: Collection[EntryKey] = ()) -> Wanted:
        """Wants these grants and no others, except that the `spared` entries lose no right."""
        entries = {
            key: WantedEntry((Place(where),), grants.get(key, 0), keeps_the_rest=key in spared)
            for key in (*grants, *spared)
        }
        return cls(entries, exclusive=True)

    def most_rights(self, key: EntryKey, now: datetime) -> Rights:
        """The rights that an entry may hold and still be in line."""
        if entry := self.entries.get(key):
            return entry.apply(EVERY_BIT, now)
        return 0 if self.exclusive else EVERY_BIT

    def stored(self, namespace: Namespace, change: Change, roles: Roles) -> StoredChange:
        """The change with its reason, its loans and its source."""
        bare = StoredChange.of(namespace, change, roles)
        entry = self.entries.get(change.key)
        if not entry:
            return replace(bare, source="exclusive")
        source = entry.stored.source if entry.stored else entry.source
        return replace(bare, reason=entry.reason, loans=entry.loans_in(change), source=source)
