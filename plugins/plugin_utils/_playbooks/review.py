# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.review: list who has access in each tenant, and write the review."""

from __future__ import annotations

from collections import Counter
from functools import partial

from ...module_utils._base.text import counted, quoted
from ...module_utils._model.rights import Rights
from ...module_utils._tasks.access import Reviewed, parse_wanted_rights, review
from .._ansible import command_line
from .._baseline.host_baseline import read_rules
from .._baseline.specs import CONNECTION, PREFIX, RULES, SCOPE
from .._baseline.variable_warnings import concerns_about, unparsed_sources
from .._baseline.variables import Variables
from .._reports.host_run import HostRun
from .._reports.review import FleetReview
from .._reports.review_files import write_review
from .._reports.summary import Summary, Words, summarize_tenants
from .host import Host, with_result
from .playbook import Preparation, TenantPlaybook

_WORDS = Words("Reviewed", hosts_in="the review", coverage_in="the review")
_NOTHING_REVIEWED = f"No namespace was reviewed. Check {PREFIX}namespaces and {PREFIX}exclude_namespaces."


class Review(TenantPlaybook[None, Reviewed]):
    name = "review"
    role_variables = (*CONNECTION, *SCOPE, *RULES)

    def prepare(self) -> Preparation[None]:
        # A mistake in it stops the run before any request.
        _wanted_rights(self.fleet.variables_with("cds_review_rights"))
        return Preparation()

    def run_host(self, host: Host, given: None) -> HostRun[Reviewed]:
        unparsed = unparsed_sources(host.context.inventory)
        host.concerns = concerns_about(host.variables, host.context.inventory, RULES)
        host.concerns.doubts[:] = [doubt for doubt in host.concerns.doubts if doubt not in unparsed]
        rules = read_rules(host.variables)
        is_strict = bool(rules.rules) and host.variables.get(f"{PREFIX}strict") is True
        work = partial(review, wanted=_wanted_rights(host.variables), baseline=rules, is_strict=is_strict)
        run = host.run(work, host.params((*CONNECTION, *SCOPE), {"namespaces": "*"}))
        if run.failure or not run.details:
            return run
        if not run.namespaces:
            return with_result(run, failed=True, msg=_NOTHING_REVIEWED)
        gaps = [*run.result["gaps"], *unparsed]
        holders = {(it["rule"], it["holder"]["kind"], it["holder"]["id"]) for it in run.details.breaches}
        problems = ["The review is incomplete.", *gaps] if gaps else []
        problems += [
            f"The rule {quoted(rule)} is broken by {counted(count, 'holder')}, named in the review."
            for rule, count in sorted(Counter(rule for rule, _kind, _id in holders).items())
        ]
        return with_result(run, failed=True, msg=" ".join(problems), gaps=gaps, complete=not gaps) if problems else run

    def summarize(self, runs: list[HostRun[Reviewed]], prepared: Preparation[None]) -> Summary:
        fleet_review, summary = FleetReview.of(runs, command_line.limit()), summarize_tenants(runs, _WORDS)
        summary.facts |= {"verdict": fleet_review.verdict, **fleet_review.totals}
        with summary.catching():
            summary.lines.append(f"Review: {write_review(fleet_review, self.fleet.folder('cds_report_dir'))}")
        return summary

    def abandon(self, error: str) -> None:
        write_review(FleetReview.of([], command_line.limit(), error), self.fleet.folder("cds_report_dir"))


def _wanted_rights(variables: Variables) -> Rights:
    return parse_wanted_rights(variables.setting("cds_review_rights"), "cds_review_rights")
