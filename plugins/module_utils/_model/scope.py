# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Which of a tenant's namespaces a task works on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .._base.errors import CdsError
from .._base.limits import MAX_NAMESPACES
from .._base.messages import DoesNotStopRevoking, Message
from .._base.names import Name
from .._base.text import quoted
from .namespaces import Namespace, NamespaceIndex, reading_order

NO_NAMESPACES = '`namespaces` is missing or empty. Set it to names, ids or patterns, such as "*".'


@dataclass(frozen=True)
class Scope:
    index: NamespaceIndex
    chosen: list[Namespace]
    skipped: list[Namespace] = field(default_factory=list)  # matched by a pattern, but not Active
    state_unknown: list[Namespace] = field(default_factory=list)  # chosen by a pattern alone, with no State
    unmatched_exclusions: list[Name] = field(default_factory=list)
    left_out: list[Namespace] = field(default_factory=list)  # listed, but not selected

    def without(self, inactive: Sequence[Namespace]) -> Scope:
        """Skips namespaces that were listed with no State, once the service has said that they are not Active."""
        ids = {namespace.id for namespace in inactive}
        chosen = [namespace for namespace in self.chosen if namespace.id not in ids]
        if inactive and not chosen:
            raise CdsError(f"`namespaces` {_only_inactive(inactive)}")
        return replace(self, chosen=chosen, skipped=sorted([*self.skipped, *inactive], key=reading_order))

    def doubts(self) -> Iterator[Message]:
        for selector in self.unmatched_exclusions:
            yield Message.doubt(f"`exclude_namespaces`: {self.index.describe_unknown(selector)}")
        for namespace in self.skipped:
            if not namespace.is_deleted:
                yield Message.doubt(
                    f"{quoted(namespace.label)} is {namespace.state}, so it was not checked. "
                    "If that is expected, add it to `exclude_namespaces`."
                ).marked(DoesNotStopRevoking.LEFT_ALONE)


def select(index: NamespaceIndex, include: Sequence[Name], exclude: Sequence[Name]) -> Scope:
    named: set[Namespace] = set()
    patterned: set[Namespace] = set()
    matches = index.matches(include, "`namespaces`")
    if not matches:
        raise CdsError(NO_NAMESPACES)
    for selector, namespaces, is_named in matches:
        if not namespaces:
            raise CdsError(f"`namespaces`: {index.describe_unknown(selector)}")
        if is_named:
            named.update(namespaces)
        elif any(namespace.may_be_active for namespace in namespaces):
            patterned.update(namespaces)
        else:
            raise CdsError(f"`namespaces`: {quoted(selector)} {_only_inactive(namespaces)}")

    exclusions = index.matches(exclude, "`exclude_namespaces`", may_fit_several=True)
    excluded = {namespace for exclusion in exclusions for namespace in exclusion.namespaces}
    selected = (named | patterned) - excluded
    in_order = [namespace for namespace in index.namespaces if namespace in selected]
    chosen = [namespace for namespace in in_order if namespace in named or namespace.may_be_active]
    if len(chosen) > MAX_NAMESPACES:
        raise CdsError(f"`namespaces` matches {len(chosen):,}, over the limit of {MAX_NAMESPACES:,}. Split the task.")
    return Scope(
        index,
        chosen,
        skipped=[namespace for namespace in in_order if namespace not in named and not namespace.may_be_active],
        state_unknown=[namespace for namespace in chosen if namespace not in named and namespace.state is None],
        unmatched_exclusions=[exclusion.selector for exclusion in exclusions if not exclusion.namespaces],
        left_out=[
            namespace for namespace in index.namespaces if namespace not in selected and not namespace.is_deleted
        ],
    )


class Selection(NamedTuple):
    """The selectors of a scope, as they were typed."""

    include: Sequence[Name] = ()
    exclude: Sequence[Name] = ()

    def outside(self, index: NamespaceIndex) -> set[Namespace]:
        return set(index.namespaces) - (index.matched(self.include) - index.matched(self.exclude))


def _only_inactive(inactive: Iterable[Namespace]) -> str:
    names = ", ".join(quoted(namespace.label) for namespace in inactive)
    return f"matches only namespaces that are not Active: {names}. Give one's name to use it anyway."
