# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The few lines that end a playbook's run, and the same as a statistic."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ...module_utils._base import times
from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import printable

_MOST_NAMES = 10
NOT_REACHED = "The run did not reach this tenant. It failed or was skipped earlier: see the output above."


@dataclass(frozen=True)
class HostRun:
    """How one inventory host fared: its registered result, and the details that only reports need."""

    host: str
    result: dict[str, Any]
    details: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, host: str, spooled: list[Any] | None) -> HostRun:
        return cls(host, *spooled) if spooled else cls(host, {"failed": True, "msg": NOT_REACHED})

    @property
    def failure(self) -> str | None:
        return str(self.result.get("msg") or "The task failed.") if self.result.get("failed") else None

    @property
    def namespaces(self) -> dict[str, Any]:
        return dict(self.result.get("namespaces", {}))

    @property
    def namespace_names(self) -> dict[str, str]:
        """By id in lower case, for showing a selector that is an id."""
        names = {key: namespace["name"] for key, namespace in self.namespaces.items()}
        names |= self.result.get("skipped_names", {}) | self.details.get("out_of_scope", {})
        return {key.lower(): name for key, name in names.items()}

    @property
    def doubts(self) -> list[str]:
        return list(self.result.get("doubts", []))


@dataclass
class Summary:
    runs: list[HostRun]
    unchanged_word: str
    changed_word: str
    is_pending: bool = False  # The changes are still to be made, so they are drift.
    rest_in: str = "the recap"  # where a list of tenants that is cut short goes on
    coverage_in: str | None = None  # the same for each tenant's namespaces. None leaves them out.
    ending: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)  # for cds_summary
    published: dict[str, Any] = field(default_factory=dict)  # further statistics
    error: str | None = None  # It fails the run as a whole.

    def __post_init__(self) -> None:
        runs = [run for run in self.runs if not run.result.get("skipped")]
        fine = [run for run in runs if not run.failure]
        self.failed = [run for run in runs if run.failure]
        self.changed = [run for run in fine if run.result.get("changed") or run.result.get("drifted")]
        self.in_doubt = [run for run in fine if run.doubts]
        self.unconfirmed = [run for run in runs if any(it.get("unconfirmed") for it in run.namespaces.values())]
        others = {run.host for run in self.changed + self.in_doubt}
        self.unchanged = [run for run in fine if run.host not in others]

    @contextmanager
    def catching(self) -> Iterator[None]:
        """A file that cannot be written fails the run, but the summary is still shown."""
        try:
            yield
        except CdsError as error:
            self.error = str(error)

    def add_loans(self, loans: Sequence[Mapping[str, Any]]) -> None:
        self.facts["loans"] = len(loans)
        if loans:
            lines = [
                f"  until {times.in_words(loan['expires'])}: {loan['trustee']} in {loan['namespace']['name']} of "
                f"{loan['host']}" + (f" ({loan['reason']})" if loan["reason"] else "")
                for loan in loans
            ]
            self.ending += [f"Running loans: {len(loans)}", *_cut(lines, self.rest_in)]

    def statistic(self) -> dict[str, Any]:
        is_drifted = self.is_pending and self.changed
        groups = {
            "unchanged": self.unchanged,
            "changed": self.changed,
            "in_doubt": self.in_doubt,
            "unconfirmed": self.unconfirmed,
            "failed": self.failed,
        }
        return {
            "verdict": "error" if self.failed or self.error else "drifted" if is_drifted else "in_line",
            "tenants": len(self.runs),
            **{name: len(runs) for name, runs in groups.items()},
            **self.facts,
        }

    def lines(self, shared_error: str | None = None) -> list[str]:
        """`shared_error` failed every tenant, and is said once."""
        unchanged = truncated_list([run.host for run in self.unchanged], self.rest_in)
        lines = [f"{self.unchanged_word}: {len(self.unchanged)}" + (f" ({unchanged})" if unchanged else "")]
        if self.in_doubt:
            lines += [f"In doubt: {len(self.in_doubt)}"]
            lines += _cut([f"  {run.host}: {it}" for run in self.in_doubt for it in run.doubts], "the warnings above")
        lines += [f"{self.changed_word}: {len(self.changed)}"]
        lines += _cut([f"  {run.host}: {self._what_changed(run)}" for run in self.changed], self.rest_in)
        lines += [f"Failed: {len(self.failed)}"]
        lines += [f"  {shared_error}"] if shared_error else [f"  {run.host}: {run.failure}" for run in self.failed]
        return [printable(line) for line in (*lines, *self._coverage(), *self.ending)]

    def _what_changed(self, run: HostRun) -> str:
        changed = (namespace for namespace in run.namespaces.values() if namespace.get("changed"))
        names = [namespace["name"] + " (unconfirmed)" * namespace.get("unconfirmed", False) for namespace in changed]
        return run.result.get("path") or truncated_list(
            names, "the output of --diff" if self.rest_in == "the recap" else self.rest_in
        )

    def _coverage(self) -> list[str]:
        """The service leaves out what the client may not read, so a verdict holds only for the namespaces named."""
        if not (rest_in := self.coverage_in):
            return []
        hosts: dict[str, list[str]] = {}
        for run in self.runs:
            if not run.failure:
                found = run.namespaces.values()
                parts = {
                    "": [namespace["name"] for namespace in found if not namespace.get("not_covered")],
                    "not covered: ": [namespace["name"] for namespace in found if namespace.get("not_covered")],
                    "not Active: ": list(run.result.get("skipped_names", {}).values()),
                    "out of scope: ": list(run.details.get("out_of_scope", {}).values()),
                }
                text = "; ".join(words + truncated_list(names, rest_in) for words, names in parts.items() if names)
                hosts.setdefault(text or "none", []).append(run.host)
        texts = sorted(hosts, key=lambda text: "not covered: " not in text)
        lines = [f"  {truncated_list(hosts[text], rest_in)}: {text}" for text in texts]
        return ["Namespaces checked:", *_cut(lines, rest_in)] if lines else []


def truncated_list(names: Sequence[str], rest_in: str) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more in {rest_in}" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def _cut(lines: list[str], rest_in: str) -> list[str]:
    more = [f"  and {len(lines) - _MOST_NAMES:,} more in {rest_in}"] if len(lines) > _MOST_NAMES else []
    return lines[:_MOST_NAMES] + more


def by_name(selectors: Iterable[str], names: Mapping[str, str]) -> list[str]:
    return list(dict.fromkeys(names.get(selector.lower(), selector) for selector in selectors))
