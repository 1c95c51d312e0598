# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The review as JSON, a spreadsheet and a page. The first two are written a holder at a time."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ....module_utils._model import rights as _rights
from ....module_utils._model.holders import Roster
from ....module_utils._model.namespaces import Namespace
from ....module_utils._tasks.host_run import HostRun, NamespaceRun, names_by_id
from ..._output.files import csv_lines, replace_file
from ..._output.grouping import joined_scope
from .page import to_html
from .report import FleetReview, TenantReview

_FORMAT_VERSION = 1
# New columns go at the end, since people's spreadsheets count them.
_COLUMNS = (
    *("reviewed_at", "host", "tenant_id", "namespace", "namespace_name", "kind", "id", "name", "email", "enabled"),
    *("rights", "through", "denied_by", "rights_if_ignored", "note", "roles", "invited", "rule"),
)


def write_review(review: FleetReview, directory: Path) -> Path:
    """Returns the path of the page."""
    files: dict[str, Iterable[str]] = {
        "review.html": [to_html(review)],
        "review.json": _json(review),
        "review.csv": csv_lines(_COLUMNS, ({"reviewed_at": review.generated_at, **row} for row in _rows(review))),
    }
    for name, pieces in files.items():
        replace_file(directory / name, pieces, "cds_report_dir", private=True)
    return directory / "review.html"


def _json(review: FleetReview) -> Iterator[str]:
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
            "rights": None if wanted == _rights.EVERY_BIT else _rights.to_words(wanted),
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
            "rights": _rights.join(breach.rights),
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
