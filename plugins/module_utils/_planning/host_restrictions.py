# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""How a host's rules, its blocked roles and the blocks that stand bind a module's task.

They refuse changes, and ask for none.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

from .._base.errors import CdsError, RefusedChangeError
from .._base.messages import Message
from .._base.text import once_with_namespaces, quoted
from .._model.acl import Access, Acl, Grants, denied_rights, effective_rights, rights_of
from .._model.blocks import further_rights
from .._model.namespaces import Namespace
from .._model.rights import Rights, to_text
from .._model.roles import Trustee
from .baseline import Baseline
from .layers import resolve
from .lookup import Lookup
from .plan import Plan
from .rules import ONLY_NEW_BREACHES_FAIL, RuleCheck
from .wanted import Wanted, WantedEntry


@dataclass(frozen=True)
class HostRestrictions:
    rules: RuleCheck
    denies: Mapping[Namespace, Wanted]  # of the blocked roles

    @classmethod
    def of(
        cls,
        restrictions: Baseline,
        lookup: Lookup,
        acls: Mapping[Namespace, Acl | CdsError],
        wanted: Mapping[Namespace, Wanted],
        now: datetime,
    ) -> HostRestrictions:
        rules = RuleCheck.of(restrictions.rules, lookup, acls, wanted, ONLY_NEW_BREACHES_FAIL)
        return cls(rules, resolve(Baseline(blocks=restrictions.blocks), lookup, now).wanted)

    def guard(self, namespace: Namespace, plan: Plan) -> None:
        refusals = [*self._opened_blocks(namespace, plan), *self._new_breaches(namespace, plan)]
        if refusals:
            places = [place for refusal in refusals for place in refusal.places]
            raise RefusedChangeError(" ".join(refusal.text for refusal in refusals), *places)

    def warnings(self, plans: Mapping[Namespace, Plan]) -> list[Message]:
        """For what is wrong already, and that the task leaves as it is."""
        breaches = [breach for namespace, plan in plans.items() for breach in self.rules.breaches(namespace, plan)]
        still_open = once_with_namespaces(
            (message, namespace.label)
            for namespace, plan in plans.items()
            for message in self._left_open(namespace, plan)
        )
        return [*self.rules.messages(breaches), *still_open]

    def _opened_blocks(self, namespace: Namespace, plan: Plan) -> Iterator[Message]:
        for key, deny in self.denies[namespace].entries.items():
            if opening := self._how_it_opens(key.trustee, plan):
                way_out = "take the role out of that variable" if deny.blocking_variables else "lift the block"
                yield Message.error(
                    f"{self._is_blocked(key.trustee, deny)}, and {opening}, or {way_out}.", *deny.blocking_places
                )

    def _how_it_opens(self, role: Trustee, plan: Plan) -> str | None:
        """What the plan would give a blocked role, and how the task could avoid that."""
        for change in plan.changes:
            # By id, since a deny counts whichever tenant it names.
            if change.key.trustee.id == role.id and change.key.access is Access.DENY and change.removed:
                return (
                    f"{plan.cause(change.key)} would take {to_text(change.removed)} out of its deny. "
                    "Give the task an entry that denies it all rights"
                )
        held = [role, *self.rules.roles.everyone]
        gained = effective_rights(plan.after, held) & ~effective_rights(plan.before, held)
        newly_allowed = {change.key: change.added for change in plan.changes}
        gained |= further_rights(newly_allowed) & ~denied_rights(plan.after, [role])
        if not gained:
            return None
        return f"the task would allow {to_text(gained)}, which its deny does not cover. Deny it that in the same task"

    def _left_open(self, namespace: Namespace, plan: Plan) -> Iterator[Message]:
        for key, deny in self.denies[namespace].entries.items():
            if rights := _not_denied(key.trustee, plan.before) & _not_denied(key.trustee, plan.after):
                text = (
                    f"{self._is_blocked(key.trustee, deny)}, but until enforce runs it is not denied {to_text(rights)}"
                )
                yield Message.warning(text, *deny.blocking_places)

    def _is_blocked(self, role: Trustee, deny: WantedEntry) -> str:
        name = quoted(self.rules.roles.label(role))
        if not deny.blocking_variables:
            return f"{name} is blocked"
        return f"{name} is blocked by {' and '.join(dict.fromkeys(map(str, deny.blocking_variables)))}"

    def _new_breaches(self, namespace: Namespace, plan: Plan) -> Iterator[Message]:
        for breach in self.rules.breaches(namespace, plan):
            if breach.is_new:
                rules = (tenant_rule.rule for tenant_rule in self.rules.by_namespace[namespace])
                places = [rule.where for rule in rules if rule.name == breach.rule]
                variables = " and ".join(dict.fromkeys(map(str, places)))
                yield Message.error(f"{breach.sentence}. Change the task, or the rule in {variables}.", *places)


def _not_denied(role: Trustee, grants: Grants) -> Rights:
    """The rights of the role's own entry, and the further rights of any, that its deny does not cover."""
    allowed = rights_of(grants, [role], Access.ALLOW) | further_rights(grants)
    return allowed & ~denied_rights(grants, [role])
