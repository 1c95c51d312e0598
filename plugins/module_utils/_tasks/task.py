# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""One host's work on one tenant: a Task goes in, and a HostRun comes out."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from .._base import times
from .._base.messages import CdsError, Level, Message, NotTriedError, Place, ServiceError, at_level, texts
from .._base.text import counted, grouped, quoted
from .._base.wording import SECRET_ENVIRONMENT, Wording, secrets_in
from .._formats.journal import Journal
from .._model.acl import Acl, StoredChange
from .._model.holders import Impact
from .._model.namespaces import NO_NAMESPACES, Namespace, Scope, Selection, select
from .._model.roles import Roles
from .._model.selectors import parse_selectors
from .._planning.baseline import Baseline
from .._planning.lockout import LockoutError
from .._planning.plan import Wanted
from .._planning.rules import DescribedBreach
from .._service import settings as _settings
from .._service.settings import segment
from .._service.tenant import Tenant

Result = dict[str, Any]
Details_co = TypeVar("Details_co", covariant=True)
_Answer = TypeVar("_Answer")


@dataclass
class NamespaceRun:
    namespace: Namespace
    returned: Result = field(default_factory=dict)  # further keys of its result, which only Ansible's user reads
    error: str | None = None
    is_lockout: bool = False  # The error is a refusal of the lock-out guard.
    changes: Sequence[StoredChange] = ()  # those made, or in check mode those needed
    left: Sequence[StoredChange] = ()  # those that a run which revokes only does not make
    breaches: Sequence[DescribedBreach] | None = None  # None if nothing was planned
    impact: Sequence[Impact] | None = None
    is_covered: bool = True  # False if no entry applies to it
    is_unconfirmed: bool = False

    @property
    def label(self) -> str:
        return f"{self.namespace.label} (unconfirmed)" if self.is_unconfirmed else self.namespace.label

    def as_result(self) -> Result:
        sometimes = {"error": self.error, "not_covered": not self.is_covered, "unconfirmed": self.is_unconfirmed}
        result = {"name": self.namespace.name, **self.returned, **{key: it for key, it in sometimes.items() if it}}
        for key, items in {"breaches": self.breaches, "impact": self.impact}.items():
            if items is not None:
                result[key] = [item.as_result() for item in items]
        return result


@dataclass
class HostRun(Generic[Details_co]):
    """How one host fared. Its result, and every summary and report, are made from this one value."""

    host: str
    messages: list[Message] = field(default_factory=list)  # as the user reads them
    namespaces: list[NamespaceRun] = field(default_factory=list)
    details: Details_co | None = None  # what only the playbook's own report reads
    returned: Result = field(default_factory=dict)  # further keys of the result, which only Ansible's user reads
    tenant_id: str | None = None
    selection: Selection = field(default_factory=Selection)
    skipped: Sequence[Namespace] = ()  # not Active
    out_of_scope: Sequence[Namespace] = ()
    missing_roles: Sequence[str] | None = None  # the optional and blocked ones that the tenant lacks
    roles: Roles | None = None
    is_changed: bool = False
    is_drifted: bool | None = None  # None unless the playbook only compares
    is_strict: bool | None = None  # None in a module that has no doubts
    is_pinned: bool = False
    lists_people: bool = False
    has_impact: bool = False
    path: str | None = None  # of the file that the playbook writes for this host
    finding: str | None = None  # such as drift: it fails the host, although the task did its work

    @classmethod
    def failed(cls, host: str, errors: Iterable[Message], wording: Wording) -> HostRun[Any]:
        return HostRun(host, wording.say_all([*errors, Message.error("Nothing was changed.")]))

    @property
    def failure(self) -> str | None:
        return " ".join(texts(Level.ERROR, self.messages)) or None

    @property
    def doubts(self) -> list[str]:
        return texts(Level.DOUBT, self.messages)

    @property
    def warnings(self) -> list[str]:
        return texts(Level.WARNING, self.messages)

    @property
    def gaps(self) -> list[str]:
        return texts(Level.GAP, self.messages)

    @property
    def notes(self) -> list[str]:
        return texts(Level.OMISSION, self.messages) + texts(Level.NOTE, self.messages)

    @property
    def is_complete(self) -> bool:
        return not self.gaps and not any(it.error for it in self.namespaces)

    @property
    def changes(self) -> list[StoredChange]:
        return [change for it in self.namespaces for change in it.changes]

    @property
    def breaches(self) -> list[DescribedBreach]:
        return [breach for it in self.namespaces for breach in it.breaches or ()]

    def as_result(self) -> Result:
        result = {
            "changed": self.is_changed,
            "namespaces": {it.namespace.id: it.as_result() for it in self.namespaces},
            "skipped_namespaces": sorted(namespace.id for namespace in self.skipped),
            "skipped_names": names_by_id(self.skipped),
            **self.returned,
        }
        sometimes = {
            "tenant_id": self.tenant_id,
            "path": self.path,
            "drifted": self.is_drifted,
            "missing_optional_roles": self.missing_roles,
            "doubts": None if self.is_strict is None else self.doubts,
            "impact_gaps": self.gaps if self.has_impact else None,
            # A strict task has failed with its doubts, so they need not be said twice.
            "warnings": (self.warnings if self.is_strict else self.doubts + self.warnings) or None,
        }
        result |= {key: value for key, value in sometimes.items() if value is not None}
        if self.lists_people:
            result |= {"complete": self.is_complete, "gaps": self.gaps, "notes": self.notes}
        return result | ({"failed": True, "msg": self.failure} if self.failure else {})


