# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The review as JSON, a spreadsheet and a page. The first two are written a holder at a time."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from .csv_file import csv_lines
from .files import replace_file
from .review import FleetReview, NamespaceReview, TenantReview
from .review_page import to_html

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
    def namespace_in(tenant: TenantReview, namespace: NamespaceReview) -> Iterable[str]:
        fields = {"id": namespace.id, "name": namespace.name, "error": namespace.error}
        if namespace.error:
            return [json.dumps(fields)]  # No holders, not even an empty list: they are unknown.
        holders = ([json.dumps(holder)] for holder in tenant.roster.described(namespace.id))
        return _object({**fields, "roles_without_holders": namespace.roles_without_holders}, "holders", holders, 3)

    def tenant_of(tenant: TenantReview) -> Iterator[str]:
        fields = {
            name: getattr(tenant, name) for name in ("host", "tenant_id", "scope", "rights", "error", "gaps", "notes")
        }
        fields |= {"complete": tenant.is_complete, "skipped_names": tenant.skipped, "out_of_scope": tenant.out_of_scope}
        return _object(fields, "namespaces", (namespace_in(tenant, it) for it in tenant.namespaces), 2)

    fields = {
        name: getattr(review, name) for name in ("generated_at", "verdict", "error", "scope", "totals", "breaches")
    }
    yield from _object({"format_version": _FORMAT_VERSION, **fields}, "tenants", map(tenant_of, review.tenants), 1)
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
        yield from (_place(tenant) | row for row in _remarks(tenant))
    for tenant in review.tenants:
        yield from (_place(tenant) | _breach_cells(breach) for breach in tenant.breaches)
    for tenant in review.tenants:
        for namespace in (it for it in tenant.namespaces if not it.error):
            where = {**_place(tenant), "namespace": namespace.id, "namespace_name": namespace.name}
            yield from (where | _cells(holder) for holder in tenant.roster.described(namespace.id))


def _place(tenant: TenantReview) -> dict[str, str]:
    return {"host": tenant.host, "tenant_id": tenant.tenant_id or ""}


def _remarks(tenant: TenantReview) -> Iterator[dict[str, str]]:
    """What is missing or assumed has rows too, so that the spreadsheet alone does not look complete."""
    if tenant.error:
        yield {"kind": "error", "note": tenant.error}
    yield from ({"kind": "gap", "note": gap} for gap in tenant.gaps)
    yield from ({"kind": "note", "note": note} for note in tenant.notes)
    for namespace_id, name in tenant.skipped.items():
        yield {"namespace": namespace_id, "namespace_name": name, "kind": "skipped", "note": "Not Active"}
    for it in tenant.namespaces:
        if it.error:
            yield {"namespace": it.id, "namespace_name": it.name, "kind": "error", "note": it.error}


def _breach_cells(breach: dict[str, Any]) -> dict[str, str]:
    namespace, holder = breach["namespace"], breach["holder"]
    return {
        "namespace": namespace["id"],
        "namespace_name": namespace["name"],
        "kind": "breach",
        "id": holder["id"],
        "name": holder["name"],
        "rights": ", ".join(map(str, breach["rights"])),
        "through": "; ".join(breach["through"]),
        "note": f"This {holder['kind']} holds {breach['role']}, which must never have these rights.",
        "rule": breach["rule"],
    }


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
