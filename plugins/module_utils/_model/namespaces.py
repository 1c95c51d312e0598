# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A namespace: the service knows it by its id, and people by its name."""

from __future__ import annotations

from typing import NamedTuple

from .._base.documents import enum_number
from .._base.errors import CdsError

ACTIVE = "Active"
NOT_ACTIVE = "not Active"
_STATES = (
    *("Creating", ACTIVE, "Deleting", "Deleted", "Deactivated"),
    *("Deactivating", "Reactivating", "Locking", "Locked", "Unlocking"),
)


class Namespace(NamedTuple):
    id: str
    given_name: str = ""
    link: str | None = None
    state: str | None = None  # None where the service does not say
    has_namesake: bool = False
    is_name_secret: bool = False

    @classmethod
    def from_service(cls, item: object) -> Namespace:
        if not isinstance(item, dict) or not isinstance(item.get("Id"), str):
            raise CdsError("The service listed a namespace that has no Id. Check that `url` names the service.")
        name, link, state = item.get("Name"), item.get("Self"), item.get("State")
        if state is not None:
            number = enum_number(state, _STATES)
            state = NOT_ACTIVE if number is None else _STATES[number]
        return cls(
            item["Id"], name if isinstance(name, str) and name.strip() else "", str(link) if link else None, state
        )

    @property
    def name(self) -> str:
        return self.given_name if self.given_name and not self.is_name_secret else self.id

    @property
    def label(self) -> str:
        """What people read: the name, with the id only where two namespaces share one."""
        return f"{self.name} ({self.id})" if self.has_namesake and self.name != self.id else self.name

    @property
    def may_be_active(self) -> bool:
        return self.state in (ACTIVE, None)

    @property
    def is_deleted(self) -> bool:
        return self.state in ("Deleting", "Deleted")