def names_by_id(namespaces: Iterable[Namespace]) -> dict[str, str]:
    return {namespace.id: namespace.name for namespace in namespaces}


Work = Callable[["Task"], HostRun[Details_co]]

_MOST_ERRORS_IN_MESSAGE = 5


class Reads(NamedTuple):
    started_at: datetime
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
    variables: Mapping[str, Place] = field(default_factory=dict)  # the one that stands for each option
    journal: Journal | None = None
    compare_hosts: Callable[[Task, Mapping[Namespace, Wanted]], None] | None = None  # with others of its tenant
    host_in_diff_header: bool = False  # instead of the tenant's id
    reads: Reads | None = field(default=None, init=False)

    def run(self, work: Work[Details_co]) -> HostRun[Details_co]:
        """Signs in, catches CdsError once, and lets no secret out."""
        secrets, tenant_id = secrets_in(self.params), None
        self.wording = Wording(self.variables, secrets)
        # The baseline's errors are for the work to raise, since none of them may block a way back.
        self.messages = [message for message in self.baseline.messages if message.level is not Level.ERROR]
        try:
            settings = _settings.load(self.params, {**os.environ, **(self.params[SECRET_ENVIRONMENT] or {})}, secrets)
            tenant_id = settings.tenant_id
            with closing(Tenant(settings, secrets)) as self.tenant:
                run = work(self)
        except CdsError as error:
            run = self.failed(error)
        return replace(
            run,
            messages=self.wording.say_all(self.messages) + run.messages,
            tenant_id=tenant_id,
            selection=Selection(*(_as_texts(self.params[key]) for key in ("namespaces", "exclude_namespaces"))),
            is_strict=self.params.get("strict"),
            is_pinned=self.baseline.is_pinned,
        )

    def failed(self, error: CdsError) -> HostRun[Any]:
        return replace(HostRun.failed(self.host, error.messages, self.wording), returned=error.as_result())

    def warn(self, text: str, *places: Place) -> None:
        self.messages.append(Message.warning(text, *places))

    def fail(self, text: str) -> None:
        """The task goes on, but begins no write."""
        self.messages.append(Message.error(text))

    @property
    def has_failed(self) -> bool:
        return bool(at_level(Level.ERROR, self.messages))

    def select_namespaces(self) -> Scope:
        typed = self.params["namespaces"]
        include = parse_selectors(self.tenant.settings.default_namespace if typed is None else typed, "`namespaces`")
        if not include:
            raise CdsError(NO_NAMESPACES)
        exclude = parse_selectors(self.params["exclude_namespaces"], "`exclude_namespaces`")
        self.tenant.connect_ahead(include)
        return select(self.tenant.namespace_index(include), include, exclude)

    def read(
        self, scope: Scope, read_each: Callable[[list[Namespace]], dict[Namespace, _Answer | CdsError]]
    ) -> tuple[Scope, dict[Namespace, _Answer | CdsError]]:
        """Ask each chosen namespace. The scope comes back without those that proved not to be Active."""
        answers = read_each(scope.chosen)
        errors = {namespace: answer for namespace, answer in answers.items() if isinstance(answer, CdsError)}
        of_the_service = (error for error in errors.values() if isinstance(error, ServiceError))
        refused = [error for error in of_the_service if error.is_forbidden_or_missing]
        if scope.index.listing_error and refused and len(refused) == len(answers):
            # Nothing at all is on offer, which is how a wrong tenant looks.
            refused[0].args = (f"{scope.index.listing_error} No namespace can be read by its id either.",)
            raise refused[0]

        failed = [namespace for namespace in scope.state_unknown if namespace in errors]
        inactive = self.tenant.for_each(failed, lambda namespace: self.tenant.as_inactive(namespace, errors[namespace]))
        scope = scope.without([found for found in inactive.values() if isinstance(found, Namespace)])
        self.messages += scope.doubts()
        if not scope.chosen and not scope.skipped:
            self.warn("`exclude_namespaces` leaves no namespace to work on.")
        return scope, {namespace: answers[namespace] for namespace in scope.chosen}

    def read_acls(self, scope: Scope) -> tuple[Scope, dict[Namespace, Acl | CdsError]]:
        started_at, may_be_empty = times.now(), self.params.get("allow_lockout", False)
        scope, acls = self.read(scope, partial(self.tenant.read_acls, may_be_empty=may_be_empty))
        self.reads = Reads(started_at, acls, times.now())
        return scope, acls

    def finish(self, scope: Scope, found: Iterable[NamespaceRun], answers: Mapping[Namespace, object]) -> HostRun[Any]:
        """Each of the `answers` that is an error fails its namespace, and the task."""
        by_namespace = {namespace: NamespaceRun(namespace) for namespace in scope.chosen}
        by_namespace |= {it.namespace: it for it in found}
        errors = {ns: error for ns in scope.chosen if isinstance(error := answers.get(ns), CdsError)}
        for namespace, error in errors.items():
            failed = by_namespace[namespace]
            text = _advice(error, [namespace]) + _without_id(error, namespace)
            failed.error = self.wording.say(Message.error(text, *error.places))
            failed.is_lockout, failed.returned = isinstance(error, LockoutError), failed.returned | error.as_result()
        self.messages += _summary(errors)
        returned = next(iter(errors.values())).as_result() if errors else {}
        run = HostRun[Any](self.host, namespaces=list(by_namespace.values()), returned=returned)
        run.skipped, run.out_of_scope = scope.skipped, scope.left_out
        return run


