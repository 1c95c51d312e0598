# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The history as spreadsheets and a page. The page shows the newest runs, and its script the others."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ....module_utils._base import times
from ....module_utils._base.text import counted, printable
from ....module_utils._formats.change import first_end
from ....module_utils._formats.journal import Header, Writer
from ....module_utils._model.acl import StoredChange
from ....module_utils._model.rights import to_text
from ..._output.files import csv_lines, render, replace_file, with_script
from ..._output.summary import MADE, change_in_words, spreads
from .timeline import AUDIT, Event, FleetHistory, Held, RunInPeriod, Status

_ENTRY_COLUMNS = ("host", "tenant_id", "namespace", "namespace_id", "trustee", "trustee_id", "access")
# New columns go at the end, since people's spreadsheets count them.
_COLUMNS = (
    *("at", "run", "playbook", "who", "reason", "plan_digest", *_ENTRY_COLUMNS, "before", "after", "status"),
    *("undone_by", "not_before", "expires", "entry_reason", "trigger", "commit"),
)
_HELD_COLUMNS = (*_ENTRY_COLUMNS, "rights", "seen_at", "status")
_LINES_AT_ONCE = 2_000
_SCHEDULED = "scheduled"
_MORE_OF_WHO = {"awx_job": "AWX job", "ci_job": "CI job", "sudo_user": "Through sudo by", "login": "Login"}
_MORE_OF_WHO |= {"trigger": "Trigger", "commit": "Commit"}


class _Note(NamedTuple):
    text: str
    target: str = ""  # the anchor of the run that it links to


class _Line(NamedTuple):
    status: str
    words: str
    notes: tuple[_Note, ...]
    namespaces: Sequence[str] = ()
    hosts: Sequence[str] = ()


class _RunView(NamedTuple):
    anchor: str
    title: str
    reason: str
    facts: list[_Note]
    lines: list[_Line]


def write_history(history: FleetHistory, notes: Sequence[str], directory: Path) -> Path:
    """Returns the path of the page. It shows the newest runs, and its script the others."""
    _remove_tables(directory)
    held = list(map(_held_cells, history.held))
    changes = map(_cells, history.changes)
    replace_file(directory / "history.csv", csv_lines(_COLUMNS, changes), "cds_report_dir", private=True)
    if history.moment:
        replace_file(directory / "held.csv", csv_lines(_HELD_COLUMNS, held), "cds_report_dir", private=True)
    numbers: dict[str, int] = {}  # The script gets each text once, since most of them repeat.

    def numbered(value: object) -> object:
        if isinstance(value, (list, tuple)):
            return list(map(numbered, value))
        return numbers.setdefault(printable(str(value)), len(numbers))

    first, runs, room = [], [], _LINES_AT_ONCE
    for view in map(_Views(history).of, history.runs):
        first += [view] if room > 0 else []
        runs.append(numbered(view))
        room -= len(view.lines) + 1
    data = {"runs": runs, "texts": list(numbers), "linesAtOnce": _LINES_AT_ONCE}
    values = {"history": history, "notes": notes, "first": first, "held": held, "most_held": _LINES_AT_ONCE}
    return _write_page(directory, error=None, **values, **with_script(Path(__file__).with_name("history.js"), data))


def write_no_history(error: str, directory: Path) -> None:
    _remove_tables(directory)
    _write_page(directory, error=error, first=[])


def _remove_tables(directory: Path) -> None:
    """An earlier one would pass for this run's, and one without rows would say that nothing was changed."""
    for name in ("history.csv", "held.csv"):
        with suppress(OSError, ValueError):
            (directory / name).unlink()


def _write_page(directory: Path, **values: object) -> Path:
    page = render(Path(__file__).with_name("history.html.j2"), {**values, "now": times.now()})
    replace_file(directory / "history.html", page, "cds_report_dir", private=True)
    return directory / "history.html"


def _who(header: Header) -> str:
    """For a scheduled run, the environment names whoever last edited the schedule, or the container's login."""
    if header.who.get("trigger", "").lower() in ("schedule", _SCHEDULED):
        return _SCHEDULED
    return header.who.get("awx_user") or header.who.get("ci_user") or header.who.get("login", "")


