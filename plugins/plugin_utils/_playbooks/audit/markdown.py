# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""drift.md, for a job's page, a chat message or a ticket. Its first line is the verdict."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ....module_utils._base import times
from ....module_utils._base.text import counted
from ....module_utils._tasks.host_run import HostRun
from ..._output.baseline_description import BaselineDescription, RunningLoan, loan_lines
from ..._output.markdown import Page, Section, as_code, because
from ..._output.sentences import DRIFT

_PAGE = Page("`drift.json`")
_TITLES = {"error": "Not fully checked", "drifted": "Drifted", "in_line": "In line"}


def to_markdown(
    document: Mapping[str, Any],
    runs: Sequence[HostRun[BaselineDescription]],
    loans: list[RunningLoan],
    exceptions: Sequence[Mapping[str, Any]],
    exceptions_in_force: int,
) -> str:
    """`document` is the content of drift.json. The `exceptions` are those of it, with whether each is due."""
    runs = sorted(runs, key=lambda run: run.host)
    now = times.now()
    breaches = {run.host: run.breaches for run in runs}
    changes = {run.host: run.changes for run in runs}
    failures = {run.host: [as_code(run.failure)] for run in runs if run.failure}
    notes = {run.host: _PAGE.notes([*run.doubts, *run.warnings], run.namespaces) for run in runs}
    blocks = {
        run.host: [role.as_markdown(_PAGE) for role in run.details.blocked if role.origin]
        for run in runs
        if run.details
    }
    sections = [
        Section("Blocks that stand", _PAGE.with_hosts(blocks), rank=2, share=0.1),
        Section("Rules that are broken", _PAGE.breaches(breaches), rank=0, share=0.2),
        Section("Failed", _PAGE.with_hosts(failures), rank=1, share=0.2),
        Section("Too much access", _PAGE.changes(changes, DRIFT, now, takes_away=True), rank=3, share=0.7),
        Section("Too little access", _PAGE.changes(changes, DRIFT, now, takes_away=False), rank=4, share=0.7),
        Section("Doubts, warnings and gaps", _PAGE.with_hosts(notes), rank=2, share=0.1),
        Section("Running loans", loan_lines(_PAGE, loans), rank=5, share=0.7),
        Section("Exceptions not checked", _unchecked(exceptions), rank=6, share=1),
    ]
    return _PAGE.fitted(_head(document, exceptions_in_force), sections)


def _unchecked(exceptions: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    for exception in exceptions:
        if not exception["checked"]:
            due = f"**Review {exception['due']}: {exception['review_by'][:10]}.** " if exception["due"] else ""
            entries = as_code("; ".join(exception["entries"]))
            place = _PAGE.place(_PAGE.names(exception["namespaces"]), exception["hosts"])
            remarks = "".join(f" {as_code(remark)}" for remark in exception["remarks"])
            yield f"{due}{entries}{because(exception['reason'])} in {place}.{remarks}"


def _head(document: Mapping[str, Any], exceptions_in_force: int) -> str:
    sentences = [_tenants_in_words(document["totals"]["tenants"])]
    if error := document["error"]:
        sentences.append(as_code(error))
    if limit := document["scope"]["limit"]:
        sentences.append(f"The run was limited to {as_code(limit)}.")
    if exceptions_in_force:
        sentences.append(f"Exceptions in force: {exceptions_in_force:,}.")
    checked = f"Checked on {times.in_words(document['generated_at'])}."
    return f"# {_title(document)}: software management access\n\n{' '.join(sentences)}\n\n{checked}"


def _title(document: Mapping[str, Any]) -> str:
    if document["verdict"] == "in_line" and document["totals"]["tenants"]["in_doubt"]:
        return "In doubt"
    return _TITLES[document["verdict"]]


def _tenants_in_words(totals: Mapping[str, int]) -> str:
    counts = {
        "in line": totals["in_line"] - totals["in_doubt"],
        "in doubt": totals["in_doubt"],
        "drifted": totals["drifted"],
        "failed": totals["error"] + totals["lockout"],
    }
    parts = [f"**{count:,} {status}**" for status, count in counts.items() if count]
    if not parts:
        return "**The audit could not start.**"
    return f"Of {counted(totals['total'], 'tenant')}: {', '.join(parts)}."
