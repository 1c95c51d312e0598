# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""drift.md, for a job's page, a chat message or a ticket. Its first line is the verdict."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ....module_utils._base import times
from ....module_utils._base.text import counted
from ....module_utils._tasks.task import HostRun
from ..._output.markdown import Page, Section, as_code
from ..._output.standing import RunningLoan, Standing, loan_lines
from ..._output.summary import DRIFT

_PAGE = Page("`drift.json`")
_TITLES = {"error": "Not fully checked", "drifted": "Drifted", "in_line": "In line"}


def to_markdown(
    report: Mapping[str, Any], runs: Sequence[HostRun[Standing]], loans: Sequence[RunningLoan], in_force: int
) -> str:
    """`report` is the content of drift.json."""
    runs, now = sorted(runs, key=lambda run: run.host), times.now()
    changes = {run.host: run.changes for run in runs}
    failures = {run.host: [as_code(run.failure)] for run in runs if run.failure}
    notes = {run.host: _PAGE.notes([*run.doubts, *run.warnings], run.namespaces) for run in runs}
    sections = [
        Section("Rules that are broken", _PAGE.breaches({run.host: run.breaches for run in runs}), 0, 0.2),
        Section("Failed", _PAGE.with_hosts(failures), 1, 0.2),
        Section("Too much access", _PAGE.changes(changes, DRIFT, now, takes_away=True), 3, 0.7),
        Section("Too little access", _PAGE.changes(changes, DRIFT, now, takes_away=False), 4, 0.7),
        Section("Doubts, warnings and gaps", _PAGE.with_hosts(notes), 2, 0.1),
        Section("Running loans", loan_lines(_PAGE, loans), 5, 1),
    ]
    return _PAGE.fitted(_head(report, in_force), sections)


def _head(report: Mapping[str, Any], in_force: int) -> str:
    tenants = report["totals"]["tenants"]
    title = "In doubt" if report["verdict"] == "in_line" and tenants["in_doubt"] else _TITLES[report["verdict"]]
    counts = {
        "in line": tenants["in_line"] - tenants["in_doubt"],
        "in doubt": tenants["in_doubt"],
        "drifted": tenants["drifted"],
        "failed": tenants["error"] + tenants["lockout"],
    }
    found = ", ".join(f"**{count:,} {status}**" for status, count in counts.items() if count)
    sentences = [f"Of {counted(tenants['total'], 'tenant')}: {found}." if found else "**The audit could not start.**"]
    if error := report["error"]:
        sentences.append(as_code(error))
    if limit := report["scope"]["limit"]:
        sentences.append(f"The run was limited to {as_code(limit)}.")
    if in_force:
        sentences.append(f"Exceptions in force: {in_force:,}.")
    checked = f"Checked on {times.in_words(report['generated_at'])}."
    return f"# {title}: software management access\n\n{' '.join(sentences)}\n\n{checked}"
