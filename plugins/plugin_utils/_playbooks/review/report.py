# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The review: who has access across the fleet, as one value. Its JSON and CSV are written a holder at a time."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from ....module_utils._base import times
from ....module_utils._base.messages import Level, texts
from ....module_utils._base.text import grouped
from ....module_utils._model.acl import Grants
from ....module_utils._model.holders import Holding, Identity, Population, Roster
from ....module_utils._model.namespaces import Namespace
from ....module_utils._model.rights import EVERY_BIT, Rights, to_text, to_words
from ....module_utils._model.roles import Roles
from ....module_utils._planning.rules import TenantRule
from ....module_utils._tasks.task import HostRun, NamespaceRun, names_by_id
from ..._output.files import csv_lines
from ..._output.summary import joined_scope

_FORMAT_VERSION = 1
# New columns go at the end, since people's spreadsheets count them.
_COLUMNS = (
    *("reviewed_at", "host", "tenant_id", "namespace", "namespace_name", "kind", "id", "name", "email", "enabled"),
    *("rights", "through", "denied_by", "rights_if_ignored", "note", "roles", "invited", "rule"),
)


class HolderBreach(NamedTuple):
    rule: str
    namespace: Namespace
    holder: Identity
    role: str  # the label of the role that the rule names
    rights: Rights  # those of the rule's that the holder has
    through: list[str]  # the labels of the roles that give them

    def as_result(self) -> dict[str, Any]:
        return {
            "rule": self.rule,
            "namespace": self.namespace.as_result(),
            "holder": {"kind": self.holder.kind, "id": self.holder.id, "name": self.holder.name},
            "role": self.role,
            "rights": to_words(self.rights),
            "through": self.through,
        }


def holder_breaches(
    population: Population, roles: Roles, namespace: Namespace, grants: Grants, rules: Sequence[TenantRule]
) -> Iterator[HolderBreach]:
    """Who holds a role that a `never` rule names, and has one of the rule's rights through any role at all.

    The service may or may not honour an entry for one user or client, so a right counts if it is held either way.
    """
    if not rules:
        return
    holdings = population.each_cohort([grants], lambda held: Holding.of(grants, held, roles))
    roles_of = cache(population.roles_of)
    for rule, trustees in rules:
        labels = {trustee: roles.label(trustee) for trustee in sorted(trustees, key=roles.label)}
        for identity, cohort in population.members:
            if identity.is_listed and (rights := holdings[cohort].possible_rights & rule.rights):
                through = [name for name, given in holdings[cohort].through.items() if given & rights]
                for role, label in labels.items():
                    if role in roles_of(identity.role_ids):
                        yield HolderBreach(rule.name, namespace, identity, label, rights, through)


@dataclass(frozen=True)
class Reviewed:
    """What names people. It goes to the review's files, and never into a result."""

    roster: Roster = field(default_factory=Roster)
    breaches: Sequence[HolderBreach] = ()


class TenantReview:
    def __init__(self, run: HostRun[Reviewed]) -> None:
        details = run.details or Reviewed()
        self.run, self.roster, self.breaches = run, details.roster, details.breaches
        self.notes = [*run.doubts, *run.warnings, *run.notes]
        self.omissions = texts(Level.OMISSION, run.messages)  # the notes that mean that others have access
        in_namespaces = [f"{it.namespace.label}: {it.error}" for it in run.namespaces if it.error]
        # Where namespaces, gaps or breaches explain the failure, the tenant does not repeat it.
        self.error = None if run.namespaces and (in_namespaces or run.gaps or self.breaches) else run.failure
        self.errors = [self.error] if self.error else in_namespaces


@dataclass(frozen=True)
class FleetReview:
    generated_at: str
    limit: str | None
    tenants: list[TenantReview]
    error: str | None = None  # why the run did not start

    @classmethod
    def of(cls, runs: Iterable[HostRun[Reviewed]], limit: str | None = None, error: str | None = None) -> FleetReview:
        in_order = sorted(runs, key=lambda run: run.host)
        return cls(times.stamp(times.now()), limit, list(map(TenantReview, in_order)), error)

    def scope(self, *, by_name: bool = False) -> dict[str, Any]:
        return {**joined_scope([tenant.run for tenant in self.tenants], by_name=by_name), "limit": self.limit}

    @property
    def breaches(self) -> list[tuple[HostRun[Reviewed], HolderBreach]]:
        return [(tenant.run, breach) for tenant in self.tenants for breach in tenant.breaches]

    @property
    def omissions(self) -> dict[str, list[str]]:
        return grouped((omission, tenant.run.host) for tenant in self.tenants for omission in tenant.omissions)

    @property
    def verdict(self) -> str:
        if self.error or not self.tenants or any(tenant.errors for tenant in self.tenants):
            return "error"
        if any(tenant.run.gaps for tenant in self.tenants):
            return "incomplete"
        return "breached" if self.breaches else "complete"

    @property
    def totals(self) -> dict[str, int]:
        return {
            "tenants": len(self.tenants),
            "namespaces": sum(len(tenant.roster.holdings) for tenant in self.tenants),
            "identities": sum(len(tenant.roster.members) for tenant in self.tenants),
            "gaps": sum(len(tenant.run.gaps) for tenant in self.tenants),
            "errors": bool(self.error) + sum(len(tenant.errors) for tenant in self.tenants),
        }


