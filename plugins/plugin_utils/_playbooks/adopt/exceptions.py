# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Where hosts hold something else than their baseline wants, as exceptions. The same one is written once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from ....module_utils._base import times
from ....module_utils._base.messages import Place
from ....module_utils._base.text import fold, grouped
from ....module_utils._model.acl import Access, EntryKey, compare
from ....module_utils._model.changes import Loan, last_ends, lent_rights
from ....module_utils._model.namespaces import Namespace
from ....module_utils._model.rights import DELETE, MANAGE, WRITE, Rights
from ....module_utils._model.selectors import is_pattern
from ....module_utils._planning.baseline import Layer, Precedence
from ....module_utils._planning.layers import Asked, divided, resolve
from ....module_utils._planning.plan import make_plan
from .host_acls import HostAcls, NamedKey, namespace_name, one_or_list, pattern_of, selector_of


class Difference(NamedTuple):
    host: HostAcls
    namespace: Namespace
    key: EntryKey
    wanted: Rights
    kept: Rights
    loans: tuple[Loan, ...]  # the part of `kept` that is only lent
    due: Rights  # the rights that differ and are not kept, such as those of a loan that has ended
    stays_for: Layer | None = None  # the block, or the person's exception, that no adopted one may overrule
    replaces: tuple[Place, ...] = ()  # earlier adopted exceptions

    @property
    def gives_control(self) -> bool:
        """Keeping it allows write, delete or manage, or lifts a deny of one."""
        gained = self.kept & ~self.wanted if self.key.access is Access.ALLOW else self.wanted & ~self.kept
        return bool(gained & (WRITE | DELETE | MANAGE))


def differences(host: HostAcls, now: datetime, *, is_exact: bool) -> Iterator[Difference]:
    """What the audit calls drift. With `is_exact`, also the further rights that `all` leaves in place."""
    resolved = resolve(host.baseline, host.lookup([]), now)
    for namespace, acl in host.acls.items():
        plan = make_plan(resolved.wanted[namespace], acl, now)
        entries = plan.wanted.entries
        exact = {key: plan.after[key] if entry.is_block else entry.gives(now) for key, entry in entries.items()}
        for change in compare(plan.before, exact if is_exact else plan.after):
            entry, stack = entries.get(change.key), resolved.stacks[namespace].get(change.key, [])
            loans = [loan for asked in stack for loan in asked.entry.loans]
            due = change.removed & lent_rights(loan for loan in loans if not loan.is_running(now))
            kept = change.before & ~due
            if layer := _contradicted(stack, change.key.access, kept, now):
                yield Difference(
                    host, namespace, change.key, change.after, change.after, (), change.added | change.removed, layer
                )
                continue
            lent = last_ends((loan for loan in loans if loan.is_running(now)), kept & ~entry.grant) if entry else ()
            earlier = tuple(asked.layer.where for asked in stack if asked.layer.is_adopted)
            yield Difference(host, namespace, change.key, change.after, kept, lent, due, None, earlier)


def _contradicted(stack: Sequence[Asked], access: Access, held: Rights, now: datetime) -> Layer | None:
    """A block, or an exception that a person wrote. One that is overruled counts if the ACL gives more than it does."""
    replaced = divided(stack)[0] if stack else ()
    lent = lent_rights(loan for asked in stack for loan in asked.entry.loans if loan.is_running(now))
    for asked in reversed(stack):
        if asked.layer.precedence in (Precedence.EXCEPTION, Precedence.BLOCK) and not asked.layer.is_adopted:
            missing = asked.entry.gives(now) & ~held
            excess = 0 if asked.only_lends else held & ~lent & ~asked.entry.apply(held, now)
            gives_more = excess if access is Access.ALLOW else missing
            if gives_more or (asked not in replaced and (missing or excess)):
                return asked.layer
    return None


class KeptEntry(NamedTuple):
    key: NamedKey
    rights: Rights
    expires: str = ""
    reason: str = ""

    def as_variable(self) -> dict[str, Any]:
        loan = {"expires": self.expires, "reason": self.reason}
        return self.key.entry(self.rights) | {name: value for name, value in loan.items() if value}


class AdoptedException(NamedTuple):
    hosts: tuple[str, ...]
    selectors: tuple[str, ...]
    entries: dict[KeptEntry, list[Difference]]

    @property
    def gives_control(self) -> bool:
        return any(difference.gives_control for differences in self.entries.values() for difference in differences)

    @property
    def lends(self) -> bool:
        return any(entry.expires for entry in self.entries)

    def as_variable(self, reason: str) -> dict[str, Any]:
        place = {"hosts": list(self.hosts), "namespaces": one_or_list(self.selectors)}
        return {**place, "reason": reason, "entries": [entry.as_variable() for entry in self.entries]}


def to_exceptions(differences: Iterable[Difference], *, use_patterns: bool) -> list[AdoptedException]:
    by_entry = grouped((entry, difference) for difference in differences for entry in _entries_for(difference))
    merged: dict[object, AdoptedException] = {}
    for entry in sorted(by_entry):
        by_hosts: dict[tuple[str, ...], dict[str, list[Difference]]] = defaultdict(dict)
        for selector, same in sorted(_by_selector(by_entry[entry], use_patterns).items()):
            by_hosts[tuple(sorted({it.host.name for it in same}))][selector] = same
        for hosts, places in by_hosts.items():
            kind = hosts, tuple(places), bool(entry.expires)
            exception = merged.setdefault(kind, AdoptedException(hosts, tuple(places), {}))
            exception.entries[entry] = [difference for same in places.values() for difference in same]
    # A loan adds to the entry that an earlier exception sets, so it comes last.
    return sorted(merged.values(), key=lambda it: (it.lends, not it.gives_control, it.hosts, it.selectors))


def _entries_for(difference: Difference) -> Iterator[KeptEntry]:
    if difference.kept != difference.wanted:
        key = NamedKey.of(difference.key, difference.host.roles)
        yield KeptEntry(key, difference.kept & ~lent_rights(difference.loans))
        for loan in difference.loans:
            yield KeptEntry(key, loan.rights, times.stamp(loan.expires), loan.reason or "")


def _by_selector(differences: list[Difference], use_patterns: bool) -> dict[str, list[Difference]]:
    """A pattern stands for several names, and only in a host where it matches no namespace but theirs."""
    places = defaultdict(set)
    for difference in differences:
        places[difference.host.name].add(difference.namespace)

    by_pattern: dict[str, list[tuple[str, Difference]]] = defaultdict(list)
    for difference in differences:
        host, namespace = difference.host, difference.namespace
        selector = selector_of(namespace, host.scope.index)
        pattern = pattern_of(namespace_name(namespace) or "") if use_patterns else ""
        found = host.scope.index.matched([pattern]) if is_pattern(pattern) else set()
        fits = namespace in found and found <= places[host.name]
        by_pattern[pattern if fits else selector].append((selector, difference))

    by_selector = defaultdict(list)
    for pattern, alike in by_pattern.items():
        are_several = len({fold(selector) for selector, _difference in alike}) > 1
        for selector, difference in alike:
            by_selector[pattern if are_several else selector].append(difference)
    return by_selector
