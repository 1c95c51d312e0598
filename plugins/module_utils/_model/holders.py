# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Those who can hold a role, which rights they hold under an ACL, and who gains and loses by a change.

It is worked out once for each distinct set of roles.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple, TypeVar

from .._base.messages import CdsError
from .._base.text import as_guid, counted, fold, grouped
from .acl import Access, EntryKey, Grants, effective_rights, rights_of
from .rights import EVERY_BIT, Rights, to_words
from .roles import MEMBER, Kind, Roles, Trustee

USER, CLIENT, AUTOMATION, GROUP, CLAIM = KINDS = ("user", "client", "automation", "group", "claim")

# The kind of trustee in an ACL's entry for an identity. No entry can name a group or a claim.
TRUSTEE_KINDS = {USER: Kind.USER, CLIENT: Kind.CLIENT, AUTOMATION: Kind.CLIENT}

_BAD_IDS = "The service listed one whose {} are no list of ids. Check that `url` names the service."
_Answer = TypeVar("_Answer")

# The trustees that an identity counts as: its roles, Tenant Member, and itself.
Held = frozenset[Trustee]

MEMBER_UNKNOWN = f"{MEMBER} is not among the roles that could be listed, so what everyone holds through it is unknown."

OWN_ENTRY = "own entry (the service may ignore it)"


class Identity(NamedTuple):
    """A user, a client, an automation identity, a directory group or a claim mapping."""

    kind: str
    id: str
    name: str
    email: str | None = None
    enabled: bool | None = None
    aliases: Sequence[str] = ()  # other names and addresses that a reader may search for
    is_listed: bool = True  # False for one that only an ACL's entry names
    is_invited: bool = False  # a user who has not accepted yet
    role_ids: frozenset[str] | None = None  # None where the service does not say

    @classmethod
    def from_service(cls, kind: str, item: Any, hide: Callable[[str], str]) -> Identity:
        """`hide` masks secrets, which people paste into the names of clients."""

        def text(key: str) -> str:
            return hide(value).strip() if isinstance(value := item.get(key), str) else ""

        identity_id, enabled = id_of(item, hide), item.get("Enabled")
        role_ids = ids_in(item, "RoleIds")
        if kind == CLAIM:
            claim_type, claim_value = text("TypeName"), text("Value")
            name = f"{claim_type or '(no type)'} = {claim_value or '(no value)'}"
            return cls(kind, identity_id, name if claim_type or claim_value else identity_id, role_ids=role_ids)
        names = [text("Name"), f"{text('GivenName')} {text('Surname')}".strip()]
        names.append(f"{text('ContactGivenName')} {text('ContactSurname')}".strip())
        emails = [text("Email"), text("ContactEmail")]
        known = [*filter(None, names + emails)]
        name, email = known[0] if known else identity_id, emails[0] or emails[1] or None
        return cls(
            kind,
            identity_id,
            name,
            email,
            enabled if kind == CLIENT and isinstance(enabled, bool) else None,
            tuple(other for other in known if other not in (name, email)),
            # A guess from having only the Contact fields, which the list of invitations overrules.
            is_invited=kind == USER and bool(known) and not (names[0] or names[1] or emails[0]),
            role_ids=role_ids,
        )


def unknown_roles(identities: Iterable[Identity]) -> list[str]:
    count = sum(identity.role_ids is None for identity in identities)
    who = counted(count, "identity", "identities")
    return [f"The service gave no roles for {who}. Each is taken to hold only Tenant Member."] if count else []


def sort_key(identity: Identity) -> tuple[int, str, str]:
    return KINDS.index(identity.kind), fold(identity.name), identity.id


def id_of(item: object, hide: Callable[[str], str]) -> str:
    if not isinstance(item, dict) or not isinstance(raw_id := item.get("Id"), str) or not raw_id.strip():
        raise CdsError("The service listed one that has no Id. Check that `url` names the service.")
    return as_guid(raw_id) or hide(raw_id)


def ids_in(item: dict[str, Any], key: str) -> frozenset[str] | None:
    if (listed := item.get(key)) is None:
        return None
    if not isinstance(listed, list) or not all(isinstance(it, str) for it in listed):
        raise CdsError(_BAD_IDS.format(key))
    return _as_guids(tuple(listed), key)


@lru_cache(maxsize=4096)  # Thousands of identities share a few sets.
def _as_guids(listed: tuple[str, ...], key: str) -> frozenset[str]:
    if None in (guids := [as_guid(it) for it in listed]):
        raise CdsError(_BAD_IDS.format(key))
    return frozenset(filter(None, guids))


