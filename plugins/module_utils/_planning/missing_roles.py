# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The errors for the roles that a baseline gives rights to, and that the tenant lacks."""

from __future__ import annotations

from collections.abc import Iterable

from .._base.grouping import grouped
from .._base.messages import Message
from .._base.names import fold
from .._base.spelling import did_you_mean
from .._base.text import quoted
from .._model.roles import Roles
from .baseline import Entry


def missing_role_errors(entries: Iterable[Entry], roles: Roles) -> list[Message]:
    """Each role is named once. A new tenant lacks many, so those that do not look mistyped share one error."""
    by_role = list(grouped((fold(str(entry.name)), entry) for entry in entries).values())
    together = [of_role for of_role in by_role if not _looks_mistyped(of_role[0], roles)]
    if len(together) == 1:
        together = []
    errors = [_for_one(of_role, roles) for of_role in by_role if of_role not in together]
    if together:
        errors.append(_for_several(together))
    return errors


def _looks_mistyped(entry: Entry, roles: Roles) -> bool:
    return bool(did_you_mean(entry.name, roles.names)) or roles.has_each_part_of(entry.name)


def _for_one(of_role: list[Entry], roles: Roles) -> Message:
    first = of_role[0]
    return Message.error(
        f"{first.where}: {roles.describe_unknown(first.name)} "
        "If this tenant never had it, create it in the portal, or list it in `optional_roles`.",
        *(entry.where for entry in of_role),
    )


def _for_several(by_role: list[list[Entry]]) -> Message:
    *others, last = (quoted(of_role[0].name) for of_role in by_role)
    return Message.error(
        f"This tenant has no role {', '.join(others)} or {last}. Create them in the portal, or list them in "
        "`optional_roles`. If one was renamed, give its new name.",
        *(entry.where for of_role in by_role for entry in of_role),
    )
