# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What apply, undo and restore share: finding stored ids in today's tenant, and keeping within today's limits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from .._base.errors import BaselineError, CdsError
from .._base.text import fold, quoted
from .._model.acl import Acl
from .._model.namespace_index import reading_order
from .._model.namespaces import Namespace
from .._model.scope import Scope, ScopeLimit
from .._model.selectors import literal
from .._planning.baseline import Baseline
from .._planning.concerns import Concerns
from .._planning.lookup import Lookup
from .rule_check import BreachPolicy, OnBreach, RuleCheck
from .task import Task

# Nothing in the rules may block a way back.
GOING_BACK = BreachPolicy(new=OnBreach.WARN, old=OnBreach.LIST)


@dataclass(frozen=True)
class Limits:
    """What binds stored changes today."""

    tenant_id: str
    scope: ScopeLimit | None = None
    baseline: Baseline = field(default_factory=Baseline)  # only its rules and optional roles

    def rule_check(
        self, task: Task, scope: Scope, acls: Mapping[Namespace, Acl | CdsError], policy: BreachPolicy
    ) -> RuleCheck:
        can_block = policy.new is OnBreach.FAIL
        concerns = task.concerns if can_block else Concerns(task.concerns.warnings, doubts=task.concerns.warnings)
        lookup = Lookup(task.tenant.roles, scope, self.baseline.optional_roles, concerns, is_whole_scope=False)
        try:
            if self.baseline.errors:
                raise BaselineError(self.baseline.errors)
            return RuleCheck.of(self.baseline.rules, lookup, acls, policy)
        except CdsError as error:
            if can_block:
                raise
            task.warn(f"The rules were not checked. {error}")
            return RuleCheck.of((), lookup, acls, policy)


def find_namespaces(
    task: Task, limits: Limits, names: Mapping[str, str]
) -> tuple[Scope, dict[str, Namespace], list[str]]:
    """From stored names by id: the scope, its namespaces by stored id, and a sentence for each that is gone."""
    tenant_id = limits.tenant_id
    if fold(task.tenant.settings.tenant_id) != fold(tenant_id):
        raise CdsError(f"The changes are for tenant {quoted(tenant_id)}, but `tenant_id` names another. Correct it.")
    selectors = [literal(namespace_id) for namespace_id in names]
    task.tenant.connect_ahead(selectors)
    index = task.tenant.namespace_index(selectors)
    listed = {namespace_id: index.with_id(namespace_id) for namespace_id in names}
    found = {key: namespace for key, namespace in listed.items() if namespace and not namespace.is_deleted}
    gone = [
        f"The namespace {quoted(name)} has been deleted, or the client may no longer read it."
        for namespace_id, name in names.items()
        if namespace_id not in found
    ]
    unmatched = []
    if limits.scope:
        limits.scope.require_within(index, found.values())
        exclusions = index.matches(limits.scope.exclude, "`exclude_namespaces`", may_fit_several=True)
        unmatched = [exclusion.selector for exclusion in exclusions if not exclusion.namespaces]
        if unmatched and limits.scope.is_strict:
            raise CdsError(
                f"`exclude_namespaces`: {index.describe_unknown(unmatched[0])} "
                "If this tenant may lack it, set `strict` to false."
            )
    return Scope(index, sorted(set(found.values()), key=reading_order), unmatched_exclusions=unmatched), found, gone
