# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""An ACL: the service's document, what it means, and how two of them differ."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

from .._base.documents import enum_number
from .._base.errors import CdsError
from .._base.names import as_guid
from .rights import Rights, from_service, to_service, union
from .roles import Kind, Roles, Trustee

COLLECTION = "softwaremanagement"

_ENTRIES = "RoleTrusteeAccessControlEntries"


class Access(IntEnum):
    ALLOW = 0
    DENY = 1


class EntryKey(NamedTuple):
    """One trustee with one kind of access: what an entry is about."""

    trustee: Trustee
    access: Access


# The meaning of an ACL. It holds no empty masks, so equal meanings are equal mappings.
Grants = Mapping[EntryKey, Rights]


class Change(NamedTuple):
    key: EntryKey
    before: Rights
    after: Rights

    @property
    def added(self) -> Rights:
        return self.after & ~self.before

    @property
    def removed(self) -> Rights:
        return self.before & ~self.after


def compare(before: Grants, after: Grants) -> list[Change]:
    changes = (Change(key, before.get(key, 0), after.get(key, 0)) for key in {**before, **after})
    return [change for change in changes if change.before != change.after]


def overlay(grants: Grants, updates: Mapping[EntryKey, Rights]) -> Grants:
    return {key: rights for key, rights in {**grants, **updates}.items() if rights}


def rights_of(grants: Grants, trustees: Iterable[Trustee], access: Access) -> Rights:
    return union(grants.get(EntryKey(trustee, access), 0) for trustee in trustees)


def denied_rights(grants: Grants, trustees: Collection[Trustee]) -> Rights:
    """A deny counts whichever tenant it names."""
    ids = {trustee.id for trustee in trustees}
    in_any_tenant = (key.trustee for key in grants if key.trustee.id in ids)
    return rights_of(grants, in_any_tenant, Access.DENY)


def effective_rights(grants: Grants, trustees: Collection[Trustee]) -> Rights:
    """Denied wins, whichever role it comes through."""
    return rights_of(grants, trustees, Access.ALLOW) & ~denied_rights(grants, trustees)


class _Row(NamedTuple):
    raw: Any
    key: EntryKey | None  # None if the row names no trustee that an entry could name
    rights: Rights


@dataclass(frozen=True)
class Acl:
    document: dict[str, Any]
    grants: Grants
    etag: str | None
    _rows: list[_Row]

    @classmethod
    def parse(cls, document: object, roles: Roles, what: str, etag: str | None = None) -> Acl:
        # A terse reply leaves out a null list, but then it holds nothing else either.
        if not isinstance(document, dict) or (document and _ENTRIES not in document):
            raise CdsError(f"{what} is not an ACL: it has no {_ENTRIES}.")
        raw_rows = [] if document.get(_ENTRIES) is None else document[_ENTRIES]
        if not isinstance(raw_rows, list):
            raise CdsError(f"{what} is not an ACL: its {_ENTRIES} is not a list.")
        rows = [_parse_row(raw, roles, f"{what} is not an ACL: entry {index}") for index, raw in enumerate(raw_rows)]
        grants: dict[EntryKey, Rights] = {}
        for row in rows:
            if row.key and row.rights:
                grants[row.key] = grants.get(row.key, 0) | row.rights
        return cls(document, grants, etag, rows)

    @property
    def nameless_entries(self) -> dict[int, Any]:
        """The rows, by position, that grant or deny something but name nobody."""
        return {index: row.raw for index, row in enumerate(self._rows) if row.rights and not row.key}

    def document_with(self, changes: Iterable[Change]) -> dict[str, Any]:
        """The document to send. Whatever the changes do not touch goes back exactly as it came."""
        changed = {change.key: change.after for change in changes}
        unwritten = {key: to_service(rights) for key, rights in changed.items() if rights}
        raw_rows = []
        for row in self._rows:
            if row.key not in changed:
                raw_rows.append(row.raw)
            elif row.key in unwritten:
                raw_rows.append({**row.raw, "AccessRights": unwritten.pop(row.key)})
        raw_rows += [_new_row(key, rights) for key, rights in unwritten.items()]
        return {**self.document, _ENTRIES: raw_rows}


def _parse_row(raw: object, roles: Roles, what: str) -> _Row:
    row = {} if raw is None else raw
    if not isinstance(row, dict):
        raise CdsError(f"{what} has the wrong shape.")
    trustee = row.get("Trustee") or {}
    if not isinstance(trustee, dict):
        raise CdsError(f"{what} has the wrong shape.")
    access = enum_number(row.get("AccessType"), ("Allowed", "Denied"))
    if access is None:
        raise CdsError(f"{what} has an unknown AccessType.")
    rights = from_service(row.get("AccessRights"))
    if rights is None:
        raise CdsError(f"{what} has an unknown AccessRights.")
    # No field is required, and only roles are known to be supported.
    kind = enum_number(trustee.get("Type") or "Role", ("None", "User", "Client", "Role"))
    object_id = as_guid(trustee.get("ObjectId"))
    tenant_id = trustee.get("TenantId")
    if not kind or not object_id or not isinstance(tenant_id, (str, type(None))):
        return _Row(raw, None, rights)
    key = EntryKey(roles.trustee(Kind(kind), object_id, tenant_id), Access(access))
    return _Row(raw, key, rights)


def _new_row(key: EntryKey, mask: int) -> dict[str, Any]:
    trustee: dict[str, Any] = {"Type": int(key.trustee.kind), "ObjectId": key.trustee.id}
    if key.trustee.written_tenant_id:
        trustee["TenantId"] = key.trustee.written_tenant_id
    return {"Trustee": trustee, "AccessType": int(key.access), "AccessRights": mask}
