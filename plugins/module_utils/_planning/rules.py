# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Rules say what an ACL must never be. They grant and revoke nothing."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

from .._base.errors import CdsError, RefusedChangeError, collecting, raise_errors, readable
from .._base.messages import DoesNotStopRevoking, Level, Message, Place
from .._base.names import Name
from .._base.text import once_with_namespaces, quoted
from .._model.acl import Access, Acl, EntryKey, Grants, effective_rights, rights_of
from .._model.namespaces import Namespace
from .._model.rights import Rights, to_text, to_words
from .._model.roles import MEMBER, Roles, Trustee
from .baseline import Rule
from .lookup import Lookup
from .plan import Plan
from .wanted import Wanted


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
    places: tuple[Place, ...] = ()  # of the cause

    @property
    def sentence(self) -> str:
        """The breach in words, with neither the namespace nor a full stop."""
        breaks = "would break" if self.is_new else "breaks"
        has = "would have" if self.is_new else "has"
        return (
            f"{quoted(self.trustee)} {breaks} the rule {quoted(self.rule)}: "
            f"it {has} {to_text(self.rights)} through {self.cause}"
        )

    def as_result(self) -> dict[str, Any]:
        return {"rule": self.rule, "trustee": self.trustee, "rights": to_words(self.rights)}


def rights_held(grants: Grants, trustee: Trustee, roles: Roles) -> Rights:
    """What someone who holds this role and Tenant Member may do. Holders in other tenants are no members here."""
    as_member = effective_rights(grants, [trustee, *roles.everyone])
    if roles.is_held_elsewhere(trustee) or roles.is_foreign(trustee):
        return as_member | effective_rights(grants, [trustee])
    return as_member


def find_breaches(rules: Iterable[TenantRule], roles: Roles, before: Grants, after: Grants) -> list[Breach]:
    """The breaches of the ACL `after`. `before` tells which of them are new."""
    member = roles.built_in(MEMBER)
    held_before = cache(partial(rights_held, before, roles=roles))
    held_after = cache(partial(rights_held, after, roles=roles))
    in_acl = list(dict.fromkeys(key.trustee for key in (*after, *before)))
    breaches: list[Breach] = []
    for tenant_rule in rules:
        rule = tenant_rule.rule
        by_trustee: dict[Trustee, Breach] = {}
        for trustee in _forbidden_trustees(tenant_rule, in_acl, member, roles):
            if rights := held_after(trustee) & rule.rights:
                by_trustee[trustee] = Breach(rule, trustee, rights, new_rights=rights & ~held_before(trustee))
        if member and rule.is_only and member in by_trustee:  # Then every trustee breaks the rule.
            of_member = by_trustee[member]
            breaches += [breach for breach in by_trustee.values() if not _comes_only_through(of_member, breach, after)]
        else:
            breaches += by_trustee.values()
    return breaches


def _forbidden_trustees(
    tenant_rule: TenantRule, in_acl: list[Trustee], member: Trustee | None, roles: Roles
) -> list[Trustee]:
    """The trustees that break the rule if they have its rights."""
    listed = tenant_rule.trustees
    if not tenant_rule.rule.is_only:
        return sorted(listed, key=str)
    candidates = in_acl
    # A role that the ACL does not name has what Tenant Member has, and is worth naming only if that is listed.
    if member in listed:
        candidates = list(dict.fromkeys([*in_acl, *roles.every_role()]))
    return [trustee for trustee in candidates if trustee not in listed]


def _comes_only_through(member: Breach, breach: Breach, grants: Grants) -> bool:
    """Is this breach no more than what Tenant Member's breach gives everyone?"""
    has_own_rights = rights_of(grants, [breach.trustee], Access.ALLOW) & breach.rights
    gains_more_than_everyone = breach.new_rights & ~member.new_rights
    return not has_own_rights and not gains_more_than_everyone


def describe(breach: Breach, namespace: Namespace, plan: Plan, roles: Roles) -> DescribedBreach:
    rights = breach.new_rights or breach.rights
    causes: list[str] = []
    keys: list[EntryKey] = []  # of the causes that may have a place in the user's files
    for trustee in dict.fromkeys((breach.trustee, *roles.everyone)):
        allow = EntryKey(trustee, Access.ALLOW)
        entry = plan.wanted.entries.get(allow)
        if entry and entry.gives(plan.made_at) & rights and not entry.stored:
            causes.append(entry.where)
            keys.append(allow)
        elif plan.after.get(allow, 0) & rights:
            causes.append(f"the allow entry of {quoted(roles.label(trustee))}")
        deny = EntryKey(trustee, Access.DENY)
        no_longer_denied = plan.before.get(deny, 0) & ~plan.after.get(deny, 0)
        if no_longer_denied & rights:
            causes.append(f"a deny that {plan.cause(deny)} removes")
            keys.append(deny)
    return DescribedBreach(
        rule=breach.rule.name,
        namespace_id=namespace.id,
        namespace_name=namespace.label,
        trustee=roles.label(breach.trustee),
        rights=breach.rights,
        cause=" and ".join(causes) or "the ACL as it is now",
        is_new=bool(breach.new_rights),
        places=tuple(plan.places(keys)),
    )


