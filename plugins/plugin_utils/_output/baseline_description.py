# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""One tenant's baseline in words, to list beside the drift or the plan."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from ...module_utils._base import times
from ...module_utils._base.grouping import grouped
from ...module_utils._model.acl import Access, Grants
from ...module_utils._model.loans import Loan
from ...module_utils._model.namespaces import Namespace
from ...module_utils._model.rights import to_prose, to_text
from ...module_utils._model.roles import Kind, Roles
from ...module_utils._planning.baseline import BlockOrigin, Entry, Layer, Precedence, Rule
from ...module_utils._planning.layers import AppliedLayer, Resolved, divide_stack
from ...module_utils._tasks.host_run import HostRun
from ...module_utils._tasks.task import Task
from ...module_utils._tasks.update import TenantUpdate
from .due_dates import due_soon, ends_soon, review_state
from .exception_status import Effect, ExceptionKey, effects_in
from .first_finders import FirstFinders
from .held_or_not import UNCHECKED, HeldOrNot, held_or_not
from .listing import Listing
from .markdown import Page, as_code, because

# By an entry's access and whether it is present.
_Verbs = Mapping[tuple[Access, bool], str]
_IN_THE_BASELINE: _Verbs = {
    (Access.ALLOW, True): "has",
    (Access.DENY, True): "is denied",
    (Access.ALLOW, False): "does not have",
    (Access.DENY, False): "is not denied",
}
# An exception is listed among the findings, where the verbs above would read as facts.
_IN_AN_EXCEPTION: _Verbs = {
    (Access.ALLOW, True): "is allowed",
    (Access.DENY, True): "is to be denied",
    (Access.ALLOW, False): "is not to have",
    (Access.DENY, False): "is not to be denied",
}


class RunningLoan(NamedTuple):
    host: str
    namespace: Namespace
    trustee: str
    access: Access
    loan: Loan
    state: HeldOrNot = HeldOrNot()
    is_as_typed: bool = False  # The tenant was not read, so `namespace` has only a selector of the baseline's.

    @property
    def verb(self) -> str:
        return "is lent" if self.access is Access.ALLOW else "is to be denied"


class ListedException(NamedTuple):
    typed: ExceptionKey
    namespaces: tuple[str, ...]
    entries: tuple[str, ...]  # in words
    reason: str | None
    review_by: datetime | None
    due: str | None  # "due" or "overdue", if its review is
    has_loan_ending: bool
    is_checked: bool = True  # False if none of these namespaces was even tried


class ExceptionRemark(NamedTuple):
    """Where an exception is not held, or was not checked."""

    state: HeldOrNot
    trustee: str  # empty if it was not checked
    namespace: str


class BlockedRole(NamedTuple):
    name: str
    origin: BlockOrigin | None = None  # None if a variable blocks it
    namespaces: tuple[str, ...] = ()  # Empty if it is blocked in all that were checked.

    @property
    def sentence(self) -> str:
        where = f" in {', '.join(self.namespaces)}" if self.namespaces else ""
        if not self.origin:
            return f"{self.name} is blocked{where}, and so denied every right."
        return (
            f"{self.name} is blocked{where}, and so denied every right, by {self.origin}. "
            f"To lift it: {self.origin.lifting_command}"
        )

    def as_markdown(self, page: Page) -> str:
        line = f"{as_code(self.name)} is blocked"
        if self.namespaces:
            line += f" in {page.names(self.namespaces)}"
        if self.origin:
            line += f" since {times.in_words(self.origin.started_at)}{because(self.origin.reason)}."
            line += f" To lift it: {as_code(self.origin.lifting_command)}"
        return line


