# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Plan all, guard all, and only then write. A baseline, a backup, a plan and an undo all come through here."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from .._base import times
from .._base.errors import CdsError, RefusedChangeError
from .._model.acl import Acl
from .._model.namespaces import Namespace
from .._model.roles import ADMINISTRATOR
from .._model.scope import Scope
from .._planning import concerns, lockout
from .._planning.plan import Plan, make_plan
from .._planning.rules import DescribedBreach
from .._planning.wanted import Wanted
from .._service.settings import Client
from .._writing.interruption import Interruption
from .._writing.write import Outcome, Writer
from .recorder import WriteRecorder
from .rule_check import OnBreach, RuleCheck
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
    # They fail the tenant. If there is one before the first write, nothing is written.
    problems: list[str] = field(default_factory=list)
    breaches: list[DescribedBreach] = field(default_factory=list)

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
        plans = {ns: make_plan(wanted[ns], acl, now) for ns, acl in acls.items() if not isinstance(acl, CdsError)}
        task.concerns.warnings += concerns.in_each(plans, task.tenant.roles, concerns.warnings)
        return cls(task, scope, rules, plans, {ns: acl for ns, acl in acls.items() if isinstance(acl, CdsError)})

    def write(self, check: Callable[[Plan], None] | None = None, *, needs_every_acl: bool = True) -> None:
        """`check` sees every plan that was made again within the lock, and may refuse it."""
        task = self.task
        if task.params["strict"] and task.concerns.doubts:
            doubts = map(task.for_user, dict.fromkeys(task.concerns.doubts))
            self.problems.append(" ".join([*doubts, "With `strict`, a doubt fails."]))
        changing = [namespace for namespace, plan in self.plans.items() if plan.changes]
        refusals = {namespace: self._refusal(namespace) for namespace in changing}
        may_write = not ((needs_every_acl and self.outcomes) or self.problems or any(refusals.values()))
        for namespace, plan in self.plans.items():
            after = plan.after if may_write else plan.before
            self.outcomes[namespace] = Outcome(plan.before, after, plan.after, refusals.get(namespace))
        if may_write and changing and not task.check_mode:
            self._write_each(changing, check)
        self.breaches = [it for namespace, plan in self.plans.items() for it in self.rules.breaches(namespace, plan)]
        self.problems += self.rules.sentences_for(self.breaches, OnBreach.FAIL)
        task.concerns.warnings += self.rules.sentences_for(self.breaches, OnBreach.WARN)

    def _write_each(self, namespaces: list[Namespace], check: Callable[[Plan], None] | None) -> None:
        task = self.task
        interruption = Interruption(task.tenant, task.for_user)

        def write_one(namespace: Namespace) -> Outcome:
            first_plan, recorder = self.plans[namespace], WriteRecorder(task, namespace)

            def guard(plan: Plan) -> None:
                if check:
                    check(plan)
                self._guard(namespace, plan)

            def record(plan: Plan) -> str | None:
                backup_file = recorder.before_put(plan)
                interruption.before_put(namespace)
                return backup_file

            writer = Writer(task.tenant, namespace, first_plan, guard, record, self._hands_over)
            outcome = writer.write(task.params["lock_dir"])
            self.plans[namespace] = writer.last_plan
            if check and not writer.last_plan.changes:
                with suppress(CdsError):  # There is no write left to refuse here, but there may be elsewhere.
                    check(writer.last_plan)
            recorder.after_writing(outcome, first_plan.wanted)
            interruption.after_writing(namespace, outcome)
            return outcome

        with interruption.watched():
            outcomes = task.tenant.for_each(namespaces, write_one)
        for namespace, outcome in outcomes.items():
            plan = self.plans[namespace]
            if isinstance(outcome, CdsError):  # It was not tried.
                outcome = Outcome(plan.before, plan.before, plan.after, outcome)
            self.outcomes[namespace] = outcome

    def _hands_over(self, plan: Plan) -> bool:
        tenant = self.task.tenant
        return self.task.params["allow_lockout"] and lockout.may_hand_over(plan, tenant.roles, lambda: tenant.caller)

    def _guard(self, namespace: Namespace, plan: Plan) -> None:
        self.rules.guard(namespace, plan)
        if self.task.params["allow_lockout"]:
            return
        tenant = self.task.tenant
        lockout.guard(plan, tenant.roles, lambda: tenant.caller)
        if not isinstance(tenant.settings.credentials, Client) or (
            lockout.endangers_caller(plan, tenant.roles) and not tenant.caller
        ):
            self.task.warn(_CALLER_UNKNOWN)

    def _refusal(self, namespace: Namespace) -> CdsError | None:
        try:
            self._guard(namespace, self.plans[namespace])
        except RefusedChangeError as error:
            return error
        return None


def read_acls(task: Task, scope: Scope) -> tuple[Scope, dict[Namespace, Acl | CdsError]]:
    return task.read(scope, lambda chosen: task.tenant.read_acls(chosen, may_be_empty=task.params["allow_lockout"]))
