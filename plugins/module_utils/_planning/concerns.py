# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What is allowed but may not do what its author thinks. A doubt fails a strict task, and a warning never does."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from .._base.text import places_by_message, quoted
from .._model import rights as _rights
from .._model.acl import Access, rights_of
from .._model.namespaces import Namespace
from .._model.rights import READ, WRITE
from .._model.roles import ADMINISTRATOR, MEMBER, Kind, Roles
from .plan import Plan


@dataclass
class Concerns:
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def in_each(plans: Mapping[Namespace, Plan], roles: Roles, find: Callable[[Plan, Roles], Iterator[str]]) -> list[str]:
    """Each finding once, with the namespaces that it is true of."""
    places = places_by_message((ns.label, finding) for ns, plan in plans.items() for finding in find(plan, roles))
    return [f"{finding} (in {names})." for finding, names in places.items()]


def doubts(plan: Plan, roles: Roles) -> Iterator[str]:
    member = roles.built_in(MEMBER)
    for key, entry in plan.wanted.entries.items():
        for denied in dict.fromkeys(filter(None, (key.trustee, member))):
            cancelled = entry.gives(plan.made_at) & rights_of(plan.after, [denied], Access.DENY)
            if cancelled and key.access is Access.ALLOW:
                yield (
                    f"{entry.where} allows {quoted(roles.label(key.trustee))} {_rights.join(cancelled)}, "
                    f"but a deny on {quoted(roles.label(denied))} cancels that"
                )
    for change in plan.changes:
        (trustee, access), cause = change.key, plan.wanted.entries.get(change.key)
        role, is_deleted = quoted(roles.label(trustee)), roles.is_deleted(trustee)
        if cause and cause.is_exception and change.added and is_deleted:
            yield f"{cause.where} adds rights to {role}, but an exception can only keep what a deleted role has"
        if not cause and access is Access.DENY and trustee.kind is Kind.ROLE and not is_deleted:
            for missing in plan.wanted.missing_denied:
                yield (
                    f"The optional role {quoted(missing)} is missing, and `exclusive` would remove the deny of {role}. "
                    "If the role was renamed, give its new name. If not, remove that deny with an absent entry"
                )
    if plan.wanted.exclusive and plan.current.nameless_entries:
        yield "`exclusive` cannot remove entries that name no role, user or client"


def warnings(plan: Plan, roles: Roles) -> Iterator[str]:
    member, administrator = roles.built_in(MEMBER), roles.built_in(ADMINISTRATOR)
    for change in plan.changes:
        (trustee, access), cause = change.key, plan.cause(change.key)
        if not change.before and trustee.kind is not Kind.ROLE:
            yield f"{cause} adds a {trustee.kind.name.lower()} entry, but the service may accept only roles"
        if access is Access.ALLOW and change.after & (READ | WRITE) == WRITE:
            yield f"{cause} leaves {quoted(roles.label(trustee))} write without read, which the portal does not allow"
        if access is Access.DENY and trustee == member and change.added:
            yield f"{cause} denies {MEMBER}, which hits everyone and which the portal does not allow"
        if access is Access.ALLOW and trustee == administrator and plan.wanted.exclusive and not change.after:
            yield f"{cause} takes the entry of {ADMINISTRATOR} away, so administrators can no longer manage this ACL"
    if not plan.before:
        yield "The service shows an empty ACL, although some role should be able to manage it"