def _summary(errors: Mapping[Namespace, CdsError]) -> list[Message]:
    def said_once(namespaces: Iterable[Namespace]) -> list[Message]:
        found = grouped(((_without_id(errors[ns], ns), errors[ns].places), ns) for ns in namespaces)
        return [
            Message.error((_advice(errors[its[0]], its) or f"In {_labels(its)}: ") + text, *places)
            for (text, places), its in found.items()
        ]

    tried = said_once(ns for ns, error in errors.items() if not isinstance(error, NotTriedError))
    if (more := len(tried) - _MOST_ERRORS_IN_MESSAGE) > 0:
        tried[-more:] = [Message.error(f"The result's namespaces hold {counted(more, 'more error')}.")]
    return tried + said_once(ns for ns, error in errors.items() if isinstance(error, NotTriedError))


def _advice(error: CdsError, namespaces: Sequence[Namespace]) -> str:
    if not (isinstance(error, ServiceError) and error.is_forbidden_or_missing and error.status == 403):
        return ""
    return f'Give the client Manage Permissions in {_labels(namespaces)}, on "Edge Data Store & Adapters". '


def _labels(namespaces: Sequence[Namespace]) -> str:
    return ", ".join(quoted(namespace.label) for namespace in namespaces)


def _without_id(error: CdsError, namespace: Namespace) -> str:
    """The name stands beside the message, so nobody has to read a GUID in its URL."""
    if namespace.name == namespace.id or not namespace.id.strip(". "):
        return str(error)
    return str(error).replace(f"/Namespaces/{segment(namespace.id)}/", "/Namespaces/.../")


def _as_texts(selectors: object) -> list[str]:
    return list(map(str, selectors)) if isinstance(selectors, list) else [str(selectors)] if selectors else []
