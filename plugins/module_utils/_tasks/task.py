# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""One host's work on one tenant: a Task goes in, and a HostRun comes out."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple, TypeVar

from .._base import times
from .._base.errors import CdsError, ServiceError
from .._base.masking import secrets_in
from .._base.messages import Level, Message, Place, at_level
from .._base.wording import Wording
from .._formats.journal import Journal
from .._model.acl import Acl
from .._model.namespaces import Namespace
from .._model.scope import NO_NAMESPACES, Scope, Selection, select
from .._model.selectors import parse_selectors
from .._planning.baseline import Baseline
from .._planning.lockout import LockoutError
from .._planning.revoking import without_unreachable
from .._planning.wanted import Wanted
from .._service import settings as _settings
from .._service.tenant import Tenant
from .from_action import FromAction
from .host_run import Details_co, HostRun, NamespaceRun
from .namespace_errors import advice_for, summarize_errors, without_id

_Answer = TypeVar("_Answer")


Work = Callable[["Task"], HostRun[Details_co]]


class Reads(NamedTuple):
    started_at: datetime
    scope: Scope
    acls: dict[Namespace, Acl | CdsError]
    ended_at: datetime


@dataclass
class Task:
    params: Mapping[str, Any]
    baseline: Baseline
    check_mode: bool
    diff_mode: bool = False
    # The rest comes from the role or a playbook.
    host: str = ""
    variables: Mapping[str, Place] = field(default_factory=dict)  # the variable that stands for each option
    journal: Journal | None = None
    check_hosts_agree: Callable[[Task, Mapping[Namespace, Wanted]], None] | None = None  # with others of its tenant
    host_in_diff_header: bool = False  # instead of the tenant's id
    gives_a_verdict: bool = False  # A summary will call the tenant in line, which takes something to compare with.
    from_action: FromAction = field(default_factory=FromAction)  # Only a module has it.
    reads: Reads | None = field(default=None, init=False)
    has_nothing_to_enforce: bool = field(default=False, init=False)

    def run(self, work: Work[Details_co]) -> HostRun[Details_co]:
        """Signs in, catches CdsError once, and lets no secret out."""
        secrets = secrets_in(self.params)
        self.wording = Wording(self.variables, secrets)
        # The baseline's errors are for the work to raise, since none of them may block a way back.
        self.messages = [message for message in self.baseline.messages if message.level is not Level.ERROR]
        tenant_id = None
        try:
            settings = _settings.load(self.params, {**os.environ, **self.from_action.secret_environment}, secrets)
            tenant_id = settings.tenant_id
            self.tenant = Tenant(settings, secrets)
            with closing(self.tenant):
                run = work(self)
        except CdsError as error:
            advice = []
            is_about_the_connection = tenant_id is None or isinstance(error, ServiceError)
            if is_about_the_connection and self.from_action.left_out:
                advice.append(Message.error(self.from_action.why_left_out))
            run = self.failed(error, *advice)
        return replace(
            run,
            messages=self.wording.say_all(self.messages) + run.messages,
            tenant_id=tenant_id,
            selection=Selection(_as_texts(self.params["namespaces"]), _as_texts(self.params["exclude_namespaces"])),
            is_strict=self.params.get("strict"),
            is_pinned=self.baseline.is_pinned,
        )

    def failed(self, error: CdsError, *advice: Message) -> HostRun[Any]:
        return replace(HostRun.failed(self.host, [*error.messages, *advice], self.wording), returned=error.as_result())

    def warn(self, text: str, *places: Place) -> None:
        self.messages.append(Message.warning(text, *places))

    def fail(self, text: str) -> None:
        """The task goes on, but begins no write."""
        self.messages.append(Message.error(text))

    @property
    def has_failed(self) -> bool:
        return bool(at_level(Level.ERROR, self.messages))

    def selection_of(self, options: Mapping[str, Any]) -> Selection:
        typed = options["namespaces"]
        if typed is None:
            typed = self.tenant.settings.default_namespace
        include = parse_selectors(typed, "`namespaces`")
        if not include:
            raise CdsError(NO_NAMESPACES)
        return Selection(include, parse_selectors(options["exclude_namespaces"], "`exclude_namespaces`"))

    def select_namespaces(self) -> Scope:
        include, exclude = self.selection_of(self.params)
        self.tenant.connect_ahead(include)
        index = self.tenant.namespace_index(include)
        if self.baseline.revokes_only:
            include = without_unreachable(include, index, self.baseline, self.messages)
        return select(index, include, exclude)

    def read(
        self, scope: Scope, read_each: Callable[[list[Namespace]], dict[Namespace, _Answer | CdsError]]
    ) -> tuple[Scope, dict[Namespace, _Answer | CdsError]]:
        """Ask each chosen namespace. The scope comes back without those that proved not to be Active."""
        answers = read_each(scope.chosen)
        errors = {namespace: answer for namespace, answer in answers.items() if isinstance(answer, CdsError)}
        refused = [
            error for error in errors.values() if isinstance(error, ServiceError) and error.is_forbidden_or_missing
        ]
        if scope.index.listing_error and refused and len(refused) == len(answers):
            # Nothing at all is on offer, which is how a wrong tenant looks.
            refused[0].args = (f"{scope.index.listing_error} No namespace can be read by its id either.",)
            raise refused[0]

        scope = scope.without(self._inactive_namespaces(scope, errors))
        self.messages += scope.doubts()
        if not scope.chosen and not scope.skipped:
            self.warn("`exclude_namespaces` leaves no namespace to work on.")
        return scope, {namespace: answers[namespace] for namespace in scope.chosen}

    def read_acls(self, scope: Scope) -> tuple[Scope, dict[Namespace, Acl | CdsError]]:
        started_at = times.now()
        may_be_empty = self.params.get("allow_lockout", False)
        scope, acls = self.read(scope, partial(self.tenant.read_acls, may_be_empty=may_be_empty))
        self.reads = Reads(started_at, scope, acls, times.now())
        return scope, acls

    def finish(
        self, scope: Scope, namespace_runs: Iterable[NamespaceRun], answers: Mapping[Namespace, object]
    ) -> HostRun[Any]:
        """Makes the host's run. Each of the `answers` that is an error fails its namespace, and the task."""
        by_namespace = {namespace: NamespaceRun(namespace) for namespace in scope.chosen}
        by_namespace |= {namespace_run.namespace: namespace_run for namespace_run in namespace_runs}
        errors: dict[Namespace, CdsError] = {}
        for namespace in scope.chosen:
            answer = answers.get(namespace)
            if isinstance(answer, CdsError):
                errors[namespace] = answer
                self._mark_failed(by_namespace[namespace], answer)
        self.messages += summarize_errors(errors)
        run: HostRun[Any] = HostRun(
            self.host, namespaces=list(by_namespace.values()), skipped=scope.skipped, out_of_scope=scope.left_out
        )
        if errors:
            first_error = next(iter(errors.values()))
            run.returned = first_error.as_result()
        return run

    def _inactive_namespaces(self, scope: Scope, errors: Mapping[Namespace, CdsError]) -> list[Namespace]:
        """The namespaces of unknown state whose read failed, and which prove not to be Active."""
        failed = [namespace for namespace in scope.state_unknown if namespace in errors]
        answers = self.tenant.for_each(failed, lambda namespace: self.tenant.as_inactive(namespace, errors[namespace]))
        return [answer for answer in answers.values() if isinstance(answer, Namespace)]

    def _mark_failed(self, run: NamespaceRun, error: CdsError) -> None:
        text = advice_for(error, [run.namespace]) + without_id(error, run.namespace)
        run.error = self.wording.say(Message.error(text, *error.places))
        run.is_lockout = isinstance(error, LockoutError)
        run.returned = run.returned | error.as_result()


def _as_texts(selectors: object) -> list[str]:
    if isinstance(selectors, list):
        return [str(selector) for selector in selectors]
    if selectors:
        return [str(selectors)]
    return []
