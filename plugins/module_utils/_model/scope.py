# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The namespaces that a task works on, and those that it passes over."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from .._base.errors import CdsError
from .._base.limits import MAX_NAMESPACES
from .._base.text import Name, quoted, truncated_list
from .namespace_index import NamespaceIndex, reading_order
from .namespaces import Namespace

NO_NAMESPACES = '`namespaces` is missing or empty. Set it to names, ids or patterns, such as "*".'


@dataclass(frozen=True)
class Scope:
    index: NamespaceIndex
    chosen: list[Namespace]
    skipped: list[Namespace] = field(default_factory=list)  # matched by a pattern, but not Active
    state_unknown: list[Namespace] = field(default_factory=list)  # chosen by a pattern alone, with no State
    unmatched_exclusions: list[Name] = field(default_factory=list)

    def without(self, inactive: Sequence[Namespace]) -> Scope:
        """After the service has said that some namespaces with no State are not Active."""
        ids = {namespace.id for namespace in inactive}
        chosen = [namespace for namespace in self.chosen if namespace.id not in ids]
        if inactive and not chosen:
            raise CdsError(f"`namespaces` {_only_inactive(inactive)}")
        return replace(self, chosen=chosen, skipped=sorted([*self.skipped, *inactive], key=reading_order))

    def doubts(self) -> Iterator[str]:
        for selector in self.unmatched_exclusions:
            yield f"`exclude_namespaces`: {self.index.describe_unknown(selector)}"
        for namespace in self.skipped:
            if not namespace.is_deleted:
                yield (
                    f"{quoted(namespace.label)} is {namespace.state}, so it was not checked. "
                    "If that is expected, add it to `exclude_namespaces`."
                )


def select(index: NamespaceIndex, include: Sequence[Name], exclude: Sequence[Name]) -> Scope:
    named: set[Namespace] = set()
    patterned: set[Namespace] = set()
    if not (matches := index.matches(include, "`namespaces`")):
        raise CdsError(NO_NAMESPACES)
    for selector, found, is_named in matches:
        if not found:
            raise CdsError(f"`namespaces`: {index.describe_unknown(selector)}")
        if not is_named and not any(namespace.may_be_active for namespace in found):
            raise CdsError(f"`namespaces`: {quoted(selector)} {_only_inactive(found)}")
        (named if is_named else patterned).update(found)

    exclusions = index.matches(exclude, "`exclude_namespaces`", may_fit_several=True)
    left = (named | patterned).difference(*(exclusion.namespaces for exclusion in exclusions))
    listed = [namespace for namespace in index.namespaces if namespace in left]
    chosen = [namespace for namespace in listed if namespace in named or namespace.may_be_active]
    if len(chosen) > MAX_NAMESPACES:
        raise CdsError(f"`namespaces` matches {len(chosen):,}, over the limit of {MAX_NAMESPACES:,}. Split the task.")
    return Scope(
        index,
        chosen,
        skipped=[namespace for namespace in listed if namespace not in named and not namespace.may_be_active],
        state_unknown=[namespace for namespace in chosen if namespace not in named and namespace.state is None],
        unmatched_exclusions=[exclusion.selector for exclusion in exclusions if not exclusion.namespaces],
    )


@dataclass(frozen=True)
class ScopeLimit:
    """Namespaces that were given with -e to a playbook that makes stored changes. It must keep within them."""

    include: Sequence[Name]
    exclude: Sequence[Name]
    is_strict: bool = False  # An exclusion that matches nothing then fails the tenant.

    def outside(self, index: NamespaceIndex) -> set[Namespace]:
        def matched(selectors: Sequence[Name], where: str) -> set[Namespace]:
            return {it for match in index.matches(selectors, where, may_fit_several=True) for it in match.namespaces}

        inside = matched(self.include, "`namespaces`") - matched(self.exclude, "`exclude_namespaces`")
        return set(index.namespaces) - inside

    def require_within(self, index: NamespaceIndex, changed: Iterable[Namespace]) -> None:
        if beyond := sorted(quoted(namespace.label) for namespace in self.outside(index).intersection(changed)):
            raise CdsError(
                f"This would change {truncated_list(beyond, 'the stored file')}, beyond the scope that was given with "
                "-e. Stored changes are made whole, so drop `namespaces` and `exclude_namespaces`, or plan with them."
            )


def _only_inactive(inactive: Iterable[Namespace]) -> str:
    names = ", ".join(quoted(namespace.label) for namespace in inactive)
    return f"matches only namespaces that are not Active: {names}. Give one's name to use it anyway."
