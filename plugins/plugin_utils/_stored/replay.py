# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What apply, undo and restore share: making stored changes, and no others, within the limits given with -e."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ...module_utils._base import times
from ...module_utils._base.messages import CdsError, Level, Message, raise_errors, with_doubts_as
from ...module_utils._base.text import Name, counted, fold, quoted, truncated_list
from ...module_utils._model.acl import Acl, EntryKey, Grants, StoredChange, TenantChanges
from ...module_utils._model.namespaces import NO_NAMESPACES, Namespace, NamespaceIndex, Scope, Selection, reading_order
from ...module_utils._model.rights import to_text
from ...module_utils._model.roles import Roles
from ...module_utils._model.selectors import literal, parse_selectors
from ...module_utils._planning.baseline import Baseline
from ...module_utils._planning.layers import Lookup, resolve
from ...module_utils._planning.plan import Plan, Wanted, WantedEntry
from ...module_utils._planning.rules import BreachPolicy, RuleCheck
from ...module_utils._tasks.task import HostRun, Task
from ...module_utils._tasks.update import TenantUpdate
from ...module_utils._writing.write import Outcome
from .._baseline import checks
from .._baseline.host_baseline import read_restrictions
from .._baseline.variables import RESTRICTIONS, SCOPE, STRICT, Variables, as_list, option_of, unlabelled
from .._runner.fleet import Fleet
from .._runner.playbook import Input, TenantPlaybook

_APPLYING = BreachPolicy(new=Level.ERROR, old=Level.WARNING)
# Nothing in the rules may block a way back.
GOING_BACK = BreachPolicy(new=Level.WARNING, old=None)
_STALE = "The plan is stale: make a new one."
_SPARED = "That is left as it is. To take it back too, change it by hand or restore a backup."


@dataclass(frozen=True)
class Limits:
    """What binds one host's stored changes today. The inventory's scope may have changed since, so only -e counts."""

    tenant_id: str
    scope: Selection | None = None
    is_strict: bool = False  # An exclusion that matches nothing then fails the tenant.

    @classmethod
    def of(cls, host: str, tenant_id: str, fleet: Fleet) -> Limits:
        variables, extra = fleet.variables(host), sorted(map(str, fleet.context.extra_variables))
        checks.refuse_truncated_values(SCOPE)
        checks.refuse_misspelled_extra_variables(variables, SCOPE, extra)
        if not (given := [name for name in extra if unlabelled(name) in SCOPE]):
            return cls(tenant_id)
        is_strict = variables.get(STRICT) is not False  # As in cds.access.plan.
        if is_strict and (empty := next((name for name in given if variables.get(name) in (None, "")), None)):
            raise CdsError(f"{empty} is empty. Give it a value, or leave it out.")

        def selectors(name: str) -> list[Name] | None:
            if not (own := [it for it in given if unlabelled(it) == name]):
                return None
            joined = dict.fromkeys([*variables.names_of(name), *own])  # An export does not shut out what -e gives.
            items = [item for it in joined for item in as_list(variables.get(it))]
            return parse_selectors(items, f"`{option_of(name)}`")

        include, exclude = map(selectors, SCOPE)
        if include == []:
            raise CdsError(NO_NAMESPACES)
        return cls(tenant_id, Selection(include or ["*"], exclude or []), is_strict)

    def require_within(self, index: NamespaceIndex, changed: Iterable[Namespace]) -> None:
        outside = self.scope.outside(index) if self.scope else set()
        if beyond := sorted(quoted(namespace.label) for namespace in outside.intersection(changed)):
            raise CdsError(
                f"This would change {truncated_list(beyond, 'the stored file')}, beyond the scope that was given with "
                "-e. Stored changes are made whole, so drop `namespaces` and `exclude_namespaces`, or plan with them."
            )

    def find_namespaces(self, task: Task, names: Mapping[str, str]) -> tuple[Scope, dict[str, Namespace], list[str]]:
        """From stored names by id: the scope, its namespaces by stored id, and a sentence for each that is gone."""
        if fold(task.tenant.settings.tenant_id) != fold(self.tenant_id):
            raise CdsError(
                f"The changes are for tenant {quoted(self.tenant_id)}, but `tenant_id` names another. Correct it."
            )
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
        self.require_within(index, found.values())
        exclusions = index.matches(self.scope.exclude if self.scope else (), "", may_fit_several=True)
        unmatched = [exclusion.selector for exclusion in exclusions if not exclusion.namespaces]
        if unmatched and self.is_strict:
            raise CdsError(
                f"`exclude_namespaces`: {index.describe_unknown(unmatched[0])} "
                "If this tenant may lack it, set `strict` to false."
            )
        return Scope(index, sorted(set(found.values()), key=reading_order), unmatched_exclusions=unmatched), found, gone


