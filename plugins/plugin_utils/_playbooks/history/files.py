# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The history as a spreadsheet and a page. The page shows the newest runs, and its script the others."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ....module_utils._base import times
from ....module_utils._base.text import counted, printable
from ....module_utils._model import rights as _rights
from ..._output.files import csv_lines, replace_file
from ..._output.grouping import MADE, change_in_words, spreads
from ..._output.page import render, with_script
from .timeline import FleetHistory, Row, RunInPeriod, Status, who_of

_COLUMNS = (
    *("at", "run", "playbook", "who", "reason", "plan_digest", "host", "tenant_id", "namespace", "namespace_id"),
    *("trustee", "trustee_id", "access", "before", "after", "status", "undone_by"),
)
_LINES_AT_ONCE = 2_000
_MORE_OF_WHO = {"awx_job": "AWX job", "ci_job": "CI job", "sudo_user": "Through sudo by", "login": "Login"}


class _Line(NamedTuple):
    status: str
    words: str
    place: str
    note: str


class _RunView(NamedTuple):
    title: str
    reason: str
    facts: list[str]
    lines: list[_Line]


def write_history(history: FleetHistory, directory: Path) -> Path:
    """Returns the path of the page."""
    rows = sorted(history.rows, key=lambda row: row.at)
    replace_file(directory / "history.csv", csv_lines(_COLUMNS, map(_cells, rows)), "cds_report_dir", private=True)
    return _write_page(history, None, directory)


def write_no_history(error: str, directory: Path) -> None:
    """A spreadsheet without rows would say that nothing was changed, so none is left."""
    with suppress(OSError, ValueError):
        (directory / "history.csv").unlink()
    _write_page(FleetHistory(), error, directory)


def _cells(row: Row) -> dict[str, str]:
    header, change = row.header, row.change
    made_by = {"playbook": header.playbook, "who": who_of(header), "reason": header.reason or ""}
    return {
        "at": times.stamp(row.at),
        "run": header.run,
        **({} if row.status is Status.OUTSIDE else {**made_by, "plan_digest": header.plan_digest or ""}),
        "host": row.writer.host,
        "tenant_id": row.writer.tenant_id,
        "namespace": change.namespace_name,
        "namespace_id": change.namespace_id,
        "trustee": change.trustee_name,
        "trustee_id": change.trustee.id,
        "access": change.access.name.lower(),
        "before": _rights.join(change.before),
        "after": _rights.join(change.after),
        "status": row.status.value,
        "undone_by": ", ".join(row.undone_by),
    }


def _write_page(history: FleetHistory, error: str | None, directory: Path) -> Path:
    numbers: dict[str, int] = {}  # The script gets each text once, since most of them repeat.

    def numbered(value: object) -> object:
        if isinstance(value, (list, tuple)):
            return list(map(numbered, value))
        return numbers.setdefault(printable(str(value)), len(numbers))

    first, runs, room = [], [], _LINES_AT_ONCE
    for view in map(_view, history.runs):
        first += [view] if room > 0 else []
        runs.append(numbered(view))
        room -= len(view.lines) + 1
    data = {"runs": runs, "texts": list(numbers), "linesAtOnce": _LINES_AT_ONCE}
    values = {"history": history, "error": error, "first": first, "now": times.now()}
    values |= with_script(Path(__file__).with_name("history.js"), data)
    page = render(Path(__file__).with_name("history.html.j2"), values)
    replace_file(directory / "history.html", page, "cds_report_dir", private=True)
    return directory / "history.html"


def _view(run: RunInPeriod) -> _RunView:
    header, who = run.header, who_of(run.header)
    facts = {
        "Run": header.run,
        "Undoes": header.undoes,
        "Plan digest": header.plan_digest,
        **{label: header.who.get(key) for key, label in _MORE_OF_WHO.items() if header.who.get(key) != who},
        "Not shown": run.beyond_period and f"{counted(run.beyond_period, 'change')} before or after the period",
        "Changes": None if run.rows else "none was made",
    }
    said = ((it, row.change.namespace_name, row.writer.host) for row in run.rows for it in _in_words(row))
    lines = [
        line._replace(place=f"in {', '.join(place.namespaces)}: {', '.join(place.hosts)}")
        for line, places in spreads(said).items()
        for place in places
    ]
    title = f"{times.in_words(run.started_at)}: {header.playbook} by {who or 'someone unknown'}"
    reason = f"Reason: {header.reason}" if header.reason else "No reason was given."
    return _RunView(title, reason, [f"{label}: {value}" for label, value in facts.items() if value], lines)


def _in_words(row: Row) -> Iterator[_Line]:
    notes = [f"Undone by {run}." for run in row.undone_by]
    notes += [f"Undone by {undo.header.run}, and put back by {run}." for undo in row.undos for run in undo.undone_by]
    if row.not_before:
        notes.append(f"Changed outside, after {times.in_words(row.not_before)}. This run only found it so.")
    if row.status is Status.UNCONFIRMED:
        notes.append("Unconfirmed: the write may not have landed.")
    for part in row.change.parts():
        words = change_in_words(row.change, part, MADE, row.at) + (f" ({part.reason})" if part.reason else "")
        yield _Line("undone" if row.undone_by else row.status.value, words, "", " ".join(notes))
