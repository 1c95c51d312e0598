# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Plan all, guard all, and only then write. A baseline, a backup, a plan and an undo all come through here."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

from .._base import times
from .._base.errors import CdsError, RefusedChangeError, readable
from .._base.messages import Level, at_level, strict_errors
from .._base.text import quoted
from .._model.acl import Acl, Change, compare
from .._model.namespaces import Namespace
from .._model.roles import ADMINISTRATOR
from .._model.scope import Scope
from .._model.stored_change import StoredChange
from .._planning import concerns, lockout
from .._planning.host_restrictions import HostRestrictions
from .._planning.plan import Plan, make_plan
from .._planning.rules import DescribedBreach, RuleCheck
from .._planning.wanted import Wanted
from .._service.settings import Client
from .._writing.interruption import Interruption
from .._writing.write import AclWriter, Outcome
from .host_run import HostRun, NamespaceRun
from .recorder import WriteRecorder
from .render import Renderer
from .task import Task

_CALLER_UNKNOWN = (
    f"The caller's roles cannot be learned, so the lock-out guard protects {ADMINISTRATOR} and not the caller. "
    "Sign in with a client that may list its roles for the full guard."
)


@dataclass
class TenantUpdate:
    """Brings one tenant from what it holds to what is wanted."""

    task: Task
    scope: Scope
    rules: RuleCheck
    plans: dict[Namespace, Plan]  # One that is made again within the lock replaces the first.
    outcomes: dict[Namespace, Outcome | CdsError]
    breaches: dict[Namespace, list[DescribedBreach]] = field(default_factory=dict)
    host_restrictions: HostRestrictions | None = None  # of a module

    @classmethod
    def plan(
        cls,
        task: Task,
        scope: Scope,
        acls: Mapping[Namespace, Acl | CdsError],
        wanted: Mapping[Namespace, Wanted],
        rules: RuleCheck,
    ) -> TenantUpdate:
        now = times.now()
        if task.baseline.unread_blocks:
            wanted = {namespace: replace(there, keeps_whole_denies=True) for namespace, there in wanted.items()}
        plans = {namespace: make_plan(wanted[namespace], acl, now) for namespace, acl in readable(acls).items()}
        task.messages += concerns.messages_for_plans(plans, task.tenant.roles, concerns.warnings)
        read_errors: dict[Namespace, Outcome | CdsError] = {
            namespace: answer for namespace, answer in acls.items() if isinstance(answer, CdsError)
        }
        return cls(task, scope, rules, plans, outcomes=read_errors)

    def write(
        self,
        check: Callable[[Plan], None] | None = None,
        *,
        needs_every_acl: bool = True,
        needs_every_write: bool = True,
    ) -> None:
        """Guards every plan, and then writes those that change something.

        `check` sees every plan that was made again within the lock, and may refuse it.
        """
        task = self.task
        self._fail_on_doubts_if_strict()
        changing = [namespace for namespace, plan in self.plans.items() if plan.changes]
        refusals = {namespace: self._refusal(namespace) for namespace in changing}

        has_unread_acl = bool(self.outcomes)  # So far they hold only the errors of the reads.
        has_refusal = any(refusals.values())
        is_held_back = (needs_every_acl and has_unread_acl) or (needs_every_write and has_refusal)
        may_write = not is_held_back and not task.has_failed

        # These are the outcomes of check mode. A real write replaces its own.
        for namespace, plan in self.plans.items():
            refusal = refusals.get(namespace)
            after = plan.after if may_write and not refusal else plan.before
            self.outcomes[namespace] = Outcome(plan.before, after, plan.after, compare(plan.before, after), refusal)
        allowed = [namespace for namespace in changing if not refusals[namespace]]
        if may_write and allowed and not task.check_mode:
            self._write_each(allowed, check)
        self._note_breaches()

    @property
    def changed(self) -> dict[Namespace, Outcome]:
        changed = {}
        for namespace in self.scope.chosen:
            outcome = self.outcomes[namespace]
            if isinstance(outcome, Outcome) and outcome.changes:
                changed[namespace] = outcome
        return changed

    def finish(self, kept_deny_is: Level = Level.WARNING) -> HostRun[Any]:
        """To keep a deny for an unread block is an error where a stored change asked for just that deny to go."""
        task = self.task
        kept = concerns.messages_for_plans(self.plans, task.tenant.roles, concerns.kept_denies)
        task.messages += [replace(message, level=kept_deny_is) for message in kept]
        renderer = Renderer(task.tenant.roles)
        changed = self.changed
        namespace_runs = [self._namespace_run(namespace, renderer) for namespace in self.scope.chosen]
        errors = {namespace: _error_of(outcome) for namespace, outcome in self.outcomes.items()}
        run = task.finish(self.scope, namespace_runs, errors)
        run.is_changed = bool(changed)
        if task.diff_mode:
            run.returned["diff"] = self._diffs(changed, renderer)
        unconfirmed = [quoted(namespace.label) for namespace, outcome in changed.items() if outcome.is_unconfirmed]
        if unconfirmed:
            task.warn(f"The write to {', '.join(unconfirmed)} could not be confirmed. Run again to see what is held.")
        if task.has_failed:
            task.fail(self._what_was_changed(changed))
        return run

    def _fail_on_doubts_if_strict(self) -> None:
        task = self.task
        if not task.params["strict"]:
            return
        if doubts := at_level(Level.DOUBT, task.messages):
            task.messages += strict_errors(doubts)

    def _note_breaches(self) -> None:
        self.breaches = {namespace: self.rules.breaches(namespace, plan) for namespace, plan in self.plans.items()}
        self.task.messages += self.rules.messages(chain.from_iterable(self.breaches.values()))
        if self.host_restrictions:
            self.task.messages += self.host_restrictions.warnings(self.plans)

    def _diffs(self, changed: Mapping[Namespace, Outcome], renderer: Renderer) -> list[dict[str, str]]:
        task = self.task
        owner = task.host if task.host_in_diff_header else task.tenant.roles.tenant_id
        return [
            renderer.diff(f"{owner}/{namespace.label}", outcome.before, outcome.after)
            for namespace, outcome in changed.items()
        ]

    def _what_was_changed(self, changed: Mapping[Namespace, Outcome]) -> str:
        """The last sentence of a failed task's message."""
        if not changed:
            return "Nothing was changed."
        names = []
        for namespace, outcome in changed.items():
            name = quoted(namespace.label)
            if outcome.is_unconfirmed:
                name += " (unconfirmed)"
            names.append(name)
        verb = "Would change" if self.task.check_mode else "Changed"
        return f"{verb}: {', '.join(names)}."

    def _namespace_run(self, namespace: Namespace, renderer: Renderer) -> NamespaceRun:
        task = self.task
        outcome = self.outcomes[namespace]
        if isinstance(outcome, CdsError):
            # No entries, not even an empty list: an ACL that was not read is not an empty one.
            return NamespaceRun(namespace, {"changed": False, "changes": []})
        plan = self.plans[namespace]

        def stored(changes: list[Change]) -> list[StoredChange]:
            return [plan.wanted.stored(namespace, change, task.tenant.roles) for change in renderer.in_order(changes)]

        worded_breaches = [
            breach._replace(cause=task.wording.phrase(breach.cause), places=()) for breach in self.breaches[namespace]
        ]
        return NamespaceRun(
            namespace,
            renderer.outcome(outcome),
            changes=stored(plan.changes if task.check_mode else outcome.changes),
            left=stored(compare(plan.after, plan.in_line)),
            breaches=worded_breaches,
            is_covered=plan.wanted.is_covered,
            is_unconfirmed=outcome.is_unconfirmed,
        )

    def _write_each(self, namespaces: list[Namespace], check: Callable[[Plan], None] | None) -> None:
        tenant = self.task.tenant
        interruption = Interruption(tenant, self.task.wording.phrase)
        with interruption.watched():
            outcomes = tenant.for_each(namespaces, lambda namespace: self._write_one(namespace, check, interruption))
        for namespace, outcome in outcomes.items():
            plan = self.plans[namespace]
            if isinstance(outcome, CdsError):  # It was not tried.
                outcome = Outcome(plan.before, plan.before, plan.after, [], outcome)
            self.outcomes[namespace] = outcome

    def _write_one(
        self, namespace: Namespace, check: Callable[[Plan], None] | None, interruption: Interruption
    ) -> Outcome:
        task = self.task
        first_plan = self.plans[namespace]
        recorder = WriteRecorder(task, namespace, interruption)

        def guard(plan: Plan) -> None:
            if check:
                check(plan)
            self._guard(namespace, plan)

        writer = AclWriter(task.tenant, namespace, first_plan, guard, recorder.before_put, self._hands_over)
        outcome = writer.write(task.params["lock_dir"])
        self.plans[namespace] = writer.plan
        if check and not writer.plan.changes:
            with suppress(CdsError):  # There is no write left to refuse here, but there may be elsewhere.
                check(writer.plan)
        recorder.after_writing(outcome, first_plan.wanted)
        return outcome

    def _hands_over(self, plan: Plan) -> bool:
        """Could the caller be without the right to manage the ACL after this write?"""
        if not self.task.params["allow_lockout"]:
            return False
        tenant = self.task.tenant
        return lockout.may_hand_over(plan, tenant.roles, lambda: tenant.caller)

    def _guard(self, namespace: Namespace, plan: Plan) -> None:
        self.rules.guard(namespace, plan)
        if self.host_restrictions:
            self.host_restrictions.guard(namespace, plan)
        if self.task.params["allow_lockout"]:
            return
        tenant = self.task.tenant
        lockout.guard(plan, tenant.roles, lambda: tenant.caller)
        has_only_a_token = not isinstance(tenant.settings.credentials, Client)
        if has_only_a_token or (lockout.endangers_caller(plan, tenant.roles) and not tenant.caller):
            self.task.warn(_CALLER_UNKNOWN)

    def _refusal(self, namespace: Namespace) -> CdsError | None:
        try:
            self._guard(namespace, self.plans[namespace])
        except RefusedChangeError as error:
            return error
        return None


def _error_of(outcome: Outcome | CdsError) -> CdsError | None:
    return outcome.error if isinstance(outcome, Outcome) else outcome
