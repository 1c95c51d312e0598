# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Those who can hold a role: users, clients, automation identities and directory groups."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from .._base.errors import CdsError
from .._base.text import as_guid, counted, fold
from .roles import Kind

USER, CLIENT, AUTOMATION, GROUP = KINDS = ("user", "client", "automation", "group")

# How an ACL's entry would name one. It cannot name a group.
TRUSTEE_KINDS = {USER: Kind.USER, CLIENT: Kind.CLIENT, AUTOMATION: Kind.CLIENT}


class Identity(NamedTuple):
    kind: str
    id: str
    name: str
    role_ids: frozenset[str] | None = None  # None where the service does not say
    email: str | None = None
    enabled: bool | None = None
    aliases: tuple[str, ...] = ()  # other names and addresses that a reader may search for
    is_listed: bool = True  # False for one that only an ACL's entry names

    @classmethod
    def from_service(cls, kind: str, item: object, hide: Callable[[str], str]) -> Identity:
        """`hide` masks secrets, which people paste into the names of clients."""
        if not isinstance(item, dict) or not isinstance(raw_id := item.get("Id"), str) or not raw_id.strip():
            raise CdsError("The service listed one that has no Id.")
        role_ids, enabled = item.get("RoleIds"), item.get("Enabled")
        if not isinstance(role_ids, (list, type(None))) or not all(isinstance(it, str) for it in role_ids or ()):
            raise CdsError("The service listed one whose RoleIds are no list of ids.")

        def text(key: str) -> str:
            return hide(value).strip() if isinstance(value := item.get(key), str) else ""

        identity_id = as_guid(raw_id) or hide(raw_id)
        names = [*filter(None, (text("Name"), f"{text('GivenName')} {text('Surname')}".strip()))]
        emails = [*filter(None, (text("Email"), text("ContactEmail")))]
        name, email = next(iter(names + emails), identity_id), next(iter(emails), None)
        return cls(
            kind,
            identity_id,
            name,
            None if role_ids is None else _as_role_ids(tuple(role_ids)),
            email,
            enabled if kind == CLIENT and isinstance(enabled, bool) else None,
            tuple(other for other in names + emails if other not in (name, email)),
        )


@dataclass
class Directory:
    """All that a tenant lists. Each gap is a sentence that says who may be missing."""

    identities: list[Identity] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def unknown_roles(self) -> list[str]:
        count = sum(identity.role_ids is None for identity in self.identities)
        who = counted(count, "identity", "identities")
        return [f"The service gave no roles for {who}. Each is taken to hold only Tenant Member."] if count else []


def reading_order(identity: Identity) -> tuple[int, str, str]:
    return KINDS.index(identity.kind), fold(identity.name), identity.id


@lru_cache(maxsize=4096)  # Thousands share a few sets.
def _as_role_ids(listed: tuple[str, ...]) -> frozenset[str]:
    if None in (role_ids := [as_guid(role_id) for role_id in listed]):
        raise CdsError("The service listed one whose RoleIds are no list of ids.")
    return frozenset(filter(None, role_ids))
