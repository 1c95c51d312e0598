# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Each run as the page shows it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ....module_utils._base import times
from ....module_utils._base.text import counted
from ....module_utils._formats.journal import Header
from ..._output.places import places_by_finding
from ..._output.sentences import MADE, change_in_words
from .events import AUDIT, Event, Status
from .period import FleetHistory, RunInPeriod
from .spreadsheets import SCHEDULED, who_ran

# By the keys of `Header.who`.
_WHO_LABELS = {
    "awx_job": "AWX job",
    "ci_job": "CI job",
    "sudo_user": "Through sudo by",
    "login": "Login",
    "trigger": "Trigger",
    "commit": "Commit",
}


class _Note(NamedTuple):
    text: str
    target: str = ""  # the anchor of the run that it links to


class _Line(NamedTuple):
    status: str
    words: str
    notes: tuple[_Note, ...]
    namespaces: Sequence[str] = ()
    hosts: Sequence[str] = ()


class RunView(NamedTuple):
    anchor: str
    title: str
    reason: str
    facts: list[_Note]
    lines: list[_Line]


class RunViews:
    def __init__(self, history: FleetHistory) -> None:
        self._history = history
        self._anchors = {run.header.run: f"run-{number}" for number, run in enumerate(history.runs)}
        self._headers = {run.header.run: run.header for run in history.folder.runs}

    def of(self, run: RunInPeriod) -> RunView:
        header = run.header
        title = f"{_started(header)}: {header.playbook}{_by_whom(header)}"
        return RunView(self._anchors[header.run], title, _reason(header), self._facts(run), self._lines(run))

    def _facts(self, run: RunInPeriod) -> list[_Note]:
        header = run.header
        facts = []
        if header.undoes:
            facts.append(self._link("Undoes", header.undoes))
        if header.run:
            label = "Record" if header.playbook == AUDIT else "Run"
            facts.append(_Note(f"{label}: {header.run}"))
        if header.plan_digest:
            facts.append(_Note(f"Plan digest: {header.plan_digest}"))
        named_in_title = who_ran(header)
        for key, label in _WHO_LABELS.items():
            value = header.who.get(key)
            if value and value != named_in_title:
                facts.append(_Note(f"{label}: {value}"))
        if run.beyond_period:
            facts.append(_Note(f"Not shown: {counted(run.beyond_period, 'change')} before or after the period"))
        if not run.changes:
            facts.append(_Note("Changes: none was made"))
        return facts

    def _lines(self, run: RunInPeriod) -> list[_Line]:
        """A change that the run made in many places is said once, with its namespaces and hosts."""
        lines_with_places = (
            (line, event.change.namespace_name, event.writer.host)
            for event in run.changes
            for line in self._lines_of_event(event)
        )
        return [
            line._replace(namespaces=place.namespaces, hosts=place.hosts)
            for line, places in places_by_finding(lines_with_places).items()
            for place in places
        ]

    def _lines_of_event(self, event: Event) -> Iterator[_Line]:
        status = "undone" if event.undone_by else event.status.value
        notes = tuple(self._notes(event))
        for part in event.change.parts():
            words = change_in_words(event.change, part, MADE, event.at)
            if part.reason:
                words += f" ({part.reason})"
            yield _Line(status, words, notes)

    def _notes(self, event: Event) -> Iterator[_Note]:
        for undo in event.undos:
            yield self._link("Undone by", undo.header.run)
            for undo_of_undo in undo.undone_by:
                yield self._link("Put back by", undo_of_undo.header.run)
        if event.not_before:
            finder = "audit" if event.header.playbook == AUDIT else "run"
            when = event.possible_times.in_words()
            yield _Note(f"Changed outside, such as in the portal, {when}. This {finder} only found it so.")
        if self._history.is_found_later(event):
            yield _Note("Perhaps in the period: it was found only afterwards.")
        if event.status is Status.UNCONFIRMED:
            yield _Note("Unconfirmed: the write may not have landed.")
        if event.confirmed_by:
            header = event.confirmed_by.header
            yield _Note(
                f"This run could not confirm the write. The {header.playbook} of {_started(header)} found it in place."
            )
        yield from map(_Note, self._history.names.other_names(event.writer.tenant_id, event.change))

    def _link(self, verb: str, run_id: str) -> _Note:
        header = self._headers.get(run_id)
        if not header:
            return _Note(f"{verb} {run_id}")
        text = f"{verb} the {header.playbook} of {_started(header)}{_by_whom(header)}"
        if header.reason:
            text += f" ({header.reason})"
        return _Note(text, self._anchors.get(run_id, ""))


def _started(header: Header) -> str:
    return times.in_words(times.parse_stored(header.started_at, ""))


def _by_whom(header: Header) -> str:
    if header.playbook == AUDIT:
        return ""
    who = who_ran(header)
    if who == SCHEDULED:
        return f", {SCHEDULED}"
    return f" by {who or 'someone unknown'}"


def _reason(header: Header) -> str:
    if header.playbook == AUDIT:
        return ""
    return f"Reason: {header.reason}" if header.reason else "No reason was given."
