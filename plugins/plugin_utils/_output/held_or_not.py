# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Where an ACL does not hold what a loan or an exception asks for. Pages must not say that a role has what it lacks."""

from __future__ import annotations

from typing import NamedTuple

from ...module_utils._model.acl import Access, EntryKey, Grants, denied_rights
from ...module_utils._model.rights import Rights, to_prose
from ...module_utils._model.roles import Roles
from ...module_utils._planning.wanted import Wanted

HELD = "held"
NOT_HELD = "not_held"
NOT_CHECKED = "not_checked"


class HeldOrNot(NamedTuple):
    status: str = HELD
    remark: str = ""  # a sentence, unless it is held


UNCHECKED = HeldOrNot(NOT_CHECKED, "Not checked.")


def held_or_not(key: EntryKey, rights: Rights, grants: Grants, wanted: Wanted, roles: Roles) -> HeldOrNot:
    """Does the entry have these rights, and if it allows them, does no deny on the role or on everyone cancel them?"""
    missing = rights & ~grants.get(key, 0)
    if key.access is Access.DENY:
        return HeldOrNot(NOT_HELD, f"Not denied now: {to_prose(missing)}.") if missing else HeldOrNot()
    denied = rights & denied_rights(grants, [key.trustee, *roles.everyone])
    deny = wanted.entries.get(EntryKey(key.trustee, Access.DENY))
    rights_by_cause = {"not granted": missing & ~denied, "blocked" if deny and deny.is_block else "denied": denied}
    parts = [f"{to_prose(lacking)} ({cause})" for cause, lacking in rights_by_cause.items() if lacking]
    return HeldOrNot(NOT_HELD, f"Not held: {'; '.join(parts)}.") if parts else HeldOrNot()
