# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What a namespace should hold, and the Plan that gets there. Check mode, the diff and the write all come from it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime

from .._base.messages import Place
from .._base.text import Name
from .._model.acl import Access, Acl, Change, EntryKey, Grants, StoredChange, compare, overlay
from .._model.namespaces import Namespace
from .._model.rights import Loan, Rights, last_ends, lent_rights, union
from .._model.roles import Roles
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
    def source(self) -> str:
        """Each variable with its item, such as overrides[0]."""
        return ", ".join(dict.fromkeys(place.item.path for place in self.places))

    def gives(self, now: datetime) -> Rights:
        return self.grant | lent_rights(loan for loan in self.loans if loan.is_running(now))

    def apply(self, current: Rights, now: datetime) -> Rights:
        if self.stored:
            can_be_made = current == self.stored.before and not self.stored.ended_loan(now)
            return self.stored.after if can_be_made else current
        # A loan that a later layer replaces lends nothing, but its end still takes its rights back.
        ended = lent_rights(loan for loan in self._every_loan if not loan.is_running(now))
        kept = current & ~ended & ~self.revoke if self.keeps_the_rest else 0
        return kept | self.gives(now)

    def loans_in(self, change: Change) -> tuple[Loan, ...]:
        """The loans whose end will take away a right that the change leaves, or that explain one that it removes."""
        if self.stored:
            return last_ends(self.stored.loans, change.before | change.after)
        rights = (change.before | change.after) & ~self.grant
        own = last_ends(self.loans, rights)
        return own + last_ends(self._every_loan, rights & ~lent_rights(own))

    @property
    def _every_loan(self) -> tuple[Loan, ...]:
        return (*self.loans, *(loan for earlier in self.replaces for loan in earlier.loans))


@dataclass(frozen=True)
class Wanted:
    entries: Mapping[EntryKey, WantedEntry]
    exclusive: bool = False
    revokes_only: bool = False  # Only what takes access away is changed.
    is_covered: bool = True  # False if no entry applies to the namespace
    missing_denied: tuple[Name, ...] = ()  # optional roles that would be denied here, if the tenant had them

    @classmethod
    def exactly(cls, grants: Grants, where: str, spared: Collection[EntryKey] = ()) -> Wanted:
        """The `spared` entries lose no right."""
        entries = {
            key: WantedEntry((Place(where),), grants.get(key, 0), keeps_the_rest=key in spared)
            for key in (*grants, *spared)
        }
        return cls(entries, exclusive=True)

    def stored(self, namespace: Namespace, change: Change, roles: Roles) -> StoredChange:
        """The change with its reason, its loans and its source."""
        bare = StoredChange.of(namespace, change, roles)
        if not (entry := self.entries.get(change.key)):
            return replace(bare, source="exclusive")
        source = entry.stored.source if entry.stored else entry.source
        return replace(bare, reason=entry.reason, loans=entry.loans_in(change), source=source)


@dataclass(frozen=True)
class Plan:
    wanted: Wanted
    current: Acl
    after: Grants
    in_line: Grants  # It differs from `after` only if the plan revokes only.
    changes: list[Change]
    made_at: datetime  # It decides which loans are running.

    @property
    def before(self) -> Grants:
        return self.current.grants

    def cause(self, key: EntryKey) -> str:
        """The entry or option that changes this key."""
        entry = self.wanted.entries.get(key)
        return entry.where if entry else "`exclusive`"

    def places(self, keys: Iterable[EntryKey]) -> list[Place]:
        return [place for key in keys if key in self.wanted.entries for place in self.wanted.entries[key].places]


def make_plan(wanted: Wanted, current: Acl, now: datetime) -> Plan:
    named = {key: entry.apply(current.grants.get(key, 0), now) for key, entry in wanted.entries.items()}
    in_line = _with_whole_blocks(overlay({} if wanted.exclusive else current.grants, named), wanted)
    after = _taking_away_only(current.grants, in_line) if wanted.revokes_only else in_line
    return Plan(wanted, current, after, in_line, compare(current.grants, after), now)


def _with_whole_blocks(grants: Grants, wanted: Wanted) -> Grants:
    """`all` is four rights. A block also denies any further one, such as share, that the ACL allows anyone."""
    allowed = union(rights for key, rights in grants.items() if key.access is Access.ALLOW)
    return overlay(grants, {key: grants[key] | allowed for key, entry in wanted.entries.items() if entry.is_block})


def _taking_away_only(before: Grants, in_line: Grants) -> Grants:
    kept = {
        key: held & wanted if key.access is Access.ALLOW else held | wanted
        for key, held, wanted in compare(before, in_line)
    }
    return overlay(before, kept)
