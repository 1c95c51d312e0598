# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The review: who has access across the fleet. Its three files are made from this one value."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...module_utils._base import times
from ...module_utils._base.text import fold
from ...module_utils._model.roster import Roster
from ...module_utils._tasks.access import Reviewed
from .host_run import HostRun, by_name

_SELECTORS = ("namespaces", "exclude_namespaces")


class NamespaceReview(NamedTuple):
    id: str
    name: str
    label: str  # the name, with the id where two namespaces share one
    error: str | None
    roles_without_holders: list[dict[str, Any]]


@dataclass(frozen=True)
class TenantReview:
    host: str
    tenant_id: str | None
    scope: dict[str, list[str]]
    rights: list[str | int] | None  # Only those who hold any of these are listed.
    error: str | None
    gaps: list[str]
    notes: list[str]
    namespaces: list[NamespaceReview]
    skipped: dict[str, str]  # names by id
    out_of_scope: dict[str, str]
    names: dict[str, str]  # of all of its namespaces
    roster: Roster
    breaches: list[dict[str, Any]]  # each as `HolderBreach.described` gives it

    @classmethod
    def of(cls, run: HostRun[Reviewed]) -> TenantReview:
        result, details, answers = run.result, run.details or Reviewed(), run.namespaces
        uses = Counter(fold(answer["name"]) for answer in answers.values())
        namespaces = [
            NamespaceReview(
                namespace_id,
                answer["name"],
                answer["name"] + f" ({namespace_id})" * (uses[fold(answer["name"])] > 1),
                answer.get("error"),
                answer.get("roles_without_holders", []),
            )
            for namespace_id, answer in answers.items()
        ]
        gaps = result.get("gaps", [])
        # Where gaps, breaches or namespaces explain the failure, the tenant does not repeat it.
        is_explained = gaps or details.breaches or any(namespace.error for namespace in namespaces)
        return cls(
            run.host,
            result.get("tenant_id"),
            dict(run.scope),
            details.rights,
            None if is_explained else run.failure,
            gaps,
            [*run.doubts, *run.warnings, *result.get("notes", [])],
            sorted(namespaces, key=lambda namespace: (fold(namespace.name), namespace.id)),
            result.get("skipped_names", {}),
            dict(run.out_of_scope),
            run.namespace_names,
            details.roster,
            details.breaches,
        )

    @property
    def errors(self) -> list[str]:
        in_namespaces = [f"{namespace.label}: {namespace.error}" for namespace in self.namespaces if namespace.error]
        return [self.error, *in_namespaces] if self.error else in_namespaces

    @property
    def is_complete(self) -> bool:
        return not (self.errors or self.gaps)


@dataclass(frozen=True)
class FleetReview:
    generated_at: str
    limit: str | None
    tenants: list[TenantReview]
    error: str | None = None  # why the run did not start

    @classmethod
    def of(cls, runs: Iterable[HostRun[Reviewed]], limit: str | None = None, error: str | None = None) -> FleetReview:
        return cls(times.stamp(times.now()), limit, sorted(map(TenantReview.of, runs), key=lambda it: it.host), error)

    @property
    def scope(self) -> dict[str, Any]:
        """The selectors of all tenants together."""
        joined = {
            key: [*dict.fromkeys(it for tenant in self.tenants for it in tenant.scope[key])] for key in _SELECTORS
        }
        return {**joined, "limit": self.limit}

    @property
    def scope_by_name(self) -> dict[str, Any]:
        names = {key: name for tenant in self.tenants for key, name in tenant.names.items()}
        return self.scope | {key: by_name(self.scope[key], names) for key in _SELECTORS}

    @property
    def breaches(self) -> list[dict[str, Any]]:
        return [{"host": it.host, "tenant_id": it.tenant_id, **breach} for it in self.tenants for breach in it.breaches]

    @property
    def omissions(self) -> dict[str, list[str]]:
        """The notes that mean that others have access, each with the hosts that it is true of."""
        hosts: dict[str, list[str]] = {}
        for tenant in self.tenants:
            for note in tenant.roster.omissions:
                hosts.setdefault(note, []).append(tenant.host)
        return hosts

    @property
    def verdict(self) -> str:
        if self.error or not self.tenants or any(tenant.errors for tenant in self.tenants):
            return "error"
        if any(tenant.gaps for tenant in self.tenants):
            return "incomplete"
        return "breached" if any(tenant.breaches for tenant in self.tenants) else "complete"

    @property
    def totals(self) -> dict[str, int]:
        return {
            "tenants": len(self.tenants),
            "namespaces": sum(len(tenant.roster.holdings) for tenant in self.tenants),
            "identities": sum(len(tenant.roster.members) for tenant in self.tenants),
            "gaps": sum(len(tenant.gaps) for tenant in self.tenants),
            "errors": bool(self.error) + sum(len(tenant.errors) for tenant in self.tenants),
        }