def json_pieces(review: FleetReview) -> Iterator[str]:
    def namespace_in(roster: Roster, it: NamespaceRun) -> Iterable[str]:
        fields = {**it.namespace.as_result(), "error": it.error}
        if it.error:
            return [json.dumps(fields)]  # No holders, not even an empty list: they are unknown.
        holders = ([json.dumps(holder)] for holder in roster.described(it.namespace.id))
        unheld = roster.described_unheld(it.namespace.id)
        return _object({**fields, "roles_without_holders": unheld}, "holders", holders, 3)

    def tenant_of(tenant: TenantReview) -> Iterator[str]:
        run, wanted = tenant.run, tenant.roster.wanted
        fields = {
            "host": run.host,
            "tenant_id": run.tenant_id,
            "scope": joined_scope([run]),
            "rights": None if wanted == EVERY_BIT else to_words(wanted),
            "error": tenant.error,
            "gaps": run.gaps,
            "notes": tenant.notes,
            "complete": not (tenant.errors or run.gaps),
            "skipped_names": names_by_id(run.skipped),
            "out_of_scope": names_by_id(run.out_of_scope),
        }
        return _object(fields, "namespaces", (namespace_in(tenant.roster, it) for it in run.namespaces), 2)

    fields = {
        "format_version": _FORMAT_VERSION,
        "generated_at": review.generated_at,
        "verdict": review.verdict,
        "error": review.error,
        "scope": review.scope(),
        "totals": review.totals,
        "breaches": [{"host": run.host, "tenant_id": run.tenant_id, **it.as_result()} for run, it in review.breaches],
    }
    yield from _object(fields, "tenants", map(tenant_of, review.tenants), 1)
    yield "\n"


def _object(fields: Mapping[str, Any], key: str, items: Iterable[Iterable[str]], depth: int) -> Iterator[str]:
    """The fields, and then under `key` a list with each item on a line of its own."""
    yield json.dumps({**fields, key: []}).removesuffix("]}")
    for position, item in enumerate(items):
        yield f"{',' if position else ''}\n{'  ' * depth}"
        yield from item
    yield "]}"


def csv_pieces(review: FleetReview) -> Iterator[str]:
    return csv_lines(_COLUMNS, ({"reviewed_at": review.generated_at, **row} for row in _rows(review)))


def _rows(review: FleetReview) -> Iterator[dict[str, str]]:
    """The holders of all tenants come last, since a spreadsheet drops the rows past its limit."""
    if review.error:
        yield {"kind": "error", "note": review.error}
    for tenant in review.tenants:
        yield from _remarks(tenant)
    for run, breach in review.breaches:
        yield _where(run, breach.namespace) | {
            "kind": "breach",
            "id": breach.holder.id,
            "name": breach.holder.name,
            "rights": to_text(breach.rights),
            "through": "; ".join(breach.through),
            "note": f"This {breach.holder.kind} holds {breach.role}, which must never have these rights.",
            "rule": breach.rule,
        }
    for tenant in review.tenants:
        for namespace in (it.namespace for it in tenant.run.namespaces if not it.error):
            where = _where(tenant.run, namespace)
            yield from (where | _cells(holder) for holder in tenant.roster.described(namespace.id))


def _where(run: HostRun[object], namespace: Namespace | None = None) -> dict[str, str]:
    within = {"namespace": namespace.id, "namespace_name": namespace.name} if namespace else {}
    return {"host": run.host, "tenant_id": run.tenant_id or "", **within}


def _remarks(tenant: TenantReview) -> Iterator[dict[str, str]]:
    """What is missing or assumed has rows too, so that the spreadsheet alone does not look complete."""
    run = tenant.run
    remarks: dict[str, Sequence[str | None]] = {"error": [tenant.error], "gap": run.gaps, "note": tenant.notes}
    for kind, notes in remarks.items():
        yield from (_where(run) | {"kind": kind, "note": note} for note in notes if note)
    yield from (_where(run, namespace) | {"kind": "skipped", "note": "Not Active"} for namespace in run.skipped)
    yield from (_where(run, it.namespace) | {"kind": "error", "note": it.error} for it in run.namespaces if it.error)


def _cells(holder: dict[str, Any]) -> dict[str, str]:
    if holder.pop("unlisted", False):
        holder["note"] = "An entry names it, but the tenant did not list it."
    for key in ("enabled", "invited"):
        if key in holder:
            holder[key] = "true" if holder[key] else "false"
    for key in ("rights", "rights_if_ignored"):
        if key in holder:
            holder[key] = ", ".join(map(str, holder[key])) or "none"
    return holder | {key: "; ".join(holder[key]) for key in ("through", "denied_by", "roles")}