@dataclass(frozen=True)
class BaselineDescription:
    loans: Sequence[RunningLoan] = ()
    exceptions: Sequence[ListedException] = ()
    remarks: Mapping[ExceptionKey, Sequence[ExceptionRemark]] = field(default_factory=dict)
    baseline: Sequence[str] = ()  # in sentences, of which a later one wins, with the rules
    rules: Sequence[str] = ()  # in sentences
    blocked: Sequence[BlockedRole] = ()
    effects: Mapping[ExceptionKey, Effect] = field(default_factory=dict)
    due: Sequence[str] = ()  # only in an audit
    due_at_exceptions: Sequence[str] = ()  # the warnings that the audit's page shows as a mark at the exception
    reads: Mapping[str, Any] | None = None  # for an audit's record
    listing: Listing | None = None  # only in an audit

    @classmethod
    def of(cls, update: TenantUpdate, resolved: Resolved, *, as_planned: bool = False) -> BaselineDescription:
        """With `as_planned`, it says what will be held once the plan is applied."""
        baseline = update.task.baseline
        hide = update.task.wording.secrets.hide
        names_by_id = {namespace.id.lower(): namespace.name for namespace in update.scope.index.namespaces}
        entries = [
            hide(f"{_place(layer.selectors, names_by_id)}{_sentence(entry, _IN_THE_BASELINE)}.")
            for layer in baseline.layers
            for entry in layer.entries
        ]
        blocked = _blocked_roles(update, resolved)
        blocks = [role.sentence for role in blocked]
        other_entries = "Any other entry is drift." if baseline.exclusive else "Other entries are not checked."
        sentences = (hide(_place(rule.selectors, names_by_id) + _rule_sentence(rule)) for rule in baseline.rules)
        rules = list(dict.fromkeys(sentences))  # Each other host of the tenant brings the group's rules again.
        applied = [applied for applied in resolved.applied if applied.layer.precedence is Precedence.EXCEPTION]
        exceptions = [layer for layer, _namespaces in applied]
        held = {namespace: plan.after if as_planned else plan.before for namespace, plan in update.plans.items()}
        return cls(
            loans=list(_running_loans(update.task, resolved, held)),
            exceptions=[
                listed_exception(layer, [namespace.label for namespace in namespaces], hide)
                for layer, namespaces in applied
            ],
            remarks=grouped(_exception_remarks(applied, resolved, held, update.task.tenant.roles)),
            baseline=[*entries, *blocks, other_entries, *rules],
            rules=rules,
            blocked=blocked,
            effects=effects_in(resolved, baseline.exclusive, times.now()),
            due_at_exceptions=list(map(update.task.wording.say, due_soon(exceptions, times.now()))),
        )


def running_loans_of(runs: Iterable[HostRun[BaselineDescription]]) -> list[RunningLoan]:
    finders = FirstFinders()
    loans = []
    for run in runs:
        if run.details:
            for running in run.details.loans:
                finding = running.namespace.id, running.trustee, running.access, running.loan
                if finders.is_first(run.host, run.tenant_id, finding):
                    loans.append(running)
    return loans


def loan_lines(page: Page, loans: Iterable[RunningLoan]) -> Iterator[str]:
    return page.with_places((_loan_sentence(loan), loan.namespace.label, loan.host) for loan in loans)


def _blocked_roles(update: TenantUpdate, resolved: Resolved) -> list[BlockedRole]:
    """The runs of one block, or the hosts of one tenant, may each cover some of the namespaces."""
    reach: dict[BlockedRole, set[Namespace]] = {}
    for layer, namespaces in resolved.applied:
        if layer.precedence is Precedence.BLOCK:
            for entry in layer.entries:
                name = _todays_name(layer, entry, update.task.tenant.roles) if layer.origin else str(entry.name)
                role = BlockedRole(update.task.wording.secrets.hide(name), layer.origin)
                reach.setdefault(role, set()).update(namespaces)
    blocked = []
    for role, reached in reach.items():
        labels = tuple(namespace.label for namespace in update.scope.chosen if namespace in reached)
        is_everywhere = len(labels) == len(update.scope.chosen)
        blocked.append(role if is_everywhere else role._replace(namespaces=labels))
    return blocked


def _todays_name(layer: Layer, entry: Entry, roles: Roles) -> str:
    """A standing block knows its role by the id."""
    name = layer.name_of(entry, roles)
    role = roles.find(name, entry.where)
    return roles.label(role) if role else str(name)


