# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The few lines that end a playbook's run, and the same as a statistic."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...module_utils._base import times
from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import MOST_NAMES, counted, truncated_list
from ...module_utils._tasks.findings import Findings
from .grouping import Place, Sentences, change_in_words, hosts_by_thing, places_by_thing
from .host_run import HostRun

_FEW = 3


@dataclass
class Summary:
    lines: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)  # cds_summary
    published: dict[str, Any] = field(default_factory=dict)  # further statistics
    error: str | None = None  # It fails the run as a whole.

    @contextmanager
    def catching(self) -> Iterator[None]:
        """A file that cannot be written fails the run, but the summary is still shown."""
        try:
            yield
        except CdsError as error:
            self.error = str(error)


class Words(NamedTuple):
    """What a playbook calls things in its summary."""

    unchanged: str
    changed: str | None = None
    sentences: Sentences | None = None  # for its changes
    is_pending: bool = False  # The changes are still to be made, so they are drift.
    hosts_in: str = "the recap"  # where a list of tenants that is cut short goes on
    changes_in: str = "the output of --diff"
    coverage_in: str | None = None  # None leaves out which namespaces were checked.


def summarize_tenants(runs: Sequence[HostRun[object]], words: Words) -> Summary:
    worked_on = [run for run in runs if not run.result.get("skipped")]
    fine = [run for run in worked_on if not run.failure]
    changed = [run for run in fine if run.result.get("changed") or run.result.get("drifted")]
    in_doubt = [run for run in fine if run.doubts]
    others = {run.host for run in changed + in_doubt}
    groups = {
        "unchanged": [run for run in fine if run.host not in others],
        "changed": changed,
        "in_doubt": in_doubt,
        "unconfirmed": [run for run in worked_on if any(it.get("unconfirmed") for it in run.namespaces.values())],
        "failed": [run for run in worked_on if run.failure],
    }
    text = SummaryText([run.host for run in runs], words.hosts_in)
    lines = text.counted_hosts(words.unchanged, groups["unchanged"]) or [f"{words.unchanged}: 0"]
    lines += text.counted_hosts("Pinned by an export", [run for run in fine if run.is_pinned])
    if in_doubt:
        doubts = text.by_message((doubt, run.host) for run in in_doubt for doubt in run.doubts)
        lines += [f"In doubt: {len(in_doubt)}", *cut_lines(doubts, "the warnings above")]
    if words.changed:
        lines += [
            f"{words.changed}: {text.share(changed)}",
            *cut_lines(_changes(changed, words, text), words.changes_in),
        ]
    # A failure is never cut, since this is the one place that gives it in full.
    lines += [f"Failed: {text.share(groups['failed'])}"]
    lines += text.by_message((run.failure, run.host) for run in worked_on if run.failure)
    lines += _missing_roles(runs) + _coverage(fine, words, text)
    verdict = "error" if groups["failed"] else "drifted" if words.is_pending and changed else "in_line"
    return Summary(lines, {"verdict": verdict, "tenants": len(runs), **{name: len(it) for name, it in groups.items()}})


@dataclass(frozen=True)
class SummaryText:
    everyone: Sequence[str]
    rest_in: str

    def hosts(self, hosts: Sequence[str]) -> str:
        others = set(self.everyone).difference(hosts) if len(hosts) >= len(self.everyone) - _FEW else self.everyone
        if len(hosts) > _FEW >= len(others):
            return "every tenant" + (f" but {', '.join(sorted(others))}" if others else "")
        return truncated_list(hosts, self.rest_in)

    def share(self, runs: Sequence[object]) -> str:
        return f"{len(runs)} of {len(self.everyone)}" if runs else "0"

    def counted_hosts(self, title: str, runs: Sequence[HostRun[object]]) -> list[str]:
        return [f"{title}: {len(runs)} ({self.hosts([run.host for run in runs])})"] if runs else []

    def by_message(self, found: Iterable[tuple[str, str]]) -> list[str]:
        return [f"  {self.hosts(hosts)}: {message}" for message, hosts in hosts_by_thing(found).items()]

    def by_place(self, sentence: str, places: list[Place]) -> list[str]:
        if len(places) > _FEW:  # Each tenant has its own names for its namespaces.
            hosts = list(dict.fromkeys(host for place in places for host in place.hosts))
            count = sum(len(place.namespaces) * len(place.hosts) for place in places)
            return [f"  {sentence}, in {counted(count, 'namespace')} such as {places[0][0][0]}: {self.hosts(hosts)}"]
        return [
            f"  {sentence}, in {truncated_list(names, self.rest_in)}: {self.hosts(hosts)}" for names, hosts in places
        ]


def cut_lines(lines: list[str], rest_in: str) -> list[str]:
    more = [f"  and {len(lines) - MOST_NAMES:,} more in {rest_in}"] if len(lines) > MOST_NAMES else []
    return lines[:MOST_NAMES] + more


def _changes(runs: Sequence[HostRun[object]], words: Words, text: SummaryText) -> list[str]:
    """Breaches first, then the rights that should be or were taken away, each by the number of its tenants."""
    if not words.sentences:
        return [f"  {run.host}: {run.result['path']}" for run in runs]
    now, found = times.now(), []
    for run in runs:
        findings, namespaces = run.details if isinstance(run.details, Findings) else Findings(), run.namespaces
        found += [((0, it.sentence), it.namespace_name, run.host) for it in findings.breaches if words.is_pending]
        for change in findings.changes:
            name = change.namespace_name + " (unconfirmed)" * namespaces[change.namespace_id].get("unconfirmed", False)
            found += [
                ((1 if part.takes_away else 2, change_in_words(change, part, words.sentences, now)), name, run.host)
                for part in change.parts()
            ]
    places = places_by_thing(found)
    in_order = sorted(places, key=lambda it: (it[0], -sum(len(place.hosts) for place in places[it]), it[1]))
    return [line for thing in in_order for line in text.by_place(thing[1], places[thing])]


def _missing_roles(runs: Sequence[HostRun[object]]) -> list[str]:
    counts = Counter(role for run in runs for role in run.result.get("missing_optional_roles", ()))
    roles = [f"{role} in {counted(count, 'tenant')}" for role, count in counts.most_common()]
    return [f"Optional roles that are missing: {truncated_list(roles, 'the results')}"] if roles else []


def _coverage(runs: Sequence[HostRun[object]], words: Words, text: SummaryText) -> list[str]:
    """The service leaves out what the client may not read, so a verdict holds only for the namespaces named."""
    if not (rest_in := words.coverage_in) or not runs:
        return []

    def checked(run: HostRun[object]) -> str:
        found = run.namespaces.values()
        parts = {
            "": [namespace["name"] for namespace in found if not namespace.get("not_covered")],
            "not covered: ": [namespace["name"] for namespace in found if namespace.get("not_covered")],
            "not Active: ": list(run.result.get("skipped_names", {}).values()),
            "out of scope: ": list(run.out_of_scope.values()),
        }
        return "; ".join(title + truncated_list(names, rest_in) for title, names in parts.items() if names) or "none"

    uncovered_first = sorted(runs, key=lambda run: not any(it.get("not_covered") for it in run.namespaces.values()))
    return [
        "Namespaces checked:",
        *cut_lines(text.by_message((checked(it), it.host) for it in uncovered_first), rest_in),
    ]
