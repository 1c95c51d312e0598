"""May this plan go ahead, or would it leave someone unable to manage the ACL?"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple, NoReturn

from ._acl import Access, Change, Grants, rights_of
from ._errors import LockoutError
from ._plan import Plan
from ._rights import MANAGE
from ._roles import ADMINISTRATOR, MEMBER, Kind, Roles, Trustee
from ._text import quoted


class Caller(NamedTuple):
    client: Trustee
    roles: list[Trustee]


def can_manage(grants: Grants, trustees: Collection[Trustee]) -> bool:
    """Denied wins, whichever role it comes through."""
    return bool(rights_of(grants, trustees, Access.ALLOW) & ~rights_of(grants, trustees, Access.DENY) & MANAGE)


def guard(plan: Plan, roles: Roles, find_caller: Callable[[], Caller | None]) -> None:
    """`find_caller` costs a request, so it is asked only when the plan takes the right from someone."""
    member = roles.built_in(MEMBER)
    everyone = [member] if member else []
    losses = manage_losses(plan)

    def refuse(victim: str, held: Collection[Trustee], way_out: str) -> NoReturn:
        at_fault = [change for change in losses if change.slot.trustee in held] or losses or plan.changes
        raise LockoutError(
            f"{_describe(at_fault, plan, roles)} would leave {victim} without manage_access_control. "
            f"Keep that right for {way_out}, or set allow_lockout: true."
        )

    if losses and (caller := find_caller()):
        held = [role for role in caller.roles if role != member] + everyone
        # The service may ignore client entries, so one cannot stand in for a role that loses the right.
        roles_lose_it = can_manage(plan.before, held) and not can_manage(plan.after, held)
        if roles_lose_it or not can_manage(plan.after, [*held, caller.client]):
            names = ", ".join(quoted(roles.name(role)) for role in held)
            refuse("the calling client", [*held, caller.client], f"one of its roles ({names})")
    elif losses and (administrator := roles.built_in(ADMINISTRATOR)):
        if not can_manage(plan.after, [administrator, *everyone]):
            way_out = f"{ADMINISTRATOR}, since the caller's roles are unknown"
            refuse(ADMINISTRATOR, [administrator, *everyone], way_out)
    elif losses:
        refuse("a role that may be the caller's", [], "every role that has it, since roles cannot be listed")

    trustees = (slot.trustee for slot in plan.after)
    living_roles = (trustee for trustee in trustees if trustee.kind is Kind.ROLE and not roles.is_deleted(trustee))
    if not any(can_manage(plan.after, [role, *everyone]) for role in living_roles):
        refuse("every role", [], "at least one role")


def manage_losses(plan: Plan) -> list[Change]:
    """The changes that revoke or deny the right to manage the ACL."""
    return [
        change
        for change in plan.changes
        if MANAGE & (change.removed if change.slot.access is Access.ALLOW else change.added)
    ]


def _describe(changes: Iterable[Change], plan: Plan, roles: Roles) -> str:
    return " and ".join(
        f"{plan.cause(slot)} ({slot.access.name.lower()} {quoted(roles.name(slot.trustee))})"
        for slot in (change.slot for change in changes)
    )