class Assignment(NamedTuple):
    changes: list[TenantChanges]  # in their order, each under the name of today's host
    left_by_limit: list[str]  # hosts with changes that this play does not work on
    without_host: list[str]  # tenants with changes that no host stands for

    def by_host(self) -> dict[str, TenantChanges]:
        merged: dict[str, TenantChanges] = {}
        for host, tenant_id, changes in self.changes:
            merged.setdefault(host, TenantChanges(host, tenant_id, [])).changes.extend(changes)
        return merged


def left_by_limit(hosts: list[str], rest_in: str) -> list[str]:
    return [f"Left by --limit: {len(hosts)} ({truncated_list(hosts, rest_in)})"] if hosts else []


def too_many_removals(tenants: Iterable[TenantChanges], most: int | None) -> str | None:
    count = len({(it.tenant_id, change.subject) for it in tenants for change in it.changes if change.takes_away})
    if most is None or count <= most:
        return None
    return f"{counted(count, 'entry', 'entries')} would lose a right or gain a deny, and cds_max_removals is {most}."


class StoredPlaybook(TenantPlaybook[Input, None]):
    """It makes stored changes, so of the baseline only the rules and the blocked roles count."""

    needs_input = True
    writes = True

    def baseline(self, variables: Variables, params: Mapping[str, Any]) -> Baseline:
        own = read_restrictions(variables, self.fleet.context.inventory, params)
        return self.fleet.bound_by_its_tenant(variables.host_name, own)

    def assign_to_hosts(self, tenants: Iterable[TenantChanges]) -> Assignment:
        ids = {host: self.fleet.tenant_id(host) for host in self.fleet.context.tenants}
        first_host = {tenant_id: host for host, tenant_id in reversed(ids.items())}
        in_play, assigned, left, without_host = set(self.fleet.context.tenants_in_play), [], [], []
        for tenant in tenants:
            # A host that was renamed is found by its tenant. One whose settings are at fault is left to say so.
            is_as_it_was = tenant.host in ids and ids[tenant.host] in (tenant.tenant_id, None)
            host = tenant.host if is_as_it_was else first_host.get(tenant.tenant_id)
            if host is None:
                without_host.append(f"{tenant.host} (tenant {tenant.tenant_id})")
            elif host in in_play:
                assigned.append(tenant._replace(host=host))
            else:
                left.append(host)
        return Assignment(assigned, list(dict.fromkeys(left)), list(dict.fromkeys(without_host)))

    def require_within_limits(self, inputs: Mapping[str, TenantChanges]) -> None:
        """Before the first write to any tenant. Each tenant checks its scope again, under today's names."""
        for host, tenant in inputs.items():
            self.require_within_scope(host, {it.namespace_id: it.namespace_name for it in tenant.changes})
        is_given = "cds_max_removals" in self.fleet.context.extra_variables
        if is_given and (error := too_many_removals(inputs.values(), self.fleet.setting("cds_max_removals"))):
            raise CdsError(f"{error} Stored changes are made whole, so raise the limit or leave it out.")

    def require_within_scope(self, host: str, stored_names: Mapping[str, str]) -> None:
        limits = Limits.of(host, "", self.fleet)
        # A stored name has the id after it where two namespaces shared it.
        index = NamespaceIndex(Namespace(key, name.removesuffix(f" ({key})")) for key, name in stored_names.items())
        try:
            limits.require_within(index, index.namespaces)
        except CdsError as error:
            raise CdsError(f"For {quoted(host)}: {error}") from None


class GoingBackPlaybook(StoredPlaybook[Input]):
    extra_variables = (*SCOPE, STRICT, *RESTRICTIONS)

    def baseline(self, variables: Variables, params: Mapping[str, Any]) -> Baseline:
        """A mistake in the rules only warns. One in the blocked roles fails, since their denies could not be spared."""
        restrictions = super().baseline(variables, params)
        raise_errors(restrictions.block_errors)
        return replace(restrictions, messages=with_doubts_as(Level.WARNING, restrictions.messages))


def apply_changes(task: Task, changes: Sequence[StoredChange], limits: Limits) -> HostRun[None]:
    """One change that can no longer be made stops the whole tenant."""
    scope, found, gone = limits.find_namespaces(task, {it.namespace_id: it.namespace_name for it in changes})
    if gone:
        raise CdsError(" ".join([*gone, _STALE]))
    replay = _Replay(task, "the plan")
    update = replay.plan(scope, found, changes, _APPLYING)
    replay.missed += [text for namespace, plan in update.plans.items() for text in replay.stale(namespace, plan.before)]
    task.messages += map(Message.error, replay.missed)
    update.write(_StaleCheck())
    return replay.finish(update, _STALE)


def undo_changes(task: Task, changes: Sequence[StoredChange], limits: Limits) -> HostRun[None]:
    """A change that can no longer be made is spared, and fails the tenant after the others are made."""
    scope, found, gone = limits.find_namespaces(task, {it.namespace_id: it.namespace_name for it in changes})
    if not found:
        raise CdsError(" ".join(gone))
    replay = _Replay(task, "the undo", missed=gone)
    update = replay.plan(scope, found, changes, GOING_BACK)
    update.write(needs_every_acl=False)
    return replay.finish(update, _SPARED)


