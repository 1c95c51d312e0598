# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A plan for the person who approves it, short enough for a pull request's comment."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ....module_utils._base import times
from ....module_utils._base.grouping import grouped
from ....module_utils._base.text import counted
from ....module_utils._model.acl import Access
from ....module_utils._model.rights import to_prose
from ....module_utils._model.stored_change import StoredChange
from ....module_utils._tasks.host_run import HostRun
from ..._output.baseline_description import BaselineDescription, loan_lines, running_loans_of
from ..._output.exception_status import count_in_force, joined
from ..._output.markdown import Page, Section, as_code, because
from ..._output.places import joined_scope
from ..._output.sentences import TO_BE_MADE
from ..._runner.lifted_denies import LiftedDeny
from ..._stored.plan_file import PlannedTenant, StoredPlan
from .people import people_lines

_TITLE = "# Plan: software management access"
_AUDIT_REPORT = Page("the report of `cds.access.audit`")  # What stands is not in plan.json.


def no_plan(why: str) -> str:
    return f"{_TITLE}\n\n**There is no plan to apply.** {as_code(why)}\n"


def to_markdown(
    plan: StoredPlan,
    runs: Sequence[HostRun[BaselineDescription]] = (),
    refusal: str | None = None,
    lifted: Sequence[LiftedDeny] = (),
) -> str:
    """`runs` are those that the plan was made of. A refused plan has no plan.json to point to."""
    if refusal:
        page = _page_of(plan, "a plan with no `cds_max_removals`")
        head = f"{no_plan(refusal)}\n{_totals(plan)}"
    else:
        page = _page_of(plan, "`plan.json`")
        head = f"{_TITLE}\n\n{_totals(plan)}\n\n{_stamp(plan)}"
    lifts = Section("Denies of all rights that are lifted", _lifted(page, lifted), rank=0, share=0.3)
    return page.fitted(head, [lifts, *_sections(page, plan, runs)])


def _page_of(plan: StoredPlan, rest_in: str) -> Page:
    planned = [tenant.host for tenant in plan.tenants if not tenant.error]
    if len(planned) < len(plan.tenants):
        return Page(rest_in, planned, "every planned tenant")
    return Page(rest_in, planned, "every tenant in the limit" if plan.limit else "every tenant")


def _lifted(page: Page, lifted: Sequence[LiftedDeny]) -> Iterator[str]:
    for origin, denies in grouped((deny.origin.in_words(as_code), deny) for deny in lifted).items():
        findings = ((as_code(deny.change.trustee_name), deny.change.namespace_name, deny.host) for deny in denies)
        for line in page.with_places(findings):
            yield f"{line}\n  - {origin}"


def _sections(page: Page, plan: StoredPlan, runs: Sequence[HostRun[BaselineDescription]]) -> list[Section]:
    tenants = plan.tenants
    now = times.parse(plan.created_at, "created_at")
    breaches = {tenant.host: tenant.breaches for tenant in tenants}
    failures = {tenant.host: [as_code(tenant.error)] for tenant in tenants if tenant.error}
    changes = {tenant.host: tenant.changes for tenant in tenants}
    notes = {tenant.host: page.notes([*tenant.doubts, *tenant.warnings], tenant.namespaces) for tenant in tenants}
    planned = sorted((run for run in runs if not run.failure), key=lambda run: run.host)
    return [
        Section("Rules that are broken", page.breaches(breaches), rank=0, share=0.2),
        Section("Not planned", page.with_hosts(failures), rank=1, share=0.1),
        Section("Taken away", page.changes(changes, TO_BE_MADE, now, takes_away=True), rank=3, share=0.7),
        Section("Who loses", people_lines(page, tenants, lambda impact: impact.loses), rank=5, share=0.7),
        Section("Given", page.changes(changes, TO_BE_MADE, now, takes_away=False), rank=4, share=0.7),
        Section("Still lent", page.with_places(_still_lent(tenants)), rank=4, share=0.2),
        Section("Who gains", people_lines(page, tenants, lambda impact: impact.gains), rank=6, share=1),
        Section("Doubts, warnings and gaps", page.with_hosts(notes), rank=2, share=0.1),
        Section(
            "What stands",
            _what_stands(replace(page, rest_in=_AUDIT_REPORT.rest_in), planned),
            rank=2,
            share=0.1,
            rest_in=_AUDIT_REPORT.rest_in,
        ),
    ]


