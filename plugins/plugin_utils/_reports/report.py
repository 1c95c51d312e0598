"""The audit's findings as a page, a spreadsheet and JSON."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterator
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from ...module_utils._base.text import fold, printable
from .drift import Report
from .files import replace_file

_COLUMNS = ("host", "tenant_id", "namespace", "status", "trustee", "access", "kind", "rights", "description")


def write_report(report: Report, directory: Path) -> Path:
    """Returns the path of the page."""
    files = {
        "drift.json": json.dumps(report, indent=2) + "\n",
        "drift.csv": to_csv(report),
        "drift.html": to_html(report),
    }
    for name, text in files.items():
        replace_file(directory / name, text, "cds_report_dir")
    return directory / "drift.html"


def to_html(report: Report) -> str:
    # Plain Jinja, not Ansible's: it escapes every value and never runs one as a template.
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(str(value)),
    )
    return environment.from_string(Path(__file__).with_name("drift.html.j2").read_text("utf-8")).render(report)


def to_csv(report: Report) -> str:
    text = io.StringIO()
    text.write("\ufeff")  # Without this mark Excel misreads accents.
    writer = csv.DictWriter(text, _COLUMNS, quoting=csv.QUOTE_ALL)
    writer.writeheader()
    writer.writerows({column: _cell(value) for column, value in row.items()} for row in _rows(report))
    return text.getvalue()


def _rows(report: Report) -> Iterator[dict[str, str]]:
    for tenant in report["tenants"]:
        whose = {"host": tenant["host"], "tenant_id": tenant["tenant_id"] or ""}
        if tenant["error"]:
            yield {**whose, "status": "error", "description": tenant["error"]}
        for namespace in tenant["namespaces"]:
            where = {**whose, "namespace": namespace["id"], "status": namespace["status"]}
            if namespace["error"]:
                yield {**where, "description": namespace["error"]}
            for difference in namespace["differences"]:
                yield {**where, **difference, "rights": ", ".join(map(str, difference["rights"]))}


def _cell(value: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, quoted or not."""
    return ("'" if fold(value).startswith(("=", "+", "-", "@")) else "") + printable(value)