def resolve_rules(
    rules: Sequence[Rule], lookup: Lookup, named: Collection[Trustee]
) -> dict[Namespace, list[TenantRule]]:
    """The rules of each namespace. An id in a rule may stand for any of the `named` trustees."""
    by_namespace: dict[Namespace, list[TenantRule]] = {namespace: [] for namespace in lookup.scope.chosen}
    errors: list[Message] = []
    for rule in rules:
        with collecting(errors, rule.where):
            if namespaces := lookup.namespaces_of(rule):
                trustees = frozenset(_trustees_of(rule, lookup, named))
                for namespace in namespaces:
                    by_namespace[namespace].append(TenantRule(rule, trustees))
    raise_errors(errors)
    if any(by_namespace.values()) and not lookup.roles.everyone:
        text = f"{MEMBER} is not among the roles that could be listed, so `rules` cannot see what it gives everyone."
        lookup.messages.append(Message.doubt(text))
    return by_namespace


def _trustees_of(rule: Rule, lookup: Lookup, named: Collection[Trustee]) -> Iterator[Trustee]:
    for name in rule.roles:
        trustees = _trustees_called(name, rule, lookup.roles, named)
        if trustees:
            yield from trustees
        elif not (lookup.is_optional(name) or rule.given_scope):
            way_out = "Correct the rule, or list the role in `optional_roles`."
            text = f"{rule.where}: {lookup.roles.describe_unknown(name)} {way_out}"
            lookup.messages.append(Message.doubt(text, rule.where).marked(DoesNotStopRevoking.MISSING_ROLE))


def _trustees_called(name: Name, rule: Rule, roles: Roles, named: Collection[Trustee]) -> list[Trustee]:
    """The tenant's role of this name or id, or else those of the `named` trustees that have the id."""
    role = roles.find(name, rule.where)
    if not role:
        return []
    if not roles.is_deleted(role):
        return [role]
    return [trustee for trustee in named if trustee.id == role.id]


class BreachPolicy(NamedTuple):
    """What a breach is to a run. With None, only the result lists it."""

    new: Level  # An error comes before any write.
    old: Level | None  # An error comes after the writes, so that it never blocks an urgent revocation.


ONLY_NEW_BREACHES_FAIL = BreachPolicy(new=Level.ERROR, old=Level.WARNING)


@dataclass(frozen=True)
class RuleCheck:
    by_namespace: Mapping[Namespace, Sequence[TenantRule]]
    roles: Roles
    policy: BreachPolicy

    @classmethod
    def of(
        cls,
        rules: Sequence[Rule],
        lookup: Lookup,
        acls: Mapping[Namespace, Acl | CdsError],
        wanted: Mapping[Namespace, Wanted],
        policy: BreachPolicy,
    ) -> RuleCheck:
        named: set[Trustee] = set()
        if rules:
            for acl in readable(acls).values():
                named.update(key.trustee for key in acl.grants)
            for wanted_here in wanted.values():
                named.update(key.trustee for key in wanted_here.entries)
        return cls(resolve_rules(rules, lookup, named), lookup.roles, policy)

    def breaches(self, namespace: Namespace, plan: Plan) -> list[DescribedBreach]:
        rules = self.by_namespace.get(namespace)
        if not rules:
            return []
        breaches = find_breaches(rules, self.roles, plan.before, plan.after)
        return list(dict.fromkeys(describe(breach, namespace, plan, self.roles) for breach in breaches))

    def guard(self, namespace: Namespace, plan: Plan) -> None:
        new = [breach for breach in self.breaches(namespace, plan) if breach.is_new]
        if new and self.policy.new is Level.ERROR:
            sentences = " ".join(f"{breach.sentence}." for breach in new)
            places = [place for breach in new for place in breach.places]
            raise RefusedChangeError(f"{sentences} Change the baseline or the rule.", *places)

    def messages(self, breaches: Iterable[DescribedBreach]) -> list[Message]:
        """The messages about the breaches that `guard` has not refused."""
        messages = []
        for breach in breaches:
            if level := self._level_of(breach):
                messages.append((Message(level, breach.sentence, breach.places), breach.namespace_name))
        return once_with_namespaces(messages)

    def _level_of(self, breach: DescribedBreach) -> Level | None:
        if not breach.is_new:
            return self.policy.old
        if self.policy.new is Level.ERROR:  # The refusal has named it.
            return None
        return self.policy.new
