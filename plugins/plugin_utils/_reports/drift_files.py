# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The audit's findings as a page, a spreadsheet and JSON."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from pathlib import Path

from .csv_file import to_csv
from .drift import Report
from .files import replace_file
from .grouping import hosts_by_thing
from .host_run import by_name
from .page import render

# New columns go at the end, since people's spreadsheets count them.
_COLUMNS = (
    *("host", "tenant_id", "namespace", "status", "trustee", "access", "kind", "rights", "description"),
    *("checked_at", "namespace_name", "source"),
)


def write_report(report: Report, directory: Path, names: Mapping[str, str]) -> Path:
    """Returns the path of the page, which shows the `names` of namespaces in place of their ids."""
    scope = {key: by_name(report["scope"][key], names) for key in ("namespaces", "exclude_namespaces")}
    for_people = {"scope": report["scope"] | scope, "baselines": _baselines(report)}
    files = {
        "drift.json": json.dumps(report, indent=2) + "\n",
        "drift.csv": to_csv(_COLUMNS, ({**row, "checked_at": report["generated_at"]} for row in _rows(report))),
        "drift.html": render("drift.html.j2", {**report, **for_people}),
    }
    for name, text in files.items():
        replace_file(directory / name, text, "cds_report_dir")
    return directory / "drift.html"


def _baselines(report: Report) -> list[tuple[tuple[str, ...], list[str]]]:
    """Each baseline once, with the hosts that were held to it."""
    tenants = sorted((tenant for tenant in report["tenants"] if tenant["baseline"]), key=lambda it: str(it["host"]))
    return list(hosts_by_thing((tuple(tenant["baseline"]), tenant["host"]) for tenant in tenants).items())


def _rows(report: Report) -> Iterator[dict[str, str]]:
    if report["error"]:
        yield {"status": "error", "description": report["error"]}
    for tenant in report["tenants"]:
        whose = {"host": tenant["host"], "tenant_id": tenant["tenant_id"] or ""}
        if tenant["error"]:
            yield {**whose, "status": "error", "description": tenant["error"]}
        if tenant["pinned"]:
            yield {**whose, "status": "pinned", "description": "An export keeps the fleet's baseline from this tenant"}
        for doubt in tenant["doubts"]:
            yield {**whose, "status": "doubt", "description": doubt}
        for namespace in tenant["namespaces"]:
            where = {"namespace": namespace["id"], "namespace_name": namespace["name"], "status": namespace["status"]}
            if namespace["error"]:
                yield {**whose, **where, "description": namespace["error"]}
            if namespace["status"] == "not_covered":
                yield {**whose, **where, "description": "No entry of the baseline applies to this namespace"}
            breaches = ({"kind": "breach", **breach, "source": breach["rule"]} for breach in namespace["breaches"])
            for found in (*breaches, *namespace["differences"]):
                cells = {column: value or "" for column, value in found.items() if column in _COLUMNS}
                yield {**whose, **where, **cells, "rights": ", ".join(map(str, found["rights"]))}
