# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Holds one tenant's changes to the rules."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from .._base.errors import CdsError, RefusedChangeError
from .._base.text import places_by_message
from .._model.acl import Acl
from .._model.namespaces import Namespace
from .._model.roles import Roles
from .._planning.baseline import Rule
from .._planning.lookup import Lookup
from .._planning.plan import Plan
from .._planning.rules import DescribedBreach, TenantRule, describe, find_breaches, resolve_rules

_WAY_OUT = "Change the baseline or the rule."


class OnBreach(Enum):
    FAIL = auto()
    WARN = auto()
    LIST = auto()  # only in the result


class BreachPolicy(NamedTuple):
    new: OnBreach  # A failure comes before any write.
    old: OnBreach  # A failure comes after the writes, so that it never blocks an urgent revocation.


@dataclass(frozen=True)
class RuleCheck:
    by_namespace: Mapping[Namespace, Sequence[TenantRule]]
    roles: Roles
    policy: BreachPolicy

    @classmethod
    def of(
        cls, rules: Sequence[Rule], lookup: Lookup, acls: Mapping[Namespace, Acl | CdsError], policy: BreachPolicy
    ) -> RuleCheck:
        named = {key.trustee for acl in acls.values() if rules and isinstance(acl, Acl) for key in acl.grants}
        return cls(resolve_rules(rules, lookup, named), lookup.roles, policy)

    def breaches(self, namespace: Namespace, plan: Plan) -> list[DescribedBreach]:
        rules = self.by_namespace.get(namespace)
        found = find_breaches(rules, self.roles, plan.before, plan.after) if rules else []
        return [describe(breach, namespace, plan, self.roles) for breach in found]

    def guard(self, namespace: Namespace, plan: Plan) -> None:
        new = [breach for breach in self.breaches(namespace, plan) if breach.is_new]
        if new and self.policy.new is OnBreach.FAIL:
            raise RefusedChangeError(" ".join([*(f"{breach.sentence}." for breach in new), _WAY_OUT]))

    def sentences_for(self, breaches: Sequence[DescribedBreach], reaction: OnBreach) -> list[str]:
        """The breaches that get this reaction after the writes. Each is said once, with its namespaces."""
        # `guard` has already reported a new breach that fails.
        on_new = None if self.policy.new is OnBreach.FAIL else self.policy.new
        chosen = (it for it in breaches if reaction is (on_new if it.is_new else self.policy.old))
        places = places_by_message((breach.namespace_name, breach.sentence) for breach in chosen)
        return [f"{sentence} (in {names})." for sentence, names in places.items()]
