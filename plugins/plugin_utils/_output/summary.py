# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The lines that end a run: which tenants are in line, changed or failed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ...module_utils._base import times
from ...module_utils._base.grouping import grouped
from ...module_utils._base.messages import Level, Message, texts
from ...module_utils._base.text import MOST_NAMES, counted, truncated_list
from ...module_utils._model.stored_change import StoredChange
from ...module_utils._tasks.host_run import HostRun, NamespaceRun
from .places import Places, as_nearly_all, places_by_finding
from .sentences import DRIFT, Sentences, change_in_words

_FEW = 3
_AUDIT_REPORT = "the report of cds.access.audit"


@dataclass
class Summary:
    """The few lines that end a playbook's run, and the same as a statistic."""

    lines: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)  # cds_summary
    published: dict[str, Any] = field(default_factory=dict)  # further statistics
    errors: list[Message] = field(default_factory=list)  # They fail the run as a whole, after its lines are shown.


class Words(NamedTuple):
    """What a playbook calls things in its summary."""

    unchanged: str
    changed: str | None = None
    sentences: Sentences | None = None  # for its changes
    is_pending: bool = False  # The changes are still to be made, so they are drift.
    hosts_in: str = "the recap"  # where a list of tenants that is cut short goes on
    changes_in: str = "the output of --diff"
    coverage_in: str | None = None  # None leaves out which namespaces were checked.
    is_audit: bool = False  # Drift counts even in a tenant or a namespace that fails.
    names_missing_roles: bool = True  # False if the playbook has its own words for them


class _Outcomes(NamedTuple):
    """The hosts' runs by how they ended. A run may be in several of these."""

    finished: list[HostRun[object]]
    failed: list[HostRun[object]]
    changed: list[HostRun[object]]
    in_doubt: list[HostRun[object]]
    with_drift_left: list[HostRun[object]]
    unchanged: list[HostRun[object]]


def summarize_tenants(runs: Sequence[HostRun[object]], words: Words, text: SummaryText) -> Summary:
    outcomes = _outcomes(runs, words)
    lines = text.counted_hosts(words.unchanged, outcomes.unchanged) or [f"{words.unchanged}: 0"]
    lines += text.counted_hosts("Pinned by an export", [run for run in outcomes.finished if run.is_pinned])
    if outcomes.in_doubt:
        doubts = text.by_message((doubt, run.host) for run in outcomes.in_doubt for doubt in run.doubts)
        lines += [f"In doubt: {len(outcomes.in_doubt)}", *cut_lines(doubts, "the warnings above")]
    if words.changed:
        lines.append(f"{words.changed}: {text.share(outcomes.changed)}")
        lines += cut_lines(_changes(outcomes.changed, words, text), words.changes_in)
    if outcomes.with_drift_left:
        drift = _in_words(
            outcomes.with_drift_left,
            lambda namespace: namespace.left,
            DRIFT,
            replace(text, namespaces_in=_AUDIT_REPORT),
        )
        lines.append(f"Left as drift: {text.share(outcomes.with_drift_left)}")
        lines += cut_lines(drift, _AUDIT_REPORT)
    # A failure is never cut, since this is the one place that gives it in full.
    failures = text.by_message((line, run.host) for run in outcomes.failed for line in _failure_lines(run))
    lines += [f"Failed: {text.share(outcomes.failed)}", *failures]
    lines += text.limit_lines
    if words.names_missing_roles:
        lines += _missing_roles(runs)
    lines += _coverage(outcomes.finished, words, text)
    facts = {
        "verdict": _verdict(outcomes, words),
        "tenants": len(text.everyone),
        "unchanged": len(outcomes.unchanged),
        "changed": len(outcomes.changed),
        "in_doubt": len(outcomes.in_doubt),
        "unconfirmed": sum(map(_has_unconfirmed_write, runs)),
        "failed": len(outcomes.failed),
    }
    return Summary(lines, facts)


@dataclass(frozen=True)
class SummaryText:
    everyone: Sequence[str]  # also the hosts that have no part in the run
    rest_in: str
    limit: str | None = None
    fleet_size: int = 0
    namespaces_in: str | None = None  # where a list of namespaces goes on, if not in `rest_in`

    @property
    def limit_lines(self) -> list[str]:
        if not self.limit:
            return []
        return [f"Only --limit {self.limit}: {len(self.everyone)} of {counted(self.fleet_size, 'tenant')}"]

    def hosts(self, hosts: Sequence[str]) -> str:
        all_of_them = "every tenant in the limit" if self.limit else "every tenant"
        return as_nearly_all(hosts, self.everyone, all_of_them) or truncated_list(hosts, self.rest_in)

    def share(self, runs: Sequence[object]) -> str:
        return f"{len(runs)} of {len(self.everyone)}" if runs else "0"

    def counted_hosts(self, title: str, runs: Sequence[HostRun[object]]) -> list[str]:
        if not runs:
            return []
        hosts = self.hosts([run.host for run in runs])
        return [f"{title}: {len(runs)} ({hosts})"]

    def by_message(self, messages_and_hosts: Iterable[tuple[str, str]]) -> list[str]:
        hosts_by_message = grouped(dict.fromkeys(messages_and_hosts))
        return [f"  {self.hosts(hosts)}: {message}" for message, hosts in hosts_by_message.items()]

    def most_common_first(self, places: Mapping[str, list[Places]]) -> list[str]:
        """`places` says where each sentence holds."""

        def host_count(sentence: str) -> int:
            return sum(len(place.hosts) for place in places[sentence])

        in_order = sorted(places, key=lambda sentence: (-host_count(sentence), sentence))
        return [line for sentence in in_order for line in self._by_place(sentence, places[sentence])]

    def _by_place(self, sentence: str, places: list[Places]) -> list[str]:
        if len(places) > _FEW:  # Each tenant has its own names for its namespaces.
            hosts = list(dict.fromkeys(host for place in places for host in place.hosts))
            count = sum(len(place.namespaces) * len(place.hosts) for place in places)
            places = [Places([f"{counted(count, 'namespace')} such as {places[0].namespaces[0]}"], hosts)]
        rest_in = self.namespaces_in or self.rest_in
        return [
            f"  {sentence}, in {truncated_list(place.namespaces, rest_in)}: {self.hosts(place.hosts)}"
            for place in places
        ]


