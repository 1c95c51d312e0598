# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The rules of a block that every writer shares: what its deny covers, which role it follows, and its sources."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from .._base.names import Name, NameIndex, as_guid, fold
from .acl import Access, Grants, rights_of
from .rights import ALL, Rights, union
from .roles import Kind, Roles, Trustee

# A stored change's `source` begins with the first if a block wanted it. Stored files hold both, so they never change.
FROM_A_VARIABLE = "softwaremanagement_blocked"
FROM_THE_JOURNAL = f"{FROM_A_VARIABLE} (in the journal)"


class BlockedBy(Enum):
    VARIABLE = auto()  # also in the run of cds.access.block itself
    STANDING_BLOCK = auto()

    @classmethod
    def of(cls, source: str | None) -> BlockedBy | None:
        if source == FROM_THE_JOURNAL:
            return cls.STANDING_BLOCK
        if source and source.startswith(FROM_A_VARIABLE):
            return cls.VARIABLE
        return None


def is_whole_deny(kind: Kind, access: Access, rights: Rights) -> bool:
    """A role's deny of read, write, delete and manage is what a block leaves in an ACL."""
    return kind is Kind.ROLE and access is Access.DENY and rights & ALL == ALL


def further_rights(grants: Grants) -> Rights:
    """What a block denies beyond the four rights of `all`: any that these grants allow anyone, such as share.

    Whom they are allowed to makes no difference, since a holder of the blocked role may hold any other.
    """
    return union(rights for key, rights in grants.items() if key.access is Access.ALLOW) & ~ALL


def deny_needed(role: Trustee, newly_allowed: Grants, roles: Roles) -> Rights:
    """What a blocked role's deny must hold before stored changes may give these rights. The deny may be missing."""
    reaches_the_role = rights_of(newly_allowed, [role, *roles.everyone], Access.ALLOW)
    return further_rights(newly_allowed) | (ALL if reaches_the_role else 0)


class RoleOfBlock(NamedTuple):
    """A block follows its role's id, so that renaming the role does not end it.

    It goes by the name where no run has seen the id, and once the role with that id is deleted.
    """

    typed: Name
    found_id: str | None = None

    @property
    def name_or_id(self) -> Name:
        return self.found_id or self.typed

    def name_in(self, roles: Roles) -> Name:
        """What to look up among the tenant's roles of today."""
        return self.typed if roles.lacks(self.name_or_id) else self.name_or_id

    def is_named_by(self, name: Name, roles: Roles | None) -> bool:
        """Without the tenant's roles only the very same spelling counts, since Guests and GUESTS may be two roles."""
        if not roles:
            return (as_guid(name) or name) in (self.typed, self.found_id)
        named = roles.find(name, "")
        if roles.lacks(self.name_or_id):
            return self.has_name(name)
        return named == roles.find(self.name_or_id, "")

    def is_same_as(self, other: RoleOfBlock) -> bool:
        """Both must be of one tenant."""
        if self.found_id and other.found_id:
            return self.found_id == other.found_id
        return self.has_name(other.typed)

    def has_name(self, name: Name) -> bool:
        return fold(str(self.typed)) == fold(str(name))

    def ids_among(self, names_and_ids: Iterable[tuple[str, str]]) -> set[str]:
        """Its own id, and the ids of those of these roles that it may have passed to."""
        ids = set(NameIndex(names_and_ids).find(self.typed))
        if own_id := as_guid(self.name_or_id):
            ids.add(own_id)
        return ids