@dataclass
class _Replay:
    task: Task
    source: str
    missed: list[str] = field(default_factory=list)  # why a change can no longer be made
    changes: dict[Namespace, dict[EntryKey, StoredChange]] = field(default_factory=dict)

    def plan(
        self, scope: Scope, found: dict[str, Namespace], changes: Sequence[StoredChange], policy: BreachPolicy
    ) -> TenantUpdate:
        scope, acls = self.task.read_acls(scope)
        self.changes = {namespace: {} for namespace in scope.chosen}
        blocked = blocked_denies(self.task, scope)
        for change in changes:
            if (namespace := found.get(change.namespace_id)) and isinstance(acl := acls[namespace], Acl):
                self._add(namespace, change, acl, blocked[namespace])
        wanted = {
            namespace: Wanted({key: WantedEntry.of(change, self.source) for key, change in its.items()})
            for namespace, its in self.changes.items()
        }
        return TenantUpdate.plan(self.task, scope, acls, wanted, rule_check(self.task, scope, acls, wanted, policy))

    def finish(self, update: TenantUpdate, way_out: str) -> HostRun[None]:
        # A colleague may have written since the first read, or a loan may have ended.
        for namespace, outcome in update.outcomes.items():
            if isinstance(outcome, Outcome):
                self.missed += self.stale(namespace, outcome.after)
        if self.missed:
            self.task.messages += map(Message.error, [*self.missed, way_out])
        return update.finish()

    def stale(self, namespace: Namespace, grants: Grants) -> Iterator[str]:
        roles = self.task.tenant.roles
        for key, change in self.changes[namespace].items():
            name = quoted(change.trustee_name if roles.is_deleted(key.trustee) else roles.label(key.trustee))
            held = grants.get(key, 0)
            if held not in (change.before, change.after):
                now, expected = (to_text(rights) or "nothing" for rights in (held, change.before))
                yield (
                    f"In {quoted(namespace.label)}, the {key.access.name.lower()} entry of {name} "
                    f"has changed since: it holds [{now}], not [{expected}]."
                )
            elif held != change.after and (loan := change.ended_loan(times.now())):
                why = f" ({loan.reason})" if loan.reason else ""
                yield (
                    f"The loan to {name} ended on {times.in_words(loan.expires)}{why}, so it does not get "
                    f"{to_text(loan.rights)} in {quoted(namespace.label)}. To lend again, extend the loan."
                )

    def _add(self, namespace: Namespace, change: StoredChange, acl: Acl, blocked: Collection[EntryKey]) -> None:
        roles = self.task.tenant.roles
        key = change.key(roles)
        if key in blocked and change.removed:
            self.missed += [lifts_a_block(namespace, key, roles)] if acl.grants.get(key, 0) != change.after else []
            return
        if roles.is_deleted(key.trustee) and not change.was_deleted:
            deleted = f"The role {quoted(change.trustee_name)} has been deleted."
            if change.added and acl.grants.get(key, 0) != change.after:
                self.missed.append(deleted)
                return
            self.task.warn(deleted)
        self.changes[namespace][key] = change


class _StaleCheck:
    """Judges each namespace again within its lock. After one is stale, no other write begins."""

    _is_stale = False

    def __call__(self, plan: Plan) -> None:
        if any(plan.after.get(key, 0) != entry.grant for key, entry in plan.wanted.entries.items()):
            self._is_stale = True
        if self._is_stale:
            raise CdsError("Not written, since the plan went stale during the run.")


def rule_check(
    task: Task,
    scope: Scope,
    acls: Mapping[Namespace, Acl | CdsError],
    wanted: Mapping[Namespace, Wanted],
    policy: BreachPolicy,
) -> RuleCheck:
    baseline, can_block = task.baseline, policy.new is Level.ERROR
    lookup = Lookup(task.tenant.roles, scope, baseline.optional_roles, is_whole_scope=False)
    try:
        raise_errors(baseline.messages)
        return RuleCheck.of(baseline.rules, lookup, acls, wanted, policy)
    except CdsError as error:
        if can_block:
            raise
        for message in error.messages:
            task.warn(f"The rules were not checked. {message.text}", *message.places)
        return RuleCheck.of((), lookup, acls, wanted, policy)
    finally:
        task.messages += lookup.messages if can_block else with_doubts_as(Level.WARNING, lookup.messages)


def blocked_denies(task: Task, scope: Scope) -> dict[Namespace, Collection[EntryKey]]:
    lookup = Lookup(task.tenant.roles, scope, is_whole_scope=False)
    wanted = resolve(Baseline(blocks=task.baseline.blocks), lookup, times.now()).wanted
    return {namespace: its.entries for namespace, its in wanted.items()}


def lifts_a_block(namespace: Namespace, key: EntryKey, roles: Roles) -> str:
    return f"{quoted(roles.label(key.trustee))} is in `blocked`, so its deny in {quoted(namespace.label)} stays."