class Holding(NamedTuple):
    """What one ACL gives to all who count as the same trustees. Trustees appear by their labels."""

    rights: Rights
    rights_if_ignored: Rights | None  # by roles alone, for an identity that has an entry of its own
    through: dict[str, Rights]
    denied_by: list[str]

    @classmethod
    def of(cls, grants: Grants, held: Held, roles: Roles) -> Holding:
        def label(trustee: Trustee) -> str:
            return roles.label(trustee) if trustee.kind is Kind.ROLE else OWN_ENTRY

        by_role, rights = only_roles(held), effective_rights(grants, held)
        rights_if_ignored = None if by_role == held else effective_rights(grants, by_role)
        possible, allowed = rights | (rights_if_ignored or 0), rights_of(grants, held, Access.ALLOW)
        given = {label(it): its for it in held if (its := grants.get(EntryKey(it, Access.ALLOW), 0) & possible)}
        ids = {trustee.id for trustee in held}
        denials = (key.trustee for key, denied in grants.items() if key.access is Access.DENY and denied & allowed)
        return cls(
            rights,
            rights_if_ignored,
            through={name: given[name] for name in sorted_labels(given)},
            denied_by=sorted_labels(label(trustee) for trustee in denials if trustee.id in ids),
        )

    @property
    def possible_rights(self) -> Rights:
        """Whether or not the service honours user and client entries."""
        return self.rights | (self.rights_if_ignored or 0)

    def described(self) -> dict[str, Any]:
        rights = {"rights": self.rights, "rights_if_ignored": self.rights_if_ignored}
        words = {key: to_words(mask) for key, mask in rights.items() if mask is not None}
        return {**words, "through": list(self.through), "denied_by": list(self.denied_by)}


def only_roles(held: Held) -> Held:
    return frozenset(trustee for trustee in held if trustee.kind is Kind.ROLE)


def sorted_labels(labels: Iterable[str]) -> list[str]:
    return sorted(labels, key=lambda label: (fold(label), label))


class Population:
    """A tenant's identities, sorted. Those that the given ACLs treat alike share a cohort, which is a number."""

    def __init__(self, identities: Iterable[Identity], roles: Roles, acls: Iterable[Grants]) -> None:
        self._roles = roles
        named = {key.trustee for grants in acls for key in grants}
        named_ids = {trustee.id for trustee in named}
        everyone = frozenset(roles.everyone)

        @cache
        def by_role(role_ids: frozenset[str] | None) -> Held:
            return everyone | {roles.trustee(Kind.ROLE, role_id) for role_id in named_ids.intersection(role_ids or ())}

        found = []
        for identity in identities:
            held = by_role(identity.role_ids)
            if identity.id in named_ids and identity.kind in TRUSTEE_KINDS:
                held |= {roles.trustee(TRUSTEE_KINDS[identity.kind], identity.id)}
            found.append((identity, held))
        self._known = frozenset().union(*{held for _identity, held in found})
        unlisted = sorted(trustee for trustee in named - self._known if trustee.kind is not Kind.ROLE)
        found += [(self._unlisted(trustee), frozenset([trustee])) for trustee in unlisted]
        found.sort(key=lambda pair: sort_key(pair[0]))

        numbers: dict[Held, int] = {}
        self.members = [(identity, numbers.setdefault(held, len(numbers))) for identity, held in found]
        self.cohorts = list(numbers)

    def each_cohort(self, acls: Iterable[Grants], work: Callable[[Held], _Answer]) -> list[_Answer]:
        """`work` is called once for all the cohorts that hold the same of what these ACLs name."""
        named_ids, once = {key.trustee.id for grants in acls for key in grants}, cache(work)
        return [once(frozenset(trustee for trustee in held if trustee.id in named_ids)) for held in self.cohorts]

    @cached_property
    def namesakes(self) -> dict[Identity, str]:
        """For each identity that shares its name: its address if none of the others has that too, or else its id."""
        by_name = grouped((" ".join(fold(it.name).split()), it) for it, _cohort in self.members)
        found: dict[Identity, str] = {}
        for alike in (alike for alike in by_name.values() if len(alike) > 1):
            uses = Counter(fold(it.email) for it in alike if it.email)
            found |= {it: it.email if it.email and uses[fold(it.email)] == 1 else it.id for it in alike}
        return found

    def roles_without_holders(self, grants: Grants) -> dict[Trustee, Rights]:
        """The roles that nobody is known to hold, with what a holder would get."""
        everyone = self._roles.everyone
        unheld = {key.trustee for key in grants if key.trustee.kind is Kind.ROLE} - self._known
        given = {
            role: rights_of(grants, [role], Access.ALLOW)
            & effective_rights(grants, [role] if self._roles.is_held_elsewhere(role) else [role, *everyone])
            for role in unheld
        }
        return {role: rights for role, rights in given.items() if rights}

    def roles_of(self, role_ids: frozenset[str] | None) -> set[Trustee]:
        """All roles of an identity with these ids, whether or not an ACL names them."""
        held = {self._roles.trustee(Kind.ROLE, role_id) for role_id in role_ids or ()}
        return held.union(self._roles.everyone)

    def _unlisted(self, trustee: Trustee) -> Identity:
        name = f"{trustee.id} (tenant {trustee.tenant_id})" if self._roles.is_foreign(trustee) else trustee.id
        return Identity(USER if trustee.kind is Kind.USER else CLIENT, trustee.id, name, is_listed=False)


