# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""May this plan go ahead, or would it leave someone unable to manage the ACL?"""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any, NoReturn

from .._base.text import quoted
from .._model.acl import Access, Change, Grants, effective_rights
from .._model.rights import MANAGE
from .._model.roles import ADMINISTRATOR, Caller, Kind, Roles, Trustee
from .plan import Plan
from .rules import RefusedChangeError


class LockoutError(RefusedChangeError):
    """The lock-out guard refused a change."""

    def as_result(self) -> dict[str, Any]:
        return {"lockout": True}


def can_manage(grants: Grants, trustees: Collection[Trustee]) -> bool:
    return bool(effective_rights(grants, trustees) & MANAGE)


def endangers_caller(plan: Plan, roles: Roles) -> bool:
    """An ACL that nobody could manage may have been misread, so it is not trusted to spare the caller."""
    return bool(_manage_losses(plan)) or not has_manager(plan.before, roles)


def may_hand_over(plan: Plan, roles: Roles, find_caller: Callable[[], Caller | None]) -> bool:
    """Could the caller be without the right to manage the ACL afterwards?"""
    if not endangers_caller(plan, roles):
        return False
    caller = find_caller()
    return not (caller and can_manage(plan.after, [*caller.roles, *roles.everyone]))


def guard(plan: Plan, roles: Roles, find_caller: Callable[[], Caller | None]) -> None:
    """May this plan go ahead, or would it leave someone unable to manage the ACL?

    `find_caller` costs a request, so it is asked only when the caller could be harmed.
    """
    everyone = roles.everyone
    losses = _manage_losses(plan)

    def refuse(victim: str, held: Collection[Trustee], way_out: str) -> NoReturn:
        at_fault = [change for change in losses if change.key.trustee in held] or losses or plan.changes
        causes = " and ".join(_describe_change(change, plan, roles) for change in at_fault)
        raise LockoutError(
            f"{causes}, which would leave {victim} without manage_access_control. "
            f"Keep that right for {way_out}, or set `allow_lockout`: true.",
            *plan.places(change.key for change in at_fault),
        )

    if not endangers_caller(plan, roles):
        return
    if caller := find_caller():
        held = [role for role in caller.roles if role not in everyone] + everyone
        # The service may ignore client entries, so one cannot stand in for a role that loses the right.
        roles_lose_it = can_manage(plan.before, held) and not can_manage(plan.after, held)
        if roles_lose_it or not can_manage(plan.after, [*held, caller.client]):
            names = ", ".join(quoted(roles.label(role)) for role in held)
            refuse("the calling client", [*held, caller.client], f"one of its roles ({names})")
    elif administrator := roles.built_in(ADMINISTRATOR):
        if not can_manage(plan.after, [administrator, *everyone]):
            refuse(ADMINISTRATOR, [administrator, *everyone], f"{ADMINISTRATOR}, since the caller's roles are unknown")
    elif losses:
        refuse("a role that may be the caller's", [], "every role that has it, since roles cannot be listed")
    if not has_manager(plan.after, roles):
        refuse("every role", [], "at least one role")


def has_manager(grants: Grants, roles: Roles) -> bool:
    holders = (key.trustee for key, rights in grants.items() if rights & MANAGE)
    living_roles = (trustee for trustee in holders if trustee.kind is Kind.ROLE and not roles.is_deleted(trustee))
    return any(can_manage(grants, [role, *roles.everyone]) for role in living_roles)


def _manage_losses(plan: Plan) -> list[Change]:
    """The changes that revoke or deny the right to manage the ACL."""
    return [
        change
        for change in plan.changes
        if MANAGE & (change.removed if change.key.access is Access.ALLOW else change.added)
    ]


def _describe_change(change: Change, plan: Plan, roles: Roles) -> str:
    trustee, access = change.key
    verb = "adds" if not change.before else "changes" if change.after else "removes"
    return f"{plan.cause(change.key)} {verb} the {access.name.lower()} entry of {quoted(roles.label(trustee))}"
