# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Who has access in one tenant, in a form that grows with people plus namespaces instead of their product."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from .._base.text import fold
from . import rights as _rights
from .acl import Grants
from .holders import Held, Population, standing
from .rights import Rights
from .roles import Kind, Roles, Trustee

OWN_ENTRY = "own entry (the service may ignore it)"


class Member(NamedTuple):
    kind: str
    id: str
    name: str
    email: str | None
    enabled: bool | None
    is_listed: bool
    aliases: list[str]
    cohort: int


class Holding(NamedTuple):
    """A `Standing`, with its trustees as people read them."""

    rights: Rights
    rights_if_ignored: Rights | None
    through: dict[str, Rights]
    denied_by: list[str]

    @property
    def possible_rights(self) -> Rights:
        return self.rights | (self.rights_if_ignored or 0)

    def described(self) -> dict[str, Any]:
        ignored = (
            {} if self.rights_if_ignored is None else {"rights_if_ignored": _rights.to_words(self.rights_if_ignored)}
        )
        spelled = _rights.to_words(self.rights)
        return {"rights": spelled, **ignored, "through": list(self.through), "denied_by": list(self.denied_by)}


@dataclass(frozen=True)
class Roster:
    members: list[Member] = field(default_factory=list)  # only those who hold something
    holdings: dict[str, list[Holding | None]] = field(default_factory=dict)  # by namespace id, then by cohort

    @classmethod
    def of(cls, population: Population, roles: Roles, acls: Mapping[str, Grants], wanted: Rights) -> Roster:
        """Only those who may hold any of the `wanted` rights."""

        @cache
        def label(trustee: Trustee) -> str:
            return roles.label(trustee) if trustee.kind is Kind.ROLE else OWN_ENTRY

        def holdings_in(grants: Grants) -> list[Holding | None]:
            def holding(held: Held) -> Holding | None:
                its = standing(grants, held)
                if not its.possible_rights & wanted:
                    return None
                through = {label(trustee): rights for trustee, rights in its.through.items()}
                in_order = {name: through[name] for name in sorted(through, key=lambda name: (fold(name), name))}
                return Holding(its.rights, its.rights_if_ignored, in_order, sorted(map(label, its.denied_by), key=fold))

            return population.each_cohort([grants], holding)

        holdings = {namespace_id: holdings_in(grants) for namespace_id, grants in acls.items()}
        holding_cohorts = {cohort for its in holdings.values() for cohort, holding in enumerate(its) if holding}
        members = [
            Member(it.kind, it.id, it.name, it.email, it.enabled, it.is_listed, list(it.aliases), cohort)
            for it, cohort in population.members
            if cohort in holding_cohorts
        ]
        return cls(members, holdings)

    def packed(self) -> str:
        """One text, since Ansible copies and inspects every value of a result several times."""
        return json.dumps([self.members, self.holdings], separators=(",", ":"))

    @classmethod
    def unpacked(cls, text: str) -> Roster:
        members, holdings = json.loads(text)
        return cls(
            [Member(*member) for member in members],
            {key: [Holding(*holding) if holding else None for holding in its] for key, its in holdings.items()},
        )

    def count(self) -> int:
        """Of holders, in all namespaces together."""
        sizes = Counter(member.cohort for member in self.members)
        return sum(size for its in self.holdings.values() for cohort, size in sizes.items() if its[cohort])

    def holders(self, namespace_id: str) -> Iterator[tuple[Member, Holding]]:
        holdings = self.holdings[namespace_id]
        return ((member, holding) for member in self.members if (holding := holdings[member.cohort]))

    def described(self, namespace_id: str) -> Iterator[dict[str, Any]]:
        """The holders as the module returns them."""
        for member, holding in self.holders(namespace_id):
            sometimes = {"email": member.email, "enabled": member.enabled, "unlisted": not member.is_listed or None}
            known = {key: value for key, value in sometimes.items() if value is not None}
            yield {"kind": member.kind, "id": member.id, "name": member.name, **known, **holding.described()}
