# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Rules say what an ACL must never be. They grant and revoke nothing."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from .._base.text import Name, as_guid, quoted
from .._model import rights as _rights
from .._model.acl import Access, EntryKey, Grants, effective_rights, rights_of
from .._model.namespaces import Namespace
from .._model.rights import Rights
from .._model.roles import MEMBER, Kind, Roles, Trustee
from .baseline import Rule
from .lookup import Lookup
from .plan import Plan


class TenantRule(NamedTuple):
    """A rule, with the trustees that its roles are in one tenant."""

    rule: Rule
    trustees: frozenset[Trustee]


class Breach(NamedTuple):
    rule: Rule
    trustee: Trustee
    rights: Rights
    new_rights: Rights  # those of them that the change brings in


class DescribedBreach(NamedTuple):
    """A breach in names, for results and reports."""

    rule: str
    namespace_id: str
    namespace_name: str
    trustee: str
    rights: Rights
    cause: str
    is_new: bool

    @property
    def sentence(self) -> str:
        """With neither the namespace nor a full stop."""
        verbs = ("would break", "would have") if self.is_new else ("breaks", "has")
        return (
            f"{quoted(self.trustee)} {verbs[0]} the rule {quoted(self.rule)}: "
            f"it {verbs[1]} {_rights.join(self.rights)} through {self.cause}"
        )

    def as_result(self) -> dict[str, Any]:
        return {"rule": self.rule, "trustee": self.trustee, "rights": _rights.to_words(self.rights)}


def rights_held(grants: Grants, trustee: Trustee, roles: Roles) -> Rights:
    """What someone who holds this role and Tenant Member may do. Holders in other tenants are no members here."""
    member = roles.built_in(MEMBER)
    as_member = effective_rights(grants, [trustee, member] if member else [trustee])
    is_outside = roles.is_held_elsewhere(trustee) or roles.is_foreign(trustee)
    return as_member | effective_rights(grants, [trustee]) if is_outside else as_member


def find_breaches(rules: Iterable[TenantRule], roles: Roles, before: Grants, after: Grants) -> list[Breach]:
    """The breaches of the ACL `after`. `before` tells which of them are new."""
    member = roles.built_in(MEMBER)
    had, has = (cache(lambda trustee, acl=acl: rights_held(acl, trustee, roles)) for acl in (before, after))
    named = list(dict.fromkeys(key.trustee for key in (*after, *before)))
    breaches = []
    for rule, listed in rules:
        # A role that the ACL does not name has what Tenant Member has, and is worth naming only if that is listed.
        others = dict.fromkeys([*named, *roles.every_role()] if member in listed else named)
        suspects = [trustee for trustee in others if trustee not in listed] if rule.is_only else sorted(listed, key=str)
        held = ((trustee, has(trustee) & rule.rights) for trustee in suspects)
        found = {trustee: Breach(rule, trustee, rights, rights & ~had(trustee)) for trustee, rights in held if rights}
        everyone = found.get(member) if member and rule.is_only else None
        breaches += [breach for breach in found.values() if not _follows_from(everyone, breach, after)]
    return breaches


def _follows_from(everyone: Breach | None, breach: Breach, grants: Grants) -> bool:
    """Where Tenant Member breaks `only`, every trustee does. Those that add nothing of their own are not listed."""
    own = rights_of(grants, [breach.trustee], Access.ALLOW) & breach.rights
    return everyone is not None and not own and not breach.new_rights & ~everyone.new_rights


def describe(breach: Breach, namespace: Namespace, plan: Plan, roles: Roles) -> DescribedBreach:
    rights, causes = breach.new_rights or breach.rights, []
    for trustee in dict.fromkeys(filter(None, (breach.trustee, roles.built_in(MEMBER)))):
        allow, deny = EntryKey(trustee, Access.ALLOW), EntryKey(trustee, Access.DENY)
        entry = plan.wanted.entries.get(allow)
        if entry and entry.gives(plan.made_at) & rights and not entry.stored:
            causes.append(entry.where)
        elif plan.after.get(allow, 0) & rights:
            causes.append(f"the allow entry of {quoted(roles.label(trustee))}")
        if plan.before.get(deny, 0) & ~plan.after.get(deny, 0) & rights:
            causes.append(f"a deny that {plan.cause(deny)} removes")
    cause = " and ".join(causes) or "the ACL as it is now"
    name, is_new = roles.label(breach.trustee), bool(breach.new_rights)
    return DescribedBreach(breach.rule.name, namespace.id, namespace.label, name, breach.rights, cause, is_new)


def resolve_rules(
    rules: Sequence[Rule], lookup: Lookup, named: Collection[Trustee]
) -> dict[Namespace, list[TenantRule]]:
    """The rules of each namespace. `named` are the trustees of the ACLs, which an id in a rule may stand for."""
    by_namespace: dict[Namespace, list[TenantRule]] = {namespace: [] for namespace in lookup.scope.chosen}
    for rule in rules:
        if namespaces := lookup.namespaces_of(rule):
            trustees = frozenset(it for name in rule.roles for it in _trustees(name, rule, lookup, named))
            for namespace in namespaces:
                by_namespace[namespace].append(TenantRule(rule, trustees))
    if any(by_namespace.values()) and not lookup.roles.built_in(MEMBER):
        lookup.concerns.doubts.append(
            f"{MEMBER} is not among the roles that could be listed, so `rules` cannot see what it gives everyone."
        )
    return by_namespace


def _trustees(name: Name, rule: Rule, lookup: Lookup, named: Collection[Trustee]) -> Iterator[Trustee]:
    roles, object_id = lookup.roles, as_guid(name)
    role = roles.trustee(Kind.ROLE, object_id) if object_id else roles.find(name, rule.where)
    if role and not roles.is_deleted(role):
        yield role
    elif others := [trustee for trustee in named if trustee.id == object_id]:
        yield from others
    elif not lookup.is_optional(name):
        lookup.concerns.doubts.append(
            f"{rule.where}: {roles.describe_unknown(name)} Correct the rule, or list the role in `optional_roles`."
        )