def _running_loans(task: Task, resolved: Resolved, held: Mapping[Namespace, Grants]) -> Iterator[RunningLoan]:
    """`held` lacks the namespaces that could not be read."""
    roles = task.tenant.roles
    now = times.now()
    for namespace, wanted in resolved.wanted.items():
        for key, entry in wanted.entries.items():
            for loan in entry.loans:
                if loan.is_running(now):
                    state = (
                        held_or_not(key, loan.rights, held[namespace], wanted, roles)
                        if namespace in held
                        else UNCHECKED
                    )
                    yield RunningLoan(task.host, namespace, roles.label(key.trustee), key.access, loan, state)


def _exception_remarks(
    exceptions: Sequence[AppliedLayer], resolved: Resolved, held: Mapping[Namespace, Grants], roles: Roles
) -> Iterator[tuple[ExceptionKey, ExceptionRemark]]:
    now = times.now()
    keys_by_layer = {id(layer): ExceptionKey.of(layer) for layer, _namespaces in exceptions}
    for layer, namespaces in exceptions:
        for namespace in namespaces:
            if namespace not in held:
                yield keys_by_layer[id(layer)], ExceptionRemark(UNCHECKED, "", namespace.label)
    for namespace, grants in held.items():
        for key, stack in resolved.stacks[namespace].items():
            _replaced, winner, lenders = divide_stack(stack)
            for asked in (winner, *lenders):
                if id(asked.layer) in keys_by_layer:
                    state = held_or_not(key, asked.entry.gives(now), grants, resolved.wanted[namespace], roles)
                    if state.remark:
                        yield (
                            keys_by_layer[id(asked.layer)],
                            ExceptionRemark(state, roles.label(key.trustee), namespace.label),
                        )


def listed_exception(layer: Layer, namespaces: Iterable[str], hide: Callable[[str], str]) -> ListedException:
    now = times.now()
    sentences = (
        _sentence(entry, _IN_AN_EXCEPTION, with_reason=entry.reason != layer.reason) for entry in layer.entries
    )
    return ListedException(
        typed=ExceptionKey.of(layer),
        namespaces=tuple(namespaces),
        entries=tuple(map(hide, sentences)),
        reason=layer.reason,
        review_by=layer.review_by,
        due=review_state(layer, now),
        has_loan_ending=any(ends_soon(entry, now) for entry in layer.entries),
    )


def _loan_sentence(running: RunningLoan) -> str:
    loan = running.loan
    until = times.in_words(loan.expires)
    lent = f"{as_code(running.trustee)} {running.verb} **{to_prose(loan.rights)}**{because(loan.reason)}"
    remark = f"**{running.state.remark}** " if running.state.remark else ""
    return f"{remark}Until {until}, {lent}"


def _place(selectors: Sequence[object] | None, names_by_id: Mapping[str, str]) -> str:
    shown = ", ".join(names_by_id.get(str(selector).lower(), str(selector)) for selector in selectors or ["*"])
    return "" if shown == "*" else f"In {shown}: "


def _rule_sentence(rule: Rule) -> str:
    roles = ", ".join(map(str, rule.roles))
    if not rule.is_only:
        who = f"{roles} may never"
    elif roles:
        who = f"only {roles} may"
    else:
        who = "nobody may"
    return f"{who} have {to_text(rule.rights)} (rule: {rule.name})."


def trustee_as_typed(entry: Entry) -> str:
    return str(entry.name) if entry.kind is Kind.ROLE else f"{entry.kind.name.lower()} {entry.name}"


def _sentence(entry: Entry, verbs: _Verbs, *, with_reason: bool = True) -> str:
    sentence = f"{trustee_as_typed(entry)} {verbs[entry.access, entry.is_present]} {_rights_in_words(entry)}"
    if entry.loan:
        sentence += f" until {times.in_words(entry.loan.expires)}"
    if entry.reason and with_reason:
        sentence += f" ({entry.reason})"
    return sentence


def _rights_in_words(entry: Entry) -> str:
    if not entry.says_all:
        return to_text(entry.rights)
    return "all" if entry.is_present else "any right"
