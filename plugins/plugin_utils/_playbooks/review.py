# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.review"""

from __future__ import annotations

from typing import Any

from ....module_utils._model.rights import Rights
from ....module_utils._tasks.access import parse_rights
from ....module_utils._tasks.options import FLEET
from ....module_utils._tasks.task import Result
from ..._ansible import command_line
from ..._reports.review import FleetReview
from ..._reports.review_files import write_review
from ..._reports.summary import HostRun, Summary
from ..job import Job, Opening
from ..specs import CONNECTION, PREFIX, SCOPE
from ..variables import Variables

_NOTHING_REVIEWED = f"No namespace was reviewed. Check {PREFIX}namespaces and {PREFIX}exclude_namespaces."


class _Summary(Summary):
    def lines(self, shared_error: str | None = None) -> list[str]:
        """A review changes nothing, so it has no count of changes."""
        return [line for line in super().lines(shared_error) if line != f"{self.changed_word}: 0"]


class Review(Job):
    name = "review"
    step = "review"
    role_variables = (*CONNECTION, *SCOPE)

    def open(self) -> Opening:
        _rights(self.fleet.setter_of("cds_review_rights"))  # A slip in it is said once, not for each tenant.
        return Opening()

    def options(self, variables: Variables) -> dict[str, Any]:
        return {"namespaces": "*", **super().options(variables), FLEET: {"rights": _rights(variables)}}

    def after(self, variables: Variables, run: HostRun) -> Result:
        run.details["scope"] = {"namespaces": "*", **variables.options(SCOPE)}
        if run.failure:
            return run.result
        if not run.namespaces:
            return {**run.result, "failed": True, "msg": _NOTHING_REVIEWED}
        if gaps := run.result["gaps"]:
            run.details["fails_for_gaps"] = True
            return {**run.result, "failed": True, "msg": " ".join(["The review is incomplete.", *gaps])}
        return run.result

    def close(self, runs: list[HostRun], notes: dict[str, Any]) -> Summary:
        review = FleetReview.of(runs, command_line.limit())
        summary = _Summary(runs, "Reviewed", "Changed", rest_in="the review", coverage_in="the review")
        summary.facts |= {"verdict": review.verdict, **review.totals}
        with summary.catching():
            summary.ending.append(f"Review: {write_review(review, self.fleet.folder('cds_report_dir'))}")
        return summary

    def abandon(self, error: str) -> None:
        write_review(FleetReview.of([], command_line.limit(), error), self.fleet.folder("cds_report_dir"))


def _rights(variables: Variables) -> Rights:
    return parse_rights(variables.setting("cds_review_rights"), "cds_review_rights")
