# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""One task on one tenant: its namespaces, its concerns, and its result."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from .._base.errors import CdsError, NotTriedError, ServiceError
from .._base.text import counted, places_by_message
from .._base.wording import Wording
from .._formats.journal import Journal
from .._model.namespaces import Namespace
from .._model.scope import NO_NAMESPACES, Scope, select
from .._model.selectors import parse_selectors
from .._planning.concerns import Concerns
from .._service.tenant import Tenant
from .._service.urls import segment

Result = dict[str, Any]
_Answer = TypeVar("_Answer")

_MOST_ERRORS_IN_MESSAGE = 5


@dataclass(frozen=True)
class HostContext:
    """What the role or a playbook adds to a task. A module has none of it."""

    name: str = ""  # of the inventory host
    wording: Wording = field(default_factory=Wording)
    concerns: Concerns = field(default_factory=Concerns)  # about its variables
    shared_folder: str | None = None  # where the hosts of one tenant compare what they want
    journal: Journal | None = None
    host_in_diff_header: bool = False  # A diff's header names the host instead of the tenant.


@dataclass
class Task:
    params: Mapping[str, Any]
    check_mode: bool
    diff_mode: bool
    tenant: Tenant
    host: HostContext
    concerns: Concerns
    out_of_scope: list[Namespace] = field(default_factory=list)  # listed, but not selected

    def warn(self, message: str) -> None:
        self.concerns.warnings.append(message)

    def for_user(self, message: str) -> str:
        """With no secret, and in this user's terms."""
        return self.host.wording.apply(self.tenant.secrets.hide(message))

    def select_namespaces(self) -> Scope:
        typed = self.params["namespaces"]
        include = parse_selectors(self.tenant.settings.default_namespace if typed is None else typed, "`namespaces`")
        if not include:
            raise CdsError(NO_NAMESPACES)
        exclude = parse_selectors(self.params["exclude_namespaces"], "`exclude_namespaces`")
        self.tenant.connect_ahead(include)
        scope = select(self.tenant.namespace_index(include), include, exclude)
        in_scope = {*scope.chosen, *scope.skipped}
        self.out_of_scope = [it for it in scope.index.namespaces if it not in in_scope and not it.is_deleted]
        return scope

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

        failed = [namespace for namespace in scope.state_unknown if namespace in errors]
        inactive = self.tenant.for_each(failed, lambda namespace: self.tenant.as_inactive(namespace, errors[namespace]))
        scope = scope.without([found for found in inactive.values() if isinstance(found, Namespace)])
        self.concerns.doubts += scope.doubts()
        if not scope.chosen and not scope.skipped:
            self.warn("`exclude_namespaces` leaves no namespace to work on.")
        return scope, {namespace: answers[namespace] for namespace in scope.chosen}

    def result(self, scope: Scope, answers: Mapping[Namespace, Result | CdsError]) -> Result:
        """The task's result, from each namespace's. An answer that failed partway holds its `error`."""
        namespaces, errors = {}, {}
        for namespace, answer in answers.items():
            entry: Result = {"error": answer} if isinstance(answer, CdsError) else answer
            if error := entry.get("error"):
                errors[namespace] = error
                entry = {**entry, "error": self.for_user(_without_id(error, namespace)), **error.as_result()}
            namespaces[namespace.id] = {"name": namespace.name, **entry}
        result = {
            "namespaces": namespaces,
            "skipped_namespaces": sorted(namespace.id for namespace in scope.skipped),
            "skipped_names": {namespace.id: namespace.name for namespace in scope.skipped},
        }
        if not errors:
            return result
        first = next(iter(errors.values()))
        return {**result, "failed": True, "msg": _summary(errors), **first.as_result()}


def _summary(errors: Mapping[Namespace, CdsError]) -> str:
    def lines_for(namespaces: Iterable[Namespace]) -> list[str]:
        places = places_by_message((ns.label, _without_id(errors[ns], ns)) for ns in namespaces)
        return [f"In {names}: {message}" for message, names in places.items()]

    lines = lines_for(ns for ns, error in errors.items() if not isinstance(error, NotTriedError))
    if (more := len(lines) - _MOST_ERRORS_IN_MESSAGE) > 0:
        lines[-more:] = [f"The result's namespaces hold {counted(more, 'more error')}."]
    return " ".join(lines + lines_for(ns for ns, error in errors.items() if isinstance(error, NotTriedError)))


def _without_id(error: CdsError, namespace: Namespace) -> str:
    """The name stands beside the message, so nobody has to read a GUID in its URL."""
    if namespace.name == namespace.id or not namespace.id.strip(". "):
        return str(error)
    return str(error).replace(f"/Namespaces/{segment(namespace.id)}/", "/Namespaces/.../")
