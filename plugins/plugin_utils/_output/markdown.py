# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What the Markdown pages share: names as code, lists of changes, and a length that a pull request's comment takes."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from ...module_utils._base.grouping import grouped
from ...module_utils._base.text import counted, printable, truncated_list
from ...module_utils._model.stored_change import StoredChange
from ...module_utils._planning.rules import DescribedBreach
from ...module_utils._tasks.host_run import NamespaceRun
from .places import as_nearly_all, places_by_finding
from .sentences import Sentences, change_in_words

_LONGEST_TEXT = 600
_MOST_BYTES = 62_000  # GitHub takes 65,536 characters. The rest is for headings.
_MOST_NAMES = 20


def as_code(text: str) -> str:
    """In a code span, a name can be no markup, link or mention."""
    if len(text) > _LONGEST_TEXT:
        text = f"{text[:_LONGEST_TEXT]}…"
    shown = printable(text) or " "
    most_backticks = max(map(len, re.findall("`+", shown)), default=0)
    fence = "`" * (most_backticks + 1)
    # Markdown takes one space from each end, unless there is nothing but spaces.
    needs_padding = shown.strip(" ") != "" and shown != shown.strip("` ")
    padding = " " if needs_padding else ""
    return f"{fence}{padding}{shown}{padding}{fence}"


def because(reason: str | None) -> str:
    return f" (reason: {as_code(reason)})" if reason else ""


class Section(NamedTuple):
    title: str
    lines: Iterable[str]
    rank: int  # The lowest takes its room first.
    share: float  # How much it may take of the room that is left then.
    rest_in: str | None = None  # Where to find what is left out, if that differs from the page's.


@dataclass(frozen=True)
class Page:
    """plan.md or drift.md. What it lists is given by host."""

    rest_in: str  # where to find what is left out
    everyone: Collection[str] = ()  # the hosts that the page can speak of
    all_of_them: str = "every tenant"

    def fitted(self, head: str, sections: Sequence[Section]) -> str:
        """The page's text, with as many of each section's lines as there is room for."""
        room = _MOST_BYTES - len(head.encode())
        items_by_title = {}
        for section in sorted(sections, key=lambda section: section.rank):
            items = [f"- {line}" for line in section.lines]
            kept = _fitting(items, room * section.share)
            room -= sum(map(_size_of_line, kept))
            if left_out := len(items) - len(kept):
                rest = f"They are in {section.rest_in or self.rest_in}."
                kept.append(f"- **Left out for length: {counted(left_out, 'line')}.** {rest}")
            items_by_title[section.title] = kept
        parts = [head]
        for section in sections:
            if kept := items_by_title[section.title]:
                parts.append(f"## {section.title}\n\n" + "\n".join(kept))
        return "\n\n".join(parts) + "\n"

    def breaches(self, by_host: Mapping[str, Sequence[DescribedBreach]]) -> Iterator[str]:
        return self.with_places(
            (as_code(breach.sentence), breach.namespace_name, host)
            for host, breaches in by_host.items()
            for breach in breaches
        )

    def changes(
        self, by_host: Mapping[str, Sequence[StoredChange]], sentences: Sentences, now: datetime, *, takes_away: bool
    ) -> Iterator[str]:
        return self.with_places(
            (
                change_in_words(change, part, sentences, now, as_code, _in_bold) + because(part.reason),
                change.namespace_name,
                host,
            )
            for host, changes in by_host.items()
            for change in changes
            for part in change.parts()
            if part.takes_away == takes_away
        )

    def with_hosts(self, by_host: Mapping[str, Iterable[str]]) -> Iterator[str]:
        hosts = grouped((line, host) for host, lines in by_host.items() for line in dict.fromkeys(lines))
        return (f"{self._as_nearly_all(names) or self.names(names)}: {line}" for line, names in hosts.items())

    def with_places(self, findings: Iterable[tuple[str, str, str]]) -> Iterator[str]:
        """Says each sentence once, with its places. A finding is a sentence, its namespace and its host."""
        for sentence, places in sorted(places_by_finding(findings).items()):
            yield self.in_places(sentence, [self.place(self.names(place.namespaces), place.hosts) for place in places])

    def in_places(self, sentence: str, places: list[str]) -> str:
        if len(places) == 1:
            return f"{sentence} in {places[0]}"
        if len(places) > _MOST_NAMES:
            places = [*places[:_MOST_NAMES], f"{len(places) - _MOST_NAMES:,} more places, listed in {self.rest_in}"]
        return sentence + "".join(f"\n  - in {place}" for place in places)

    def notes(self, messages: Sequence[str], namespaces: Sequence[NamespaceRun]) -> list[str]:
        """One host's messages, and its namespaces that no entry covers."""
        notes = list(map(as_code, messages))
        if uncovered := [run.namespace.name for run in namespaces if not run.is_covered]:
            notes.append(f"Not covered by any entry: {self.names(uncovered)}")
        return notes

    def names(self, names: Iterable[str]) -> str:
        return self.listed(list(map(as_code, names)))

    def listed(self, items: Sequence[str]) -> str:
        return truncated_list(items, self.rest_in, _MOST_NAMES)

    def place(self, namespaces: str, hosts: Sequence[str]) -> str:
        many = f"{len(hosts):,} tenants: " if len(hosts) > 2 else ""
        return f"{namespaces} of {self._as_nearly_all(hosts) or many + self.names(hosts)}"

    def _as_nearly_all(self, hosts: Sequence[str]) -> str | None:
        return as_nearly_all(hosts, self.everyone, self.all_of_them, as_code)


def _fitting(lines: Iterable[str], room: float) -> list[str]:
    kept = []
    for line in lines:
        size = _size_of_line(line)
        if size <= room:
            kept.append(line)
            room -= size
    return kept


def _size_of_line(line: str) -> int:
    return len(line.encode()) + len("\n")


def _in_bold(text: str) -> str:
    return f"**{text}**"
