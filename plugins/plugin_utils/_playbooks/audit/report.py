# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The audit's report: drift.json, and the pages and the spreadsheet that are made from it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from ....module_utils._base import times
from ....module_utils._base.grouping import grouped
from ....module_utils._tasks.host_run import HostRun
from ..._output.atomic_write import replace_file
from ..._output.baseline_description import (
    BaselineDescription,
    ExceptionRemark,
    ListedException,
    RunningLoan,
    running_loans_of,
)
from ..._output.due_dates import is_near
from ..._output.exception_status import Effect, ExceptionKey, FindUnchecked, count_in_force, joined
from ..._output.places import joined_scope
from ..._output.spreadsheet import csv_lines
from ..._output.web_page import render
from .json_file import breaches_in, describe_exception, describe_loan, describe_tenants, totals_of, verdict_on
from .markdown import to_markdown
from .spreadsheet import COLUMNS, csv_rows

_FORMAT_VERSION = 1


@dataclass(frozen=True)
class DriftReport:
    runs: Sequence[HostRun[BaselineDescription]]
    limit: str | None = None
    error: str | None = None  # It kept the audit from starting.
    find_unchecked: FindUnchecked | None = None

    @cached_property
    def loans(self) -> list[RunningLoan]:
        loans = running_loans_of(sorted(self.runs, key=lambda run: run.host))
        return sorted(loans, key=lambda running: running.loan.expires)

    @cached_property
    def exceptions(self) -> dict[ListedException, list[str]]:
        """Each exception, with the hosts that have it."""
        return grouped(
            (exception, host) for host, standing in self._standing_by_host.items() for exception in standing.exceptions
        )

    @cached_property
    def effects(self) -> dict[ExceptionKey, Effect]:
        by_host = {host: standing.effects for host, standing in self._standing_by_host.items()}
        return joined(by_host, self.find_unchecked)

    @cached_property
    def document(self) -> dict[str, Any]:
        """The content of drift.json."""
        tenants = describe_tenants(self.runs)
        return {
            "format_version": _FORMAT_VERSION,
            "generated_at": times.stamp(times.now()),
            "verdict": "error" if self.error else verdict_on(tenants),
            "error": self.error,
            "scope": {**joined_scope(self.runs), "limit": self.limit},
            "totals": totals_of(tenants),
            "breaches": breaches_in(tenants),
            "exceptions": [
                describe_exception(exception, self._remarks(exception, hosts), self.effects[exception.typed])
                for exception, hosts in self.exceptions.items()
            ],
            "loans": [describe_loan(loan) for loan in self.loans],
            "tenants": tenants,
        }

    def write(self, directory: Path) -> Path:
        """Returns the path of the page."""
        document = self.document
        rows = (row | {"checked_at": document["generated_at"]} for row in csv_rows(document))
        files = {
            "drift.json": json.dumps(document, indent=2) + "\n",
            "drift.csv": csv_lines(COLUMNS, rows),
            "drift.md": to_markdown(
                document, self.runs, self.loans, self._exceptions_due_first, count_in_force(self.effects)
            ),
            "drift.html": self._to_html(),
        }
        for name, text in files.items():
            replace_file(directory / name, text, "cds_report_dir")
        return directory / "drift.html"

    def _to_html(self) -> str:
        hosts_by_baseline = grouped(
            (tuple(standing.baseline), host) for host, standing in self._standing_by_host.items() if standing.baseline
        )
        for_people = {
            "scope": self.document["scope"] | joined_scope(self.runs, by_name=True),
            "loans": self.loans,
            "is_near": partial(is_near, now=times.now()),
            "exceptions": self._exceptions_due_first,
            "blocks": grouped(
                (role, host)
                for host, standing in self._standing_by_host.items()
                for role in standing.blocked
                if role.origin
            ),
            "due_count": len({exception.typed for exception in self.exceptions if exception.due}),
            "notes_at_exceptions": {
                note for standing in self._standing_by_host.values() for note in standing.due_at_exceptions
            },
            "baselines": hosts_by_baseline.items(),
        }
        return render(Path(__file__).with_name("drift.html.j2"), self.document | for_people)

    def _remarks(self, exception: ListedException, hosts: list[str]) -> dict[str, Sequence[ExceptionRemark]]:
        if not exception.is_checked:
            return dict.fromkeys(hosts, ())
        return {host: self._standing_by_host[host].remarks.get(exception.typed, ()) for host in hosts}

    @cached_property
    def _exceptions_due_first(self) -> list[dict[str, Any]]:
        marked = [
            described
            | {"due": exception.due, "has_loan_ending": exception.has_loan_ending, "place": str(exception.typed)}
            for exception, described in zip(self.exceptions, self.document["exceptions"], strict=True)
        ]
        due = sorted((item for item in marked if item["due"]), key=lambda item: item["review_by"])
        return [*due, *(item for item in marked if not item["due"])]

    @cached_property
    def _standing_by_host(self) -> dict[str, BaselineDescription]:
        return {run.host: run.details for run in sorted(self.runs, key=lambda run: run.host) if run.details}
