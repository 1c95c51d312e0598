# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.review: list who has access in each tenant, and write the review."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from ....module_utils._base.errors import collecting, raise_errors
from ....module_utils._base.grouping import grouped
from ....module_utils._base.messages import Level, at_level, with_doubts_as
from ....module_utils._base.text import counted, quoted
from ....module_utils._model.rights import EVERY_BIT, Rights
from ....module_utils._planning.baseline import Baseline
from ....module_utils._planning.lookup import Lookup
from ....module_utils._planning.rules import resolve_rules
from ....module_utils._tasks.host_run import HostRun
from ....module_utils._tasks.survey import survey
from ....module_utils._tasks.task import Task
from ..._ansible import command_line
from ..._baseline.host_baseline import read_restrictions
from ..._baseline.inventory_files import unparsed_sources
from ..._baseline.specs import CONNECTION, RESTRICTIONS, SCOPE, STRICT
from ..._baseline.variables import Variables
from ..._output.atomic_write import Readers, replace_file
from ..._output.summary import Summary, Words
from ..._runner.playbook import Preparation, TenantPlaybook
from .breaches import HolderBreach, holder_breaches
from .json_file import json_pieces
from .page import to_html
from .report import FleetReview, ReviewDetails
from .spreadsheet import csv_pieces


class Review(TenantPlaybook[None, ReviewDetails]):
    role_variables = (*CONNECTION, *SCOPE, *RESTRICTIONS)
    extra_variables = (STRICT,)
    option_defaults: ClassVar = {"namespaces": "*"}
    keeps_to_standing_blocks = False
    words = Words("Reviewed", hosts_in="the review", coverage_in="the review")

    def prepare(self) -> Preparation[None]:
        self.fleet.setting("cds_review_rights")  # A mistake in it stops the run before any request.
        return Preparation()

    def baseline(self, variables: Variables, params: Mapping[str, Any]) -> Baseline:
        inventory = self.fleet.context.inventory
        restrictions = read_restrictions(variables, inventory, params)
        unparsed = unparsed_sources(inventory)
        other_messages = [message for message in restrictions.messages if message not in unparsed]
        return replace(restrictions, messages=other_messages + with_doubts_as(Level.GAP, unparsed))

    def run_host(self, task: Task, given: None) -> HostRun[ReviewDetails]:
        variables = self.fleet.variables(task.host)
        is_strict = bool(task.baseline.rules) and variables.get(STRICT) is True
        wanted = variables.get("cds_review_rights") or EVERY_BIT
        return self.fleet.run(task, partial(review_tenant, wanted=wanted, is_strict=is_strict))

    def add_to_summary(self, summary: Summary, runs: list[HostRun[ReviewDetails]], prepared: Preparation[None]) -> None:
        review = FleetReview.of(runs, command_line.limit())
        summary.facts |= {"verdict": review.verdict, **review.totals}
        with collecting(summary.errors):
            summary.lines.append(f"Review: {write_review(review, self.fleet.folder('cds_report_dir'))}")

    def abandon(self, error: str) -> None:
        write_review(FleetReview.of([], command_line.limit(), error), self.fleet.folder("cds_report_dir"))


def review_tenant(task: Task, wanted: Rights, *, is_strict: bool) -> HostRun[ReviewDetails]:
    """Lists who has access in one tenant. Of the baseline, only the `never` rules count."""
    raise_errors(task.baseline.messages)
    surveyed = survey(task, wanted)
    roles = task.tenant.roles
    lookup = Lookup(roles, surveyed.scope, task.baseline.optional_roles)
    never_rules = [rule for rule in task.baseline.rules if not rule.is_only]
    rules = resolve_rules(never_rules, lookup, named=())
    if is_strict:  # A rule with a typo finds nobody.
        task.messages += with_doubts_as(Level.GAP, lookup.messages)
    else:
        task.messages += lookup.messages
    breaches: list[HolderBreach] = []
    for namespace, acl in surveyed.acls.items():
        breaches += holder_breaches(surveyed.population, roles, namespace, acl.grants, rules[namespace])
    if not surveyed.scope.chosen:
        task.fail("No namespace was reviewed. Check `namespaces` and `exclude_namespaces`.")
    if not task.has_failed:
        _fail_on_gaps(task)
        _fail_on_breaches(task, breaches)
    return replace(surveyed.run, details=ReviewDetails(surveyed.roster, breaches))


def _fail_on_gaps(task: Task) -> None:
    if gaps := at_level(Level.GAP, task.messages):
        task.fail("The review is incomplete.")
        task.messages += [replace(gap, level=Level.ERROR) for gap in gaps]


def _fail_on_breaches(task: Task, breaches: list[HolderBreach]) -> None:
    holders_by_rule = grouped((breach.rule, breach.holder) for breach in breaches)
    for rule in sorted(holders_by_rule):
        distinct = {(holder.kind, holder.id) for holder in holders_by_rule[rule]}
        task.fail(f"The rule {quoted(rule)} is broken by {counted(len(distinct), 'holder')}, named in the review.")


def write_review(review: FleetReview, directory: Path) -> Path:
    """Returns the path of the page."""
    files = {"review.html": to_html(review), "review.json": json_pieces(review), "review.csv": csv_pieces(review)}
    for name, text in files.items():
        replace_file(directory / name, text, "cds_report_dir", readers=Readers.OWNER)
    return directory / "review.html"
