# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Trustees, and a tenant's roles by name and by id."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from .._base.documents import enum_number
from .._base.errors import CdsError
from .._base.names import Name, NameIndex, as_guid, fold
from .._base.spelling import did_you_mean, nearest_or_all
from .._base.text import printable, quoted

ADMINISTRATOR = "Tenant Administrator"
CONTRIBUTOR = "Tenant Contributor"
DATA_STEWARD = "Tenant Data Steward"
VIEWER = "Tenant Viewer"
MEMBER = "Tenant Member"
BUILT_IN = {
    "2dc742ab-39ea-4fc0-a39e-2bcb71c26a5f": ADMINISTRATOR,
    "f1439595-e5a2-487f-8a4f-0627fefe75df": CONTRIBUTOR,
    "45b66433-5f57-420b-bbdf-8bbd60c1cd9d": DATA_STEWARD,
    "e6cbf91e-0be8-4858-92b5-f88ecafd5574": VIEWER,
    "7ad2b9ef-5386-4ead-ac9f-ad99c5c5b977": MEMBER,
}
DELETED = "(deleted role)"  # It follows the id in a label.
_EMPTY_GUID = "00000000-0000-0000-0000-000000000000"
_SCOPES = ("None", "Tenant", "Community", "Cluster")


class Kind(IntEnum):
    USER = 1
    CLIENT = 2
    ROLE = 3


class Trustee(NamedTuple):
    """Get one from `Roles.trustee`, which makes equal trustees compare equal."""

    kind: Kind
    id: str
    tenant_id: str | None  # None for a community role

    @property
    def written_tenant_id(self) -> str | None:
        """The TenantId of a new entry."""
        return self.tenant_id


class _SharedRole(Trustee):
    """It is the same role whichever TenantId came with it, but that one is what goes back to the service."""

    owner: str

    @property
    def written_tenant_id(self) -> str:
        return self.owner


class Caller(NamedTuple):
    """The client that a task signs in as, and the roles that it holds."""

    client: Trustee
    roles: list[Trustee]


class Role(NamedTuple):
    id: str
    name: str
    built_in_name: str | None = None
    scope: str | None = "Tenant"
    tenant_id: str | None = None
    type_id: str | None = None  # A tenant may have more built-in roles than the five that we know by name.
    is_name_secret: bool = False  # Results then show the id: a masked name would not be valid input.

    @classmethod
    def from_service(cls, item: object) -> Role:
        if not isinstance(item, dict) or not isinstance(item.get("Id"), str):
            raise CdsError("The service listed a role that has no Id. Check that `url` names the service.")
        number = enum_number(item.get("RoleScope"), _SCOPES)
        scope = None if number is None else _SCOPES[number]
        name = item.get("Name")
        type_id = None if scope == "Community" else as_guid(item.get("RoleTypeId"))
        return cls(
            id=item["Id"].lower(),
            name=name if isinstance(name, str) else "",
            built_in_name=BUILT_IN.get(type_id or ""),
            scope=scope,
            tenant_id=as_guid(item.get("TenantId")),
            type_id=type_id,
        )

    def is_shared(self, tenant_id: str) -> bool:
        """The tenant lists it but may not own it, so an entry for it can carry any TenantId."""
        if self.tenant_id in (None, _EMPTY_GUID):
            return self.scope != "Tenant"
        return self.scope == "Cluster" or self.tenant_id != tenant_id


