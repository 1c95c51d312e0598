"""Wanted + current -> Plan. Check mode, the diff and the write all come from this one answer."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from .._base.text import quoted
from .._model import rights as _rights
from .._model.acl import Access, Acl, Change, Grants, Slot, compare, overlay, rights_of
from .._model.roles import MEMBER, Kind, Roles
from .wanted import Wanted


@dataclass(frozen=True)
class Plan:
    wanted: Wanted
    current: Acl
    after: Grants
    changes: list[Change]

    @property
    def before(self) -> Grants:
        return self.current.grants

    def cause(self, slot: Slot) -> str:
        """The entry or option that changes this slot."""
        rule = self.wanted.rules.get(slot)
        return rule.where if rule else "exclusive"


def make_plan(wanted: Wanted, current: Acl) -> Plan:
    ruled = {slot: rule.apply(current.grants.get(slot, 0)) for slot, rule in wanted.rules.items()}
    after = overlay({} if wanted.exclusive else current.grants, ruled)
    return Plan(wanted, current, after, compare(current.grants, after))


def surprises(plan: Plan, roles: Roles) -> Iterator[str]:
    """Warnings about what is allowed but may not do what the user expects."""
    for change in plan.changes:
        trustee, cause = change.slot.trustee, plan.cause(change.slot)
        if not change.before and trustee.kind is not Kind.ROLE:
            yield f"{cause} adds a {trustee.kind.name.lower()} entry, but the service may accept only roles"
        if not change.before and roles.is_deleted(trustee):
            yield f"{cause} adds an entry for {trustee.id}, which is no role of this tenant"

    member = roles.built_in(MEMBER)
    for slot, rule in plan.wanted.rules.items():
        for denied in dict.fromkeys(filter(None, (slot.trustee, member))):
            cancelled = rule.grant & rights_of(plan.after, [denied], Access.DENY)
            if cancelled and slot.access is Access.ALLOW:
                yield (
                    f"{rule.where} allows {quoted(roles.name(slot.trustee))} {_rights.join(cancelled)}, "
                    f"but a deny on {quoted(roles.name(denied))} cancels that"
                )

    if not plan.before:
        yield "The service shows an empty ACL, although some role should be able to manage it"
    if plan.wanted.exclusive and plan.current.has_nameless_entries:
        yield "exclusive keeps entries that name no role, user or client"
