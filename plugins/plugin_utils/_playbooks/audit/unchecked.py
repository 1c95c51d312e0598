# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What the baseline asks where an audit could not look. A loan still ends there, and a review is still due."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ....module_utils._base import times
from ....module_utils._model.namespaces import Namespace
from ....module_utils._model.scope import Scope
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


def with_unchecked(description: BaselineDescription, task: Task, scope: Scope | None) -> BaselineDescription:
    """Adds what is for the `scope`'s namespaces that are not Active. With no scope, nothing of the tenant is known."""
    now = times.now()
    hide = task.wording.secrets.hide
    loans = list(description.loans)
    exceptions = list(description.exceptions)
    effects = dict(description.effects)
    notes_at_exceptions = list(description.due_at_exceptions)
    for layer in task.baseline.layers:
        namespaces = _not_active(layer, scope) if scope else _as_typed(layer, task)
        loans += [
            RunningLoan(
                task.host, namespace, hide(trustee_as_typed(entry)), entry.access, entry.loan, UNCHECKED, not scope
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
        blocked=description.blocked if scope else list(dict.fromkeys(_standing_blocks(task))),
    )


def _not_active(layer: Layer, scope: Scope) -> list[Namespace]:
    skipped = [namespace for namespace in scope.skipped if not namespace.is_deleted]
    if not skipped or layer.selectors is None:
        return skipped
    matched = scope.index.matched(layer.selectors)
    return [namespace for namespace in skipped if namespace in matched]


def _as_typed(layer: Layer, task: Task) -> list[Namespace]:
    return [Namespace(task.wording.secrets.hide(str(selector))) for selector in layer.selectors or ["*"]]


def _standing_blocks(task: Task) -> Iterator[BlockedRole]:
    for layer in task.baseline.blocks:
        if layer.origin and layer.role and layer.given_scope:
            include = layer.given_scope.include
            namespaces = () if "*" in include else tuple(map(str, include))
            yield BlockedRole(task.wording.secrets.hide(str(layer.role.typed)), layer.origin, namespaces)