def cut_lines(lines: list[str], rest_in: str) -> list[str]:
    kept = lines[:MOST_NAMES]
    if len(lines) > MOST_NAMES:
        kept.append(f"  and {len(lines) - MOST_NAMES:,} more in {rest_in}")
    return kept


def _outcomes(runs: Sequence[HostRun[object]], words: Words) -> _Outcomes:
    finished = [run for run in runs if not run.failure]
    failed = [run for run in runs if run.failure]
    changed = [run for run in runs if _counts_as_changed(run, words)]
    in_doubt = [run for run in finished if run.doubts]
    with_drift_left = [run for run in finished if any(namespace.left for namespace in run.namespaces)]
    listed_elsewhere = {run.host for run in changed + in_doubt + with_drift_left}
    unchanged = [run for run in finished if run.host not in listed_elsewhere and not run.is_listed_apart]
    return _Outcomes(finished, failed, changed, in_doubt, with_drift_left, unchanged)


def _counts_as_changed(run: HostRun[object], words: Words) -> bool:
    if run.is_changed:
        return True
    # A tenant that fails is not in the plan, but to an audit its drift is still drift.
    return bool(run.is_drifted) and (words.is_audit or not run.failure)


def _verdict(outcomes: _Outcomes, words: Words) -> str:
    if outcomes.failed:
        return "error"
    if outcomes.with_drift_left or (words.is_pending and outcomes.changed):
        return "drifted"
    return "in_line"


def _has_unconfirmed_write(run: HostRun[object]) -> bool:
    return any(namespace.is_unconfirmed for namespace in run.namespaces)


def _failure_lines(run: HostRun[object]) -> list[str]:
    """Each doubt has a line of its own."""
    errors = texts(Level.ERROR, run.messages)
    doubts = [error for error in errors if error in run.doubts]
    others = [error for error in errors if error not in run.doubts]
    return [*doubts, " ".join(others)]


def _changes(runs: Sequence[HostRun[object]], words: Words, text: SummaryText) -> list[str]:
    if not words.sentences:
        return [f"  {run.host}: {run.path}" for run in runs]

    def changes_of(namespace: NamespaceRun) -> Sequence[StoredChange]:
        is_refused = namespace.error and words.is_pending and not words.is_audit
        return () if is_refused else namespace.changes

    lines = []
    if words.is_pending:
        breaches = ((breach.sentence, breach.namespace_name, run.host) for run in runs for breach in run.breaches)
        lines = text.most_common_first(places_by_finding(breaches))
    return lines + _in_words(runs, changes_of, words.sentences, text)


def _in_words(
    runs: Sequence[HostRun[object]],
    changes_of: Callable[[NamespaceRun], Sequence[StoredChange]],
    sentences: Sentences,
    text: SummaryText,
) -> list[str]:
    """The rights that should be or were taken away come first."""
    now = times.now()
    taken_away = []
    given = []
    for run in runs:
        for namespace in run.namespaces:
            for change in changes_of(namespace):
                for part in change.parts():
                    finding = (change_in_words(change, part, sentences, now), namespace.label, run.host)
                    if part.takes_away:
                        taken_away.append(finding)
                    else:
                        given.append(finding)
    return text.most_common_first(places_by_finding(taken_away)) + text.most_common_first(places_by_finding(given))


def _missing_roles(runs: Sequence[HostRun[object]]) -> list[str]:
    counts = Counter(role for run in runs for role in run.missing_roles or ())
    roles = [f"{role} in {counted(count, 'tenant')}" for role, count in counts.most_common()]
    if not roles:
        return []
    return [f"Optional roles that are missing: {truncated_list(roles, 'the results')}"]


def _coverage(runs: Sequence[HostRun[object]], words: Words, text: SummaryText) -> list[str]:
    """The service leaves out what the client may not read, so a verdict holds only for the namespaces named."""
    rest_in = words.coverage_in
    if not rest_in or not runs:
        return []
    uncovered_first = sorted(runs, key=lambda run: all(namespace.is_covered for namespace in run.namespaces))
    lines = text.by_message((_checked_namespaces(run, rest_in), run.host) for run in uncovered_first)
    return ["Namespaces checked:", *cut_lines(lines, rest_in)]


def _checked_namespaces(run: HostRun[object], rest_in: str) -> str:
    names_by_title = {
        "": [checked.namespace.name for checked in run.namespaces if checked.is_covered],
        "not covered: ": [checked.namespace.name for checked in run.namespaces if not checked.is_covered],
        "not Active: ": [namespace.name for namespace in run.skipped],
        "out of scope: ": [namespace.name for namespace in run.out_of_scope],
    }
    parts = [title + truncated_list(names, rest_in) for title, names in names_by_title.items() if names]
    return "; ".join(parts) or "none"
