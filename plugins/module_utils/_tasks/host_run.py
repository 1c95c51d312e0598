# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""How one host fared, and the result that Ansible gets for it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from .._base.messages import Level, Message, texts
from .._base.wording import Wording
from .._model.impact import Impact
from .._model.namespaces import Namespace
from .._model.roles import Roles
from .._model.scope import Selection
from .._model.stored_change import StoredChange
from .._planning.rules import DescribedBreach

Result = dict[str, Any]
Details_co = TypeVar("Details_co", covariant=True)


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
        result: Result = {"name": self.namespace.name, **self.returned}
        if self.error:
            result["error"] = self.error
        if not self.is_covered:
            result["not_covered"] = True
        if self.is_unconfirmed:
            result["unconfirmed"] = True
        if self.breaches is not None:
            result["breaches"] = [breach.as_result() for breach in self.breaches]
        if self.impact is not None:
            result["impact"] = [impact.as_result() for impact in self.impact]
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
    is_listed_apart: bool = False  # The playbook has more to say of it than that nothing was changed.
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
        return not self.gaps and not any(run.error for run in self.namespaces)

    @property
    def changes(self) -> list[StoredChange]:
        return [change for run in self.namespaces for change in run.changes]

    def lifted_denies(self, *, is_preview: bool) -> list[StoredChange]:
        """The whole denies that the run has lifted, or would. A preview also lists changes that it would not make."""
        if is_preview and self.failure and not self.is_changed:
            return []
        made = [run for run in self.namespaces if not (is_preview and run.error)]
        return [change for run in made for change in run.changes if change.lifts_whole_deny]

    @property
    def breaches(self) -> list[DescribedBreach]:
        return [breach for run in self.namespaces for breach in run.breaches or ()]

    def as_result(self) -> Result:
        result = {
            "changed": self.is_changed,
            "namespaces": {run.namespace.id: run.as_result() for run in self.namespaces},
            "skipped_namespaces": sorted(namespace.id for namespace in self.skipped),
            "skipped_names": names_by_id(self.skipped),
            **self.returned,
        }
        optional = {
            "tenant_id": self.tenant_id,
            "path": self.path,
            "drifted": self.is_drifted,
            "missing_optional_roles": self.missing_roles,
        }
        result |= {key: value for key, value in optional.items() if value is not None}
        if self.is_strict is not None:
            result["doubts"] = self.doubts
        if self.has_impact:
            result["impact_gaps"] = self.gaps
        # A strict task has failed with its doubts, so they need not be said twice.
        warnings = self.warnings if self.is_strict else self.doubts + self.warnings
        if warnings:
            result["warnings"] = warnings
        if self.lists_people:
            result |= {"complete": self.is_complete, "gaps": self.gaps, "notes": self.notes}
        if failure := self.failure:
            result |= {"failed": True, "msg": failure}
        return result


def names_by_id(namespaces: Iterable[Namespace]) -> dict[str, str]:
    return {namespace.id: namespace.name for namespace in namespaces}
