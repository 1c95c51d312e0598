# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A change to one entry as plans and journals hold it, with its names, reason and loans."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from .._base.names import fold
from .acl import Access, Change, EntryKey
from .blocks import BlockedBy, is_whole_deny
from .loans import Loan, lent_rights
from .namespaces import Namespace
from .rights import Rights
from .roles import Roles, Trustee


class ChangePart(NamedTuple):
    """Rights that a change adds or removes for one reason: under one loan, or for good."""

    rights: Rights
    is_added: bool
    takes_away: bool  # The trustee loses an allowed right, or gains a denied one.
    loan: Loan | None
    reason: str | None


class Subject(NamedTuple):
    """The entry that a change is about, by id alone."""

    namespace_id: str  # folded
    trustee_kind: int
    trustee_id: str
    trustee_tenant_id: str  # empty unless the trustee is another tenant's
    access: int


@dataclass(frozen=True)
class StoredChange:
    """One change within one tenant. The ids count, and the names are for people."""

    namespace_id: str
    namespace_name: str
    trustee: Trustee  # with a tenant_id only if it is another tenant's
    trustee_name: str
    access: Access
    before: Rights
    after: Rights
    was_already_deleted: bool = False  # The role was gone already when the change was worked out.
    reason: str | None = None  # of the lasting entry. Each loan has its own.
    loans: tuple[Loan, ...] = ()  # the rights in `before` or `after` that are only lent, each with its last end
    source: str | None = None  # the variable that wants the change, or "exclusive"

    @classmethod
    def of(cls, namespace: Namespace, change: Change, roles: Roles) -> StoredChange:
        trustee, access = change.key
        return cls(
            namespace_id=namespace.id,
            namespace_name=namespace.label,
            trustee=Trustee(trustee.kind, trustee.id, roles.stated_tenant_id(trustee)),
            trustee_name=roles.label(trustee),
            access=access,
            before=change.before,
            after=change.after,
            was_already_deleted=roles.is_deleted(trustee),
        )

    @property
    def subject(self) -> Subject:
        kind, object_id, tenant_id = self.trustee
        return Subject(fold(self.namespace_id), int(kind), object_id, tenant_id or "", int(self.access))

    @property
    def added(self) -> Rights:
        return self.after & ~self.before

    @property
    def removed(self) -> Rights:
        return self.before & ~self.after

    @property
    def blocked_by(self) -> BlockedBy | None:
        """None unless the change denies rights because the role is blocked."""
        return BlockedBy.of(self.source) if self.access is Access.DENY and self.added else None

    @property
    def lifts_whole_deny(self) -> bool:
        """Nobody holds a deleted role, so its deny keeps nobody out."""
        return self.is_whole_deny(self.before) and not self.is_whole_deny(self.after) and not self.was_already_deleted

    def is_whole_deny(self, rights: Rights) -> bool:
        """Would this entry be one if it held these rights?"""
        return is_whole_deny(self.trustee.kind, self.access, rights)

    @property
    def takes_away(self) -> bool:
        return any(part.takes_away for part in self.parts())

    def parts(self) -> Iterator[ChangePart]:
        is_deny = self.access is Access.DENY
        yield from self._parts_of(self.removed, is_added=False, takes_away=not is_deny)
        yield from self._parts_of(self.added, is_added=True, takes_away=is_deny)

    def _parts_of(self, rights: Rights, *, is_added: bool, takes_away: bool) -> Iterator[ChangePart]:
        if lasting := rights & ~lent_rights(self.loans):
            yield ChangePart(lasting, is_added, takes_away, None, self.reason)
        for loan in self.loans:
            if lent := loan.rights & rights:
                yield ChangePart(lent, is_added, takes_away, loan, loan.reason)

    def ended_loan(self, now: datetime) -> Loan | None:
        """A loan whose rights the change would add after their end."""
        return next((loan for loan in self.loans if loan.rights & self.added and not loan.is_running(now)), None)

    def key(self, roles: Roles) -> EntryKey:
        return EntryKey(roles.trustee(*self.trustee), self.access)

    def backwards(self) -> StoredChange:
        return replace(self, before=self.after, after=self.before, reason=None, source=None)


class TenantChanges(NamedTuple):
    host: str
    tenant_id: str  # in lower case
    changes: list[StoredChange]
