# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What a run with cds_revoke_only goes on past, so that an ended loan does not outlast some other problem."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from .._base.errors import collecting
from .._base.messages import DoesNotStopRevoking, Level, Message, at_level, strict_errors
from .._base.names import Name
from .._model.namespaces import NamespaceIndex
from .._model.scope import select
from .baseline import Baseline


def without_unreachable(
    include: Sequence[Name], index: NamespaceIndex, baseline: Baseline, messages: list[Message]
) -> list[Name]:
    """The scope's selectors without those that match no Active namespace. Each of those adds an error to `messages`.

    If a layer's selector matches nothing either, its namespace may have been renamed, and would lose what that layer
    gives. Then all selectors stay, and the run stops as any other does.
    """
    reachable = []
    errors: list[Message] = []
    for match in index.matches(include, "`namespaces`"):
        with collecting(errors):
            select(index, [match.selector], exclude=())
            reachable.append(match.selector)
    if not errors or not reachable:
        return list(include)
    of_layers = [selector for layer in baseline.layers for selector in layer.selectors or ()]
    if not all(match.namespaces for match in index.matches(of_layers, "", may_fit_several=True)):
        return list(include)
    messages += [error.marked(DoesNotStopRevoking.LEFT_ALONE) for error in errors]
    return reachable


def fails_for_a_missing_role(messages: Iterable[Message], *, is_strict: bool) -> bool:
    return any(
        message.does_not_stop_revoking is DoesNotStopRevoking.MISSING_ROLE and _fails(message, is_strict)
        for message in messages
    )


@contextmanager
def failing_afterwards(messages: list[Message], *, is_strict: bool) -> Iterator[None]:
    """Holds back the messages that do not stop revoking, so that they fail the task only after its writes."""
    held_back = [message for message in messages if message.does_not_stop_revoking]
    messages[:] = [message for message in messages if not message.does_not_stop_revoking]
    try:
        yield
    finally:
        messages += held_back
        if is_strict and (doubts := at_level(Level.DOUBT, held_back)):
            messages += strict_errors(doubts)


def _fails(message: Message, is_strict: bool) -> bool:
    return message.level is Level.ERROR or (is_strict and message.level is Level.DOUBT)
