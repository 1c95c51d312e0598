# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Writes the history: its page and its spreadsheets. The page shows the newest runs, and its script the others."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ....module_utils._base import times
from ....module_utils._base.text import printable
from ..._output.atomic_write import Readers, replace_file
from ..._output.spreadsheet import csv_lines
from ..._output.web_page import render, with_script
from .held_views import RowView, gain_views, held_views, unseen_since_day_in_words
from .period import FleetHistory
from .run_views import RunView, RunViews
from .spreadsheets import ChangeRow, HeldRow, change_row, gain_row, held_row

_LINES_AT_ONCE = 2_000


def write_history(history: FleetHistory, notes: Sequence[str], directory: Path) -> Path:
    """Returns the path of the page."""
    _remove_tables(directory)
    changes = (change_row(event, is_found_later=history.is_found_later(event)) for event in history.changes)
    _write_table(directory / "history.csv", ChangeRow._fields, changes)
    if history.moment:
        _write_table(directory / "held.csv", HeldRow._fields, map(held_row, history.held))
    if history.day:
        _write_table(directory / "gained.csv", HeldRow._fields, map(gain_row, history.gains))
    tables = {"gained": gain_views(history), "held": held_views(history)}
    newest_runs, script_data = _runs_for_page_and_script(history, tables)
    return _write_page(
        directory,
        error=None,
        history=history,
        notes=notes,
        first=newest_runs,
        tables=tables,
        most_rows=_LINES_AT_ONCE,
        unseen_since_day=unseen_since_day_in_words(history),
        has_script=bool(newest_runs or history.moment),
        **with_script(Path(__file__).with_name("history.js"), script_data),
    )


def write_no_history(error: str, directory: Path) -> None:
    _remove_tables(directory)
    _write_page(directory, error=error, has_script=False)


def _runs_for_page_and_script(
    history: FleetHistory, tables: Mapping[str, list[RowView]]
) -> tuple[list[RunView], dict[str, object]]:
    """The newest runs, as many as the page has room for, and the script's data with all runs and rows."""
    run_views = RunViews(history)
    newest_runs = []
    numbered_runs = []
    text_numbers: dict[str, int] = {}
    room = _LINES_AT_ONCE
    for run in history.runs:
        view = run_views.of(run)
        if room > 0:
            newest_runs.append(view)
        room -= len(view.lines) + 1
        numbered_runs.append(_numbered(view, text_numbers))
    numbered_tables = {name: _numbered(rows, text_numbers) for name, rows in tables.items()}
    data = {"runs": numbered_runs, "tables": numbered_tables, "texts": list(text_numbers)}
    return newest_runs, {**data, "linesAtOnce": _LINES_AT_ONCE}


def _numbered(value: object, text_numbers: dict[str, int]) -> object:
    """The value with a number in place of each text. The script gets each text once, since most of them repeat."""
    if isinstance(value, (list, tuple)):
        return [_numbered(part, text_numbers) for part in value]
    text = printable(str(value))
    if text not in text_numbers:
        text_numbers[text] = len(text_numbers)
    return text_numbers[text]


def _write_table(path: Path, columns: Sequence[str], rows: Iterable[ChangeRow | HeldRow]) -> None:
    lines = csv_lines(columns, (row._asdict() for row in rows))
    replace_file(path, lines, "cds_report_dir", readers=Readers.OWNER)


def _remove_tables(directory: Path) -> None:
    """An earlier table would pass for this run's, and one without rows would say that nothing was changed."""
    for name in ("history.csv", "held.csv", "gained.csv"):
        with suppress(OSError, ValueError):
            (directory / name).unlink()


def _write_page(directory: Path, **values: object) -> Path:
    page = render(Path(__file__).with_name("history.html.j2"), {**values, "now": times.now()})
    replace_file(directory / "history.html", page, "cds_report_dir", readers=Readers.OWNER)
    return directory / "history.html"