@dataclass(frozen=True)
class Roster:
    """Who has access in one tenant, in a form that grows with people plus namespaces instead of their product."""

    wanted: Rights = EVERY_BIT  # Only those who may hold any of these are listed.
    members: list[tuple[Identity, int]] = field(default_factory=list)  # those who hold a right, with their cohorts
    holdings: dict[str, list[Holding | None]] = field(default_factory=dict)  # by namespace id, then by cohort
    role_labels: dict[frozenset[str] | None, list[str]] = field(default_factory=dict)  # by `Identity.role_ids`
    unheld: dict[str, dict[str, Rights]] = field(default_factory=dict)  # by namespace id: roles with no known holder

    @classmethod
    def of(cls, population: Population, roles: Roles, acls: Mapping[str, Grants], wanted: Rights) -> Roster:
        def holdings_in(grants: Grants) -> list[Holding | None]:
            def if_wanted(held: Held) -> Holding | None:
                holding = Holding.of(grants, held, roles)
                return holding if holding.possible_rights & wanted else None

            return population.each_cohort([grants], if_wanted)

        def unheld_in(grants: Grants) -> dict[str, Rights]:
            given = {roles.label(role): rights for role, rights in population.roles_without_holders(grants).items()}
            return {name: given[name] for name in sorted_labels(given) if given[name] & wanted}

        holdings = {namespace_id: holdings_in(grants) for namespace_id, grants in acls.items()}
        holding_cohorts = {cohort for its in holdings.values() for cohort, holding in enumerate(its) if holding}
        members = [member for member in population.members if member[1] in holding_cohorts]
        role_sets = dict.fromkeys(identity.role_ids for identity, _cohort in members)
        labels = {ids: sorted_labels(map(roles.label, population.roles_of(ids))) for ids in role_sets}
        return cls(wanted, members, holdings, labels, {key: unheld_in(grants) for key, grants in acls.items()})

    def described_unheld(self, namespace_id: str) -> list[dict[str, Any]]:
        return [{"role": name, "rights": to_words(it)} for name, it in self.unheld[namespace_id].items()]

    def count(self) -> int:
        """The number of holders, in all namespaces together."""
        sizes = Counter(cohort for _identity, cohort in self.members)
        return sum(size for its in self.holdings.values() for cohort, size in sizes.items() if its[cohort])

    def described(self, namespace_id: str) -> Iterator[dict[str, Any]]:
        """The holders as the module returns them."""
        holdings = [holding and holding.described() for holding in self.holdings[namespace_id]]
        for it, cohort in self.members:
            if holding := holdings[cohort]:
                optional = {
                    "email": it.email,
                    "enabled": it.enabled,
                    "unlisted": not it.is_listed or None,
                    "invited": it.is_invited or None,
                }
                known = {key: value for key, value in optional.items() if value is not None}
                roles = self.role_labels[it.role_ids] if it.is_listed else []
                yield {"kind": it.kind, "id": it.id, "name": it.name, **known, **holding, "roles": roles}


class Impact(NamedTuple):
    identity: Identity
    namesake: str | None  # what tells it from others of its name
    gains: Rights
    loses: Rights
    is_uncertain: bool  # It depends on a user or client entry, which the service may ignore.

    def label(self, mark: Callable[[str], str] = str) -> str:
        kind = self.identity.kind if self.identity.enabled is not False else f"disabled {self.identity.kind}"
        remarks = ([] if kind == USER else [kind]) + ([mark(self.namesake)] if self.namesake else [])
        return mark(self.identity.name) + (f" ({', '.join(remarks)})" if remarks else "")

    def as_result(self) -> dict[str, Any]:
        return {
            "kind": self.identity.kind,
            "id": self.identity.id,
            "name": self.identity.name,
            **({"namesake": self.namesake} if self.namesake else {}),
            "gains": to_words(self.gains),
            "loses": to_words(self.loses),
            **({"enabled": False} if self.identity.enabled is False else {}),
            **({"uncertain": True} if self.is_uncertain else {}),
        }


def impact(population: Population, before: Grants, after: Grants) -> list[Impact]:
    def gains_and_losses(held: Held) -> tuple[Rights, Rights]:
        had, has = effective_rights(before, held), effective_rights(after, held)
        return has & ~had, had & ~has

    def either_way(held: Held) -> tuple[Rights, Rights, bool]:
        honoured, ignored = gains_and_losses(held), gains_and_losses(only_roles(held))
        return honoured[0] | ignored[0], honoured[1] | ignored[1], honoured != ignored

    by_cohort = population.each_cohort([before, after], either_way)
    affected = ((identity, by_cohort[cohort]) for identity, cohort in population.members if any(by_cohort[cohort]))
    return [Impact(identity, population.namesakes.get(identity), *change) for identity, change in affected]
