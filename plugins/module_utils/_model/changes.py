# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A change as it is stored. A plan is changes to come, a journal is changes made, and an undo runs them backwards."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from .._base import times
from .._base.errors import CdsError
from .._base.text import as_guid, fold
from . import rights as _rights
from .acl import Access, Change, EntryKey
from .namespaces import Namespace
from .rights import Rights
from .roles import Kind, Roles, Trustee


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
    was_deleted: bool = False  # The role was gone already when the change was worked out.
    reason: str | None = None
    expires: str | None = None  # the end of the loan that the change begins or takes back

    @classmethod
    def of(cls, namespace: Namespace, change: Change, roles: Roles) -> StoredChange:
        trustee, access = change.key
        stored = Trustee(trustee.kind, trustee.id, roles.stated_tenant_id(trustee))
        name, was_deleted = roles.label(trustee), roles.is_deleted(trustee)
        return cls(namespace.id, namespace.label, stored, name, access, change.before, change.after, was_deleted)

    @classmethod
    def parse(cls, item: Any, what: str) -> StoredChange:
        try:
            namespace, trustee, expires = item["namespace"], item["trustee"], item.get("expires")
            foreign_id = trustee.get("tenant_id")
            return cls(
                namespace_id=_text(namespace["id"]),
                namespace_name=str(namespace.get("name") or namespace["id"]),
                trustee=Trustee(
                    Kind[trustee["kind"].upper()], _text(as_guid(trustee["id"])), foreign_id and fold(foreign_id)
                ),
                trustee_name=str(trustee.get("name") or trustee["id"]),
                access=Access[item["access"].upper()],
                before=_mask(item["before"]),
                after=_mask(item["after"]),
                was_deleted=trustee.get("deleted") is True,
                reason=item.get("reason") and str(item["reason"]),
                expires=expires and times.stamp(times.parse(expires)),  # type: ignore[arg-type]
            )
        except (KeyError, TypeError, ValueError, AttributeError):
            raise CdsError(f"{what} is damaged: it lacks a part of a change, or one has the wrong form.") from None

    def to_json(self) -> dict[str, Any]:
        trustee = {"kind": self.trustee.kind.name.lower(), "id": self.trustee.id, "name": self.trustee_name}
        return {
            "namespace": {"id": self.namespace_id, "name": self.namespace_name},
            "trustee": trustee | _those_set(tenant_id=self.trustee.tenant_id, deleted=self.was_deleted),
            "access": self.access.name.lower(),
            "before": _rights.to_words(self.before),
            "after": _rights.to_words(self.after),
            **_those_set(reason=self.reason, expires=self.expires),
        }

    @property
    def subject(self) -> tuple[str, int, str, str, int]:
        """What the change is about, by id alone."""
        kind, object_id, tenant_id = self.trustee
        return fold(self.namespace_id), int(kind), object_id, tenant_id or "", int(self.access)

    @property
    def added(self) -> Rights:
        return self.after & ~self.before

    @property
    def removed(self) -> Rights:
        return self.before & ~self.after

    @property
    def takes_away(self) -> bool:
        """The entry loses a right, or gains a deny."""
        return bool(self.removed if self.access is Access.ALLOW else self.added)

    def key(self, roles: Roles) -> EntryKey:
        return EntryKey(roles.trustee(*self.trustee), self.access)

    def backwards(self) -> StoredChange:
        return replace(self, before=self.after, after=self.before, reason=None, expires=None)


def _those_set(**values: object) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value}


def _text(value: object) -> str:
    if not isinstance(value, str) or not value:
        raise TypeError
    return value


def _mask(words: object) -> Rights:
    masks = [_rights.from_word(word) or 0 for word in words] if isinstance(words, list) else [0]
    if not all(0 < mask <= _rights.EVERY_BIT for mask in masks):
        raise ValueError
    return _rights.union(masks)