class Roles:
    """One tenant's roles. If the service would not list them, `listing_error` says why and only ids work."""

    def __init__(self, tenant_id: str, roles: Iterable[Role] = (), listing_error: str | None = None) -> None:
        self.tenant_id = tenant_id.lower()
        self.listing_error = listing_error
        self._by_id = {role.id: role for role in roles}
        self._by_name = NameIndex((role.name, role) for role in self._by_id.values() if role.name.strip())
        self._built_in = {fold(role.built_in_name): role for role in self._by_id.values() if role.built_in_name}

    def trustee(self, kind: Kind, object_id: str, tenant_id: str | None = None) -> Trustee:
        role = self._by_id.get(object_id) if kind is Kind.ROLE else None
        if role and role.scope == "Community":
            return Trustee(kind, object_id, None)
        if tenant_id and tenant_id != _EMPTY_GUID:
            owner = tenant_id.lower()
        elif role and role.tenant_id and role.tenant_id != _EMPTY_GUID:
            owner = role.tenant_id.lower()
        else:
            owner = self.tenant_id
        if role and role.is_shared(self.tenant_id):
            shared = _SharedRole(kind, object_id, self.tenant_id)
            shared.owner = owner
            return shared
        return Trustee(kind, object_id, owner)

    def stated_tenant_id(self, trustee: Trustee) -> str | None:
        """What an entry must give as its tenant_id to lead back to this trustee, if anything."""
        written = trustee.written_tenant_id
        return None if written == self.trustee(trustee.kind, trustee.id).written_tenant_id else written

    def is_held_elsewhere(self, trustee: Trustee) -> bool:
        """A community's role, the cluster's, or another tenant's, has holders that this tenant cannot list."""
        if trustee.kind is not Kind.ROLE:
            return False
        role = self._by_id.get(trustee.id)
        if role and (role.scope == "Cluster" or role.tenant_id not in (None, _EMPTY_GUID, self.tenant_id)):
            return True
        return trustee.tenant_id != self.tenant_id

    def built_in(self, name: str) -> Trustee | None:
        role = self._built_in.get(fold(name))
        return self.trustee(Kind.ROLE, role.id) if role else None

    @property
    def everyone(self) -> list[Trustee]:
        """Tenant Member, which every identity holds, if that role could be listed."""
        member = self.built_in(MEMBER)
        return [member] if member else []

    def every_role(self) -> list[Trustee]:
        return [self.trustee(Kind.ROLE, role_id) for role_id in self._by_id]

    @property
    def names(self) -> list[str]:
        return [role.name for role in self._by_id.values() if not role.is_name_secret]

    def ids_of_type(self, type_id: str) -> list[str]:
        return [role.id for role in self._by_id.values() if role.type_id == type_id]

    def is_built_in(self, trustee: Trustee) -> bool:
        role = self._by_id.get(trustee.id)
        return bool(role and role.type_id)

    def is_foreign(self, trustee: Trustee) -> bool:
        return trustee.tenant_id not in (None, self.tenant_id)

    def is_deleted(self, trustee: Trustee) -> bool:
        is_our_role = trustee.kind is Kind.ROLE and not self.is_foreign(trustee)
        return is_our_role and not self.listing_error and trustee.id not in self._by_id

    def find(self, typed: Name, where: object, kind: Kind = Kind.ROLE, tenant_id: str | None = None) -> Trustee | None:
        """The trustee that a name or an id stands for. Any id gives one, which may be a deleted role."""
        if object_id := as_guid(typed):
            return self.trustee(kind, object_id, tenant_id)
        is_foreign = self.is_foreign(Trustee(Kind.ROLE, "", tenant_id))
        if self.listing_error and not is_foreign:
            raise CdsError(
                f"{where}: give the id of {quoted(typed)}, since roles cannot be listed. {self.listing_error}"
            )
        role = self._only_role_named(typed, where)
        if role and role.scope != "Community" and role.is_shared(self.tenant_id):
            return self.trustee(Kind.ROLE, role.id, tenant_id)
        if is_foreign:
            raise CdsError(f"{where}: give the id of {quoted(typed)}, since it is a role of another tenant.")
        return self.trustee(Kind.ROLE, role.id) if role else None

    def lacks(self, typed: Name) -> bool:
        """Is it certain that the tenant has no role of this name or id?"""
        if role_id := as_guid(typed):
            return self.is_deleted(self.trustee(Kind.ROLE, role_id))
        return not self.listing_error and not self._named(typed)

    def has_each_part_of(self, typed: Name) -> bool:
        """For a name that the tenant lacks: is it several of its roles, with commas between them?"""
        return all(map(self._named, str(typed).split(",")))

    def describe_unknown(self, typed: Name) -> str:
        if self.has_each_part_of(typed):
            return f"this tenant has no role {quoted(typed)}. For several roles, write a list with an item for each."
        own = [name for name in self.names if fold(name) not in self._built_in]
        nearest = did_you_mean(typed, self.names)
        if not nearest and not as_guid(typed):
            nearest = nearest_or_all(typed, own, "tenant's own roles")
        return f"this tenant has no role {quoted(typed)}.{nearest}"

    def name(self, trustee: Trustee) -> str:
        """The role's name where it leads back to that role alone, and the id otherwise."""
        role = self._by_id.get(trustee.id)
        if role and trustee.kind is Kind.ROLE and not self.is_foreign(trustee) and not role.is_name_secret:
            for name in (role.name, role.built_in_name):
                if name and _is_typeable(name) and self._named(name) == [role]:
                    return name
        return trustee.id

    def lasting_name(self, trustee: Trustee) -> str:
        """A name that is safe to store, or else the id. Once "shift" is deleted, that name would lead to "Shift"."""
        name = self.name(trustee)
        has_lookalike = len(self._by_name.find_alike(name)) > 1
        if has_lookalike and fold(name) not in self._built_in:
            return trustee.id
        return name

    def label(self, trustee: Trustee) -> str:
        """The trustee as people read it. Unlike `name`, it is no valid input."""
        name = self.name(trustee)
        role = self._by_id.get(trustee.id)
        if trustee.kind is not Kind.ROLE:
            name = f"{trustee.kind.name.lower()} {name}"
        if self.is_foreign(trustee):
            return f"{name} (tenant {trustee.tenant_id})"
        if name == trustee.id and role and role.name.strip() and not role.is_name_secret:
            return f"{printable(role.name)} ({name})"
        return f"{name} {DELETED}" if self.is_deleted(trustee) else name

    def _only_role_named(self, typed: Name, where: object) -> Role | None:
        roles = self._named(typed)
        if len(roles) > 1:
            choices = ", ".join(f"{role.id} ({quoted(role.name)})" for role in roles)
            way_out = "Give the id" if isinstance(typed, str) else "Put the name in quotes, or give the id"
            raise CdsError(f"{where}: {quoted(typed)} fits {len(roles)} roles: {choices}. {way_out}.")
        return roles[0] if roles else None

    def _named(self, typed: Name) -> list[Role]:
        built_in = self._built_in.get(fold(str(typed)))
        return [built_in] if built_in else self._by_name.find(typed)


def _is_typeable(name: str) -> bool:
    """A GUID would be taken for an id, and no file can hold half a surrogate pair."""
    return not as_guid(name) and not any("\ud800" <= char <= "\udfff" for char in name)
