# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What a task that updates a tenant hands to the summary and the reports."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from .._base import times
from .._model import rights as _rights
from .._model.acl import Access
from .._model.changes import StoredChange
from .._model.loans import Loan
from .._model.namespaces import Namespace
from .._model.roles import Kind
from .._planning.baseline import Baseline, Entry, Layer, Level
from .._planning.rules import DescribedBreach
from .._writing.write import Outcome
from .recorder import stored_changes
from .render import Renderer
from .update import TenantUpdate


class RunningLoan(NamedTuple):
    namespace_id: str
    namespace_name: str
    trustee: str
    access: Access
    loan: Loan


class ExceptionInForce(NamedTuple):
    source: str
    namespaces: tuple[str, ...]
    sentences: tuple[str, ...]
    reason: str | None


@dataclass(frozen=True)
class Findings:
    changes: Sequence[StoredChange] = ()  # those made, or in check mode those needed
    breaches: Sequence[DescribedBreach] = ()
    loans: Sequence[RunningLoan] = ()
    exceptions: Sequence[ExceptionInForce] = ()
    baseline: Sequence[str] = ()  # in sentences, of which a later one wins

    @property
    def drifted_namespaces(self) -> list[str]:
        names = (*(it.namespace_name for it in self.changes), *(it.namespace_name for it in self.breaches))
        return list(dict.fromkeys(names))


def findings_of(update: TenantUpdate) -> Findings:
    task, renderer = update.task, Renderer(update.task.tenant.roles)
    changes = []
    for namespace, plan in update.plans.items():
        outcome = update.outcomes[namespace]
        its_changes = outcome.changes if isinstance(outcome, Outcome) and not task.check_mode else plan.changes
        changes += stored_changes(task, namespace, renderer.in_order(its_changes), plan.wanted)
    hide = task.tenant.secrets.hide
    return Findings(
        changes, [it._replace(rule=hide(it.rule), cause=task.host.wording.rename(it.cause)) for it in update.breaches]
    )


def baseline_findings(
    update: TenantUpdate, baseline: Baseline, applied: Sequence[tuple[Layer, Sequence[Namespace]]]
) -> Findings:
    hide = update.task.tenant.secrets.hide_in
    exceptions = [
        ExceptionInForce(
            layer.where,
            tuple(namespace.label for namespace in namespaces),
            tuple(hide(_sentence(entry, with_reason=entry.reason != layer.reason)) for entry in layer.entries),
            hide(layer.reason),
        )
        for layer, namespaces in applied
        if layer.level is Level.EXCEPTION
    ]
    sentences = hide(list(_sentences(baseline, update.scope.index.namespaces)))
    return replace(findings_of(update), loans=list(_running_loans(update)), exceptions=exceptions, baseline=sentences)


def _running_loans(update: TenantUpdate) -> Iterator[RunningLoan]:
    tenant = update.task.tenant
    for namespace, plan in update.plans.items():
        for (trustee, access), entry in plan.wanted.entries.items():
            for loan in (loan for loan in entry.loans if loan.is_running(plan.made_at)):
                shown = loan._replace(reason=tenant.secrets.hide_in(loan.reason))
                yield RunningLoan(namespace.id, namespace.label, tenant.roles.label(trustee), access, shown)


def _sentences(baseline: Baseline, namespaces: Sequence[Namespace]) -> Iterator[str]:
    names = {namespace.id.lower(): namespace.name for namespace in namespaces}

    def place(selectors: Sequence[object] | None) -> str:
        shown = ", ".join(names.get(str(selector).lower(), str(selector)) for selector in selectors or "*")
        return "" if shown == "*" else f"In {shown}: "

    for layer in baseline.layers:
        yield from (f"{place(layer.selectors)}{_sentence(entry)}." for entry in layer.entries)
    yield "Any other entry is drift." if baseline.exclusive else "Other entries are not checked."
    for rule in baseline.rules:
        roles, rights = ", ".join(map(str, rule.roles)), _rights.join(rule.rights)
        who = f"{roles} may never" if not rule.is_only else f"only {roles} may" if roles else "nobody may"
        yield f"{place(rule.selectors)}{who} have {rights} (rule: {rule.name})."


def _sentence(entry: Entry, *, with_reason: bool = True) -> str:
    who = entry.name if entry.kind is Kind.ROLE else f"{entry.kind.name.lower()} {entry.name}"
    verbs = ("has", "is denied") if entry.is_present else ("does not have", "is not denied")
    rights = ("all" if entry.is_present else "any right") if entry.says_all else _rights.join(entry.rights)
    until = f" until {times.in_words(entry.loan.expires)}" if entry.loan else ""
    why = f" ({entry.reason})" if entry.reason and with_reason else ""
    return f"{who} {verbs[entry.access]} {rights}{until}{why}"
