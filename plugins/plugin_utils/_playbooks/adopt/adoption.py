# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""From a fleet's ACLs to the variables that describe them, with no I/O, and the proof that they do."""

from __future__ import annotations

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from ....module_utils._base import times
from ....module_utils._base.messages import CdsError, Level, Message, Place, at_level
from ....module_utils._base.text import fold, grouped, quoted, truncated_list
from ....module_utils._model.acl import Access, EntryKey, compare
from ....module_utils._model.namespaces import Namespace, NamespaceIndex
from ....module_utils._model.rights import DELETE, MANAGE, WRITE, Loan, Rights, last_ends, lent_rights
from ....module_utils._model.selectors import is_pattern, literal
from ....module_utils._planning import concerns as _concerns
from ....module_utils._planning.baseline import Layer, Precedence
from ....module_utils._planning.layers import Asked, divided, require_an_entry, resolve
from ....module_utils._planning.plan import make_plan
from ....module_utils._planning.rules import resolve_rules
from ..._baseline.variables import ADOPTED, EXCEPTIONS, LABEL_MARK, PREFIX, unlabelled
from .hosts import HostAcls, NamedKey, baseline_in, namespace_name, one_or_list, pattern_of, shared_baseline

EXCLUSIONS = "cds_not_adopted"  # selectors by host, since an exclusion that matches nothing is a doubt
_NAMELESS = "has an entry that names nobody, which only the portal can remove"


class Exclusion(NamedTuple):
    host: str
    selector: str
    why: str


@dataclass(frozen=True)
class Adoption:
    hosts: Sequence[HostAcls]
    made_at: datetime
    label: str
    baseline: dict[str, Any]  # its variables. Empty if the inventory has a baseline.
    exceptions: list[AdoptedException]
    exclusions: list[Exclusion]
    due: list[Difference]

    @property
    def exceptions_variable(self) -> str:
        return f"{EXCEPTIONS}{LABEL_MARK}{self.label}"


def adopt(hosts: Sequence[HostAcls], now: datetime) -> Adoption:
    free, baseline = [host for host in hosts if not host.baseline.is_pinned], {}
    taken = {name for host in free for name in host.variables}
    bare = [host for host in free if not host.baseline.has_entries]
    if 0 < len(bare) < len(free):
        raise CdsError(
            f"Some hosts have a baseline, but not {_listed(bare)}. Give them one, or leave them out with --limit."
        )
    exclusions = {host.name: list(_exclusions(host)) for host in bare}
    planned = [host.excluding([it.selector for it in exclusions.get(host.name, ())]) for host in free]
    if bare:
        sets_scope = not all(f"{PREFIX}namespaces" in map(unlabelled, host.variables) for host in bare)
        baseline = shared_baseline(planned, taken, sets_scope=sets_scope)
        planned = [host.adding(baseline_in(baseline, host.name)) for host in planned]
    found = [it for host in planned for it in differences(host, now, is_exact=bool(bare))]
    pinned = [it for host in hosts if host.baseline.is_pinned for it in differences(host, now, is_exact=False)]
    if drifted := [it.host for it in pinned if it.kept != it.wanted]:
        raise CdsError(
            f"No exception can accept the drift of {_listed(drifted)}, since an export shuts exceptions out. "
            "Export again, or remove the exported file."
        )
    # A pattern also fits namespaces to come, which is more than today's drift.
    exceptions, due = to_exceptions(found, use_patterns=bool(bare)), [it for it in found + pinned if it.due]
    excluded = [it for host in sorted(exclusions) for it in exclusions[host]]
    label = _next_label(taken)
    if not bare:  # Two tickets may each accept some drift before either is merged.
        content = ascii([exception.as_variable("") for exception in exceptions])
        label += f"_{hashlib.sha256(content.encode()).hexdigest()[:6]}"
    return Adoption(hosts, now, label, baseline, exceptions, excluded, due)


def prove(adoption: Adoption, baseline: Mapping[str, Any], exceptions: Mapping[str, Any]) -> dict[str, list[Message]]:
    """Plans each host with the variables of the two new files, and returns the doubts that its audit will have."""
    now, doubts = adoption.made_at, {}
    due = {(it.host.name, it.namespace, it.key): it.due for it in adoption.due}
    for today in adoption.hosts:
        host = today.adding(baseline_in(baseline, today.name)).adding(baseline_in(exceptions, today.name))
        host = host.excluding(exceptions.get(EXCLUSIONS, {}).get(host.name, []))
        messages = [*host.baseline.messages, *host.scope.doubts()]
        plans = host.plans(now, messages)
        require_an_entry({namespace: plan.wanted for namespace, plan in plans.items()}, now)
        for namespace, change in ((namespace, it) for namespace, plan in plans.items() for it in plan.changes):
            if change.added | change.removed != due.get((host.name, namespace, change.key)):
                raise CdsError(
                    f"The new files would change the entry of {quoted(host.roles.label(change.key.trustee))} in "
                    f"{quoted(namespace.label)} of {host.name}. Pin that tenant with cds.access.export, and run again."
                )
        trustees = {key.trustee for acl in host.acls.values() for key in acl.grants}
        resolve_rules(host.baseline.rules, host.lookup(messages), trustees)
        doubts[host.name] = at_level(Level.DOUBT, messages) + _concerns.in_each(plans, host.roles, _concerns.doubts)
    return doubts


def _exclusions(host: HostAcls) -> Iterator[Exclusion]:
    """The namespaces that a strict audit would doubt, whatever the entries are. At least one must remain."""
    index, nameless = host.scope.index, [namespace for namespace, acl in host.acls.items() if acl.nameless_entries]
    reasons = {it.id: f"is {it.state}" for it in host.scope.skipped if not it.is_deleted}
    reasons |= {it.id: _NAMELESS for it in nameless if len(nameless) < len(host.acls)}
    for it in index.namespaces:
        if it.id in reasons:
            yield Exclusion(host.name, _selector_of(it, index), f"{quoted(it.label)} {reasons[it.id]}")


def _selector_of(namespace: Namespace, index: NamespaceIndex) -> str:
    name = namespace_name(namespace)
    return literal(name if name and index.matched([literal(name)]) == {namespace} else namespace.id)


def _next_label(taken: set[str]) -> str:
    """It sorts after every label of an exception, since the last one wins."""
    last = max((name.partition(LABEL_MARK)[2] for name in taken if unlabelled(name) == EXCEPTIONS), default="")
    counted_on = re.sub(rf"(?<={ADOPTED})(\d{{3}})(_[0-9a-f]+)?$", lambda number: f"{int(number[1]) + 1:03}", last)
    return next(label for label in (counted_on, f"{ADOPTED}001", f"{last}_{ADOPTED}001") if label > last)


def _listed(hosts: Sequence[HostAcls]) -> str:
    return truncated_list(list(dict.fromkeys(host.name for host in hosts)), "the inventory")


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
                due = change.added | change.removed
                yield Difference(host, namespace, change.key, change.after, change.after, (), due, layer)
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
    """Where hosts hold something else than their baseline wants. The same exception is written once."""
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
        selector = _selector_of(namespace, host.scope.index)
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
