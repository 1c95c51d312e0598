# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What stands in one tenant's baseline, for the audit to list beside the drift."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from ....module_utils._base import times
from ....module_utils._model import rights as _rights
from ....module_utils._model.acl import Access
from ....module_utils._model.changes import Loan
from ....module_utils._model.namespaces import Namespace
from ....module_utils._model.roles import Kind
from ....module_utils._planning.baseline import Baseline, Entry, Precedence
from ....module_utils._planning.layers import Resolved
from ....module_utils._tasks.update import TenantUpdate
from ..._output.exceptions import Effect, Typed, due_soon, effects_in
from ..._output.record import describe_reads


class RunningLoan(NamedTuple):
    host: str
    namespace: Namespace
    trustee: str
    access: Access
    loan: Loan


class ListedException(NamedTuple):
    typed: Typed
    namespaces: tuple[str, ...]
    entries: tuple[str, ...]  # in words
    reason: str | None
    review_by: datetime | None


@dataclass(frozen=True)
class Standing:
    loans: Sequence[RunningLoan] = ()
    exceptions: Sequence[ListedException] = ()
    baseline: Sequence[str] = ()  # in sentences, of which a later one wins
    effects: Mapping[Typed, Effect] = field(default_factory=dict)
    due: Sequence[str] = ()
    reads: Mapping[str, Any] | None = None  # for the record

    @classmethod
    def of(cls, update: TenantUpdate, resolved: Resolved) -> Standing:
        task, hide = update.task, update.task.wording.secrets.hide
        loans = [
            RunningLoan(task.host, namespace, task.tenant.roles.label(key.trustee), key.access, loan)
            for namespace, plan in update.plans.items()
            for key, entry in plan.wanted.entries.items()
            for loan in entry.loans
            if loan.is_running(plan.made_at)
        ]
        exceptions = [
            ListedException(
                Typed.of(layer),
                tuple(namespace.label for namespace in namespaces),
                tuple(hide(_sentence(entry, with_reason=entry.reason != layer.reason)) for entry in layer.entries),
                layer.reason,
                layer.review_by,
            )
            for layer, namespaces in resolved.applied
            if layer.precedence is Precedence.EXCEPTION
        ]
        now, sentences = times.now(), list(map(hide, _sentences(task.baseline, update.scope.index.namespaces)))
        task.messages += (due := list(due_soon(task.baseline, now)))
        effects = effects_in(resolved, task.baseline.exclusive, now)
        return cls(loans, exceptions, sentences, effects, list(map(task.wording.say, due)), describe_reads(task))


def _sentences(baseline: Baseline, namespaces: Sequence[Namespace]) -> Iterator[str]:
    names = {namespace.id.lower(): namespace.name for namespace in namespaces}

    def place(selectors: Sequence[object] | None) -> str:
        shown = ", ".join(names.get(str(selector).lower(), str(selector)) for selector in selectors or "*")
        return "" if shown == "*" else f"In {shown}: "

    for layer in baseline.layers:
        yield from (f"{place(layer.selectors)}{_sentence(entry)}." for entry in layer.entries)
    for layer in baseline.blocks:
        yield from (f"{entry.name} is blocked, and so denied every right." for entry in layer.entries)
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