def _totals(plan: StoredPlan) -> str:
    totals = plan.totals
    if totals["changes"]:
        tenants = f"{totals['tenants_to_change']:,} of {counted(totals['tenants'], 'tenant')}"
        namespaces = counted(totals["namespaces_to_change"], "namespace")
        sentences = [
            f"**{counted(totals['changes'], 'change')}** in {namespaces}, in {tenants}.",
            f"**{counted(totals['removals'], 'change takes', 'changes take')} access away.**",
        ]
        sentences += _without_impact([tenant for tenant in plan.tenants if tenant.changes])
    else:
        planned = totals["tenants"] - totals["tenants_failed"]
        sentences = [f"**No change to any ACL** in {counted(planned, 'tenant')}."]
    if totals["tenants_failed"]:
        sentences.append(f"**{counted(totals['tenants_failed'], 'tenant')} could not be planned.**")
    if plan.limit:
        sentences.append(f"The run was limited to {as_code(plan.limit)}.")
    return " ".join(sentences)


def _without_impact(changing: Sequence[PlannedTenant]) -> list[str]:
    """Why the page lacks people, so that "nobody" and "not known" do not look the same."""
    if unchecked := sum(tenant.impact_gaps is None or bool(tenant.impact_gaps) for tenant in changing):
        return [f"Who gains and loses is not fully known in {counted(unchecked, 'tenant')}."]
    if not any(tenant.impact for tenant in changing):
        return ["Nobody who can be listed gains or loses a right."]
    return []


def _stamp(plan: StoredPlan) -> str:
    return f"Made on {times.in_words(plan.created_at)}. Digest: `{plan.digest}`"


def _still_lent(tenants: Sequence[PlannedTenant]) -> Iterator[tuple[str, str, str]]:
    """Each sentence about a loan that a changed entry keeps, with its namespace and its host."""
    for tenant in tenants:
        for change in tenant.changes:
            for sentence in _kept_loans(change):
                yield sentence, change.namespace_name, tenant.host


def _kept_loans(change: StoredChange) -> Iterator[str]:
    """Says which rights a changed entry holds already, but only until their loan ends."""
    verb = "keeps" if change.access is Access.ALLOW else "stays denied"
    for loan in change.loans:
        if kept := loan.rights & change.before & change.after:
            until = times.in_words(loan.expires)
            yield f"{as_code(change.trustee_name)} {verb} **{to_prose(kept)}** until {until}{because(loan.reason)}"


def _what_stands(page: Page, runs: Sequence[HostRun[BaselineDescription]]) -> Iterator[str]:
    """Lists exceptions, restrictions and loans.

    An edit of the baseline may change these and no ACL. They are no part of the digest.
    """
    standing_by_host = {run.host: run.details for run in runs if run.details}
    if not standing_by_host:
        return
    effects = joined({host: standing.effects for host, standing in standing_by_host.items()})
    yield f"Exceptions in force: {count_in_force(effects):,}"
    yield from page.with_hosts({run.host: _restrictions(run, standing_by_host[run.host]) for run in runs})
    loans = running_loans_of(runs)
    if loans:
        yield from loan_lines(page, loans)
    else:
        yield "No running loan"


def _restrictions(run: HostRun[BaselineDescription], standing: BaselineDescription) -> Iterator[str]:
    yield _scope_in_words(run)
    if run.is_pinned:
        yield "pinned by an export"
    for rule in standing.rules:
        yield as_code(rule)
    if not standing.rules:
        yield "no rule"
    for role in standing.blocked:
        yield role.as_markdown(_AUDIT_REPORT)
    if not standing.blocked:
        yield "no blocked role"


def _scope_in_words(run: HostRun[BaselineDescription]) -> str:
    scope = joined_scope([run], by_name=True)
    words = f"the scope is {_AUDIT_REPORT.names(scope['namespaces'])}"
    if excluded := scope["exclude_namespaces"]:
        words += f", except {_AUDIT_REPORT.names(excluded)}"
    return words
