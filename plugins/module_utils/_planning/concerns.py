# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What a plan does that is allowed, but may not be what its author thinks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

from .._base.messages import DoesNotStopRevoking, Message
from .._base.text import once_with_namespaces, quoted
from .._model.acl import Access, Change, EntryKey, rights_of
from .._model.namespaces import Namespace
from .._model.rights import READ, WRITE, to_text
from .._model.roles import ADMINISTRATOR, MEMBER, Kind, Roles
from .baseline import Precedence
from .plan import Plan


def messages_for_plans(
    plans: Mapping[Namespace, Plan], roles: Roles, find: Callable[[Plan, Roles], Iterator[Message]]
) -> list[Message]:
    """What `find` says about each plan. A message comes once, with all the namespaces that it is true of."""
    return once_with_namespaces(
        (message, namespace.label) for namespace, plan in plans.items() for message in find(plan, roles)
    )


def doubts(plan: Plan, roles: Roles) -> Iterator[Message]:
    if not plan.wanted.revokes_only:  # Such a run is meant to leave every deny.
        yield from _allows_cancelled_by_a_deny(plan, roles)
    for change in plan.changes:
        yield from _doubts_about_change(change, plan, roles)
    if plan.wanted.exclusive and plan.current.nameless_entries:
        yield Message.doubt("`exclusive` cannot remove entries that name no role, user or client").marked(
            DoesNotStopRevoking.LEFT_ALONE
        )


def warnings(plan: Plan, roles: Roles) -> Iterator[Message]:
    for change in plan.changes:
        for effect in _unusual_effects(change, plan, roles):
            yield Message.warning(f"{plan.cause(change.key)} {effect}", *plan.places([change.key]))
    if not plan.before:
        yield Message.warning("The service shows an empty ACL, although some role should be able to manage it")


def kept_denies(plan: Plan, roles: Roles) -> Iterator[Message]:
    for key in plan.kept_denies:
        role = quoted(roles.label(key.trustee))
        yield Message.warning(f"The deny of {role} stays, since it may be that of a block whose journal cannot be read")


def _allows_cancelled_by_a_deny(plan: Plan, roles: Roles) -> Iterator[Message]:
    everyone = roles.everyone
    for key, entry in plan.wanted.entries.items():
        if key.access is not Access.ALLOW:
            continue
        for denied in dict.fromkeys((key.trustee, *everyone)):
            cancelled = entry.gives(plan.made_at) & rights_of(plan.in_line, [denied], Access.DENY)
            deny = plan.wanted.entries.get(EntryKey(denied, Access.DENY))
            is_blocked = deny is not None and deny.is_block
            if cancelled and not is_blocked:
                yield Message.doubt(
                    f"{entry.where} allows {quoted(roles.label(key.trustee))} {to_text(cancelled)}, "
                    f"but a deny on {quoted(roles.label(denied))} cancels that",
                    *entry.places,
                )


def _doubts_about_change(change: Change, plan: Plan, roles: Roles) -> Iterator[Message]:
    trustee, access = change.key
    entry = plan.wanted.entries.get(change.key)  # Without one, the change comes from `exclusive`.
    role = quoted(roles.label(trustee))
    is_deleted = roles.is_deleted(trustee)
    if entry and entry.precedence is Precedence.EXCEPTION and change.added and is_deleted:
        text = f"{entry.where} adds rights to {role}, but an exception can only keep what a deleted role has"
        yield Message.doubt(text, *entry.places)
    is_accounted_for = is_deleted or roles.is_built_in(trustee) or trustee in plan.wanted.named_roles
    if not entry and access is Access.DENY and trustee.kind is Kind.ROLE and not is_accounted_for:
        for missing in plan.wanted.missing_denied:
            yield Message.doubt(
                f"The optional role {quoted(missing)} is missing, and `exclusive` would remove the deny of {role}. "
                "If the role was renamed, give its new name. If not, remove that deny with an absent entry"
            )


def _unusual_effects(change: Change, plan: Plan, roles: Roles) -> Iterator[str]:
    trustee, access = change.key
    if not change.before and trustee.kind is not Kind.ROLE:
        yield f"adds a {trustee.kind.name.lower()} entry, but the service may accept only roles"
    if access is Access.ALLOW and change.after & (READ | WRITE) == WRITE:
        yield f"leaves {quoted(roles.label(trustee))} write without read, which the portal does not allow"
    if access is Access.DENY and change.added and trustee in roles.everyone:
        yield f"denies {MEMBER}, which hits everyone and which the portal does not allow"
    if change.key == (roles.built_in(ADMINISTRATOR), Access.ALLOW) and plan.wanted.exclusive and not change.after:
        yield f"takes the entry of {ADMINISTRATOR} away, so administrators can no longer manage this ACL"