def _entry_cells(writer: Writer, namespace_name: str, entry: StoredChange | None) -> dict[str, str]:
    cells = [writer.host, writer.tenant_id, namespace_name, writer.namespace_id]
    cells += [entry.trustee_name, entry.trustee.id, entry.access.name.lower()] if entry else ["", "", ""]
    return dict(zip(_ENTRY_COLUMNS, cells, strict=True))


def _held_cells(it: Held) -> dict[str, str]:
    rights, seen_at = to_text(it.entry.after if it.entry else 0), times.stamp(it.seen_at) if it.seen_at else ""
    cells = _entry_cells(it.writer, it.namespace_name, it.entry)
    return cells | {"rights": rights, "seen_at": seen_at, "status": it.status}


def _cells(event: Event) -> dict[str, str]:
    header, change = event.header, event.change
    cells = _entry_cells(event.writer, change.namespace_name, change) | {
        "at": times.stamp(event.at),
        "run": header.run,
        "before": to_text(change.before),
        "after": to_text(change.after),
        "status": event.status.value,
        "undone_by": ", ".join(undo.header.run for undo in event.undone_by),
    }
    if event.not_before:
        return cells | {"not_before": times.stamp(event.not_before)}
    return cells | {
        "playbook": header.playbook,
        "who": _who(header),
        "reason": header.reason or "",
        "plan_digest": header.plan_digest or "",
        "expires": first_end(change) or "",
        "entry_reason": "; ".join(dict.fromkeys(part.reason for part in change.parts() if part.reason)),
        **{key: header.who.get(key, "") for key in ("trigger", "commit")},
    }


class _Views:
    def __init__(self, history: FleetHistory) -> None:
        self._anchors = {run.header.run: f"run-{number}" for number, run in enumerate(history.runs)}
        self._headers = {run.header.run: run.header for run in history.folder.runs}

    def of(self, run: RunInPeriod) -> _RunView:
        header = run.header
        is_audit, who = header.playbook == AUDIT, _who(header)
        facts = {
            "Record" if is_audit else "Run": header.run,
            "Plan digest": header.plan_digest,
            **{label: header.who.get(key) for key, label in _MORE_OF_WHO.items() if header.who.get(key) != who},
            "Not shown": run.beyond_period and f"{counted(run.beyond_period, 'change')} before or after the period",
            "Changes": None if run.changes else "none was made",
        }
        notes = [self._link("Undoes", header.undoes)] if header.undoes else []
        notes += [_Note(f"{label}: {value}") for label, value in facts.items() if value]
        said = ((line, it.change.namespace_name, it.writer.host) for it in run.changes for line in self._lines(it))
        lines = [line._replace(**it._asdict()) for line, its in spreads(said).items() for it in its]
        reason = f"Reason: {header.reason}" if header.reason else "No reason was given."
        title = f"{_started(header)}: {header.playbook}{_by_whom(header)}"
        return _RunView(self._anchors[header.run], title, "" if is_audit else reason, notes, lines)

    def _lines(self, event: Event) -> Iterator[_Line]:
        notes = []
        for undo in event.undos:
            notes.append(self._link("Undone by", undo.header.run))
            notes += [self._link("Put back by", it.header.run) for it in undo.undone_by]
        if event.not_before:
            finder = "audit" if event.header.playbook == AUDIT else "run"
            after = times.in_words(event.not_before)
            notes.append(_Note(f"Changed outside, after {after}. This {finder} only found it so."))
        if event.status is Status.UNCONFIRMED:
            notes.append(_Note("Unconfirmed: the write may not have landed."))
        for part in event.change.parts():
            words = change_in_words(event.change, part, MADE, event.at) + (f" ({part.reason})" if part.reason else "")
            yield _Line("undone" if event.undone_by else event.status.value, words, tuple(notes))

    def _link(self, verb: str, run_id: str) -> _Note:
        if not (header := self._headers.get(run_id)):
            return _Note(f"{verb} {run_id}")
        why = f" ({header.reason})" if header.reason else ""
        text = f"{verb} the {header.playbook} of {_started(header)}{_by_whom(header)}{why}"
        return _Note(text, self._anchors.get(run_id, ""))


def _started(header: Header) -> str:
    return times.in_words(times.parse_stored(header.started_at, ""))


def _by_whom(header: Header) -> str:
    if header.playbook == AUDIT:
        return ""
    return f", {_SCHEDULED}" if (who := _who(header)) == _SCHEDULED else f" by {who or 'someone unknown'}"
