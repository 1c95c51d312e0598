# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What the baseline asks where an audit could not look. A loan still ends there, and a review is still due."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from ....module_utils._base import times
from ....module_utils._base.errors import CdsError
from ....module_utils._base.names import Name, as_guid
from ....module_utils._model.namespaces import Namespace, NamespaceIndex
from ....module_utils._model.scope import Scope, Selection
from ....module_utils._model.selectors import is_pattern
from ....module_utils._planning.baseline import Layer, Precedence
from ....module_utils._tasks.task import Task
from ..._output.baseline_description import (
    BaselineDescription,
    BlockedRole,
    RunningLoan,
    listed_exception,
    trustee_as_typed,
)
from ..._output.due_dates import due_soon
from ..._output.exception_status import Effect, ExceptionKey
from ..._output.held_or_not import UNCHECKED


def with_unchecked(description: BaselineDescription, task: Task, scope: Scope | Selection) -> BaselineDescription:
    """Adds what is for the `scope`'s namespaces that are not Active. If the tenant is unknown, it adds all."""
    now = times.now()
    is_unknown = isinstance(scope, Selection)  # There are only the selectors to go by.
    hide = task.wording.secrets.hide
    loans = list(description.loans)
    exceptions = list(description.exceptions)
    effects = dict(description.effects)
    notes_at_exceptions = list(description.due_at_exceptions)
    for layer in task.baseline.layers:
        namespaces = _not_active(layer, scope) if isinstance(scope, Scope) else _as_typed(layer, task, scope)
        loans += [
            RunningLoan(
                task.host, namespace, hide(trustee_as_typed(entry)), entry.access, entry.loan, UNCHECKED, is_unknown
            )
            for entry in layer.entries
            if entry.loan and entry.loan.is_running(now)
            for namespace in namespaces
        ]
        if namespaces and layer.entries and layer.precedence is Precedence.EXCEPTION:
            listed = listed_exception(layer, [namespace.label for namespace in namespaces], hide)
            exceptions.append(listed._replace(is_checked=False))
            effects.setdefault(ExceptionKey.of(layer), Effect(layer.has_ended(now), is_seen=False))
            notes_at_exceptions += map(task.wording.say, due_soon([layer], now))
    return replace(
        description,
        loans=loans,
        exceptions=exceptions,
        effects=effects,
        due_at_exceptions=notes_at_exceptions,
        blocked=list(dict.fromkeys(_standing_blocks(task))) if is_unknown else description.blocked,
    )


def _not_active(layer: Layer, scope: Scope) -> list[Namespace]:
    skipped = [namespace for namespace in scope.skipped if not namespace.is_deleted]
    if not skipped or layer.selectors is None:
        return skipped
    matched = scope.index.matched(layer.selectors)
    return [namespace for namespace in skipped if namespace in matched]


def _as_typed(layer: Layer, task: Task, selection: Selection) -> list[Namespace]:
    """Each has a selector for its id and name."""
    if layer.selectors is None:
        selectors = _in_words(selection)
    else:
        selectors = [str(selector) for selector in layer.selectors if not _is_surely_outside(selector, selection)]
    return [Namespace(task.wording.secrets.hide(selector)) for selector in selectors]


def _is_surely_outside(selector: Name, selection: Selection) -> bool:
    """Only the tenant can tell what a pattern matches, or which name an id stands for."""
    if is_pattern(selector) or as_guid(selector) or not selection.include or any(map(as_guid, selection.include)):
        return False
    with suppress(CdsError):  # The host has reported selectors that cannot be read.
        return bool(selection.outside(NamespaceIndex([Namespace(str(selector))])))
    return False


def _in_words(selection: Selection) -> list[str]:
    def named(selectors: Sequence[Name]) -> list[str]:
        """A block also has the id of each namespace that it names."""
        return [str(selector) for selector in selectors if not as_guid(selector)] or list(map(str, selectors))

    excluded = f" except {' and '.join(named(selection.exclude))}" if selection.exclude else ""
    return [selector + excluded for selector in named(selection.include or ["*"])]


def _standing_blocks(task: Task) -> Iterator[BlockedRole]:
    for layer in task.baseline.blocks:
        if layer.origin and layer.role and layer.given_scope:
            selectors = _in_words(layer.given_scope)
            namespaces = () if selectors == ["*"] else tuple(selectors)
            yield BlockedRole(task.wording.secrets.hide(str(layer.role.typed)), layer.origin, namespaces)
