# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""From a baseline's layers to what each namespace should hold: resolved against a tenant, merged and stacked."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

from .._base.errors import CdsError, collecting, raise_errors
from .._base.grouping import grouped
from .._base.messages import DoesNotStopRevoking, Level, Message, Place
from .._base.names import Name
from .._base.text import quoted
from .._model.acl import Access, EntryKey
from .._model.loans import Loan
from .._model.namespaces import Namespace
from .._model.rights import EVERY_BIT, Rights, to_text, union
from .._model.roles import MEMBER, Trustee
from .baseline import Baseline, Entry, Layer, Precedence
from .lookup import Lookup
from .missing_roles import missing_role_errors
from .wanted import Wanted, WantedEntry


class Resolved(NamedTuple):
    wanted: dict[Namespace, Wanted]
    applied: list[AppliedLayer]
    stacks: dict[Namespace, dict[EntryKey, list[LayerEntry]]]  # what `wanted` was made of, the lowest layer first


class AppliedLayer(NamedTuple):
    """A layer that counts in this tenant, and the namespaces in which it does."""

    layer: Layer
    namespaces: list[Namespace]


class LayerEntry(NamedTuple):
    """What the entries of one layer ask for one key."""

    layer: Layer
    entry: WantedEntry
    only_lends: bool


class DividedStack(NamedTuple):
    replaced: Sequence[LayerEntry]
    winner: LayerEntry
    lenders: Sequence[LayerEntry]  # They lend on top of the winner.


def resolve(baseline: Baseline, lookup: Lookup, now: datetime) -> Resolved:
    resolver = _Resolver(baseline, lookup, now)
    applied: list[AppliedLayer] = []
    # Each namespace's layers, by their positions in `applied`.
    positions: dict[Namespace, list[int]] = {namespace: [] for namespace in lookup.scope.chosen}
    for layer in (*baseline.layers, *baseline.blocks):
        with collecting(resolver.errors, layer.where):
            namespaces = lookup.namespaces_of(layer)
            # Without a namespace its roles are not looked up: a tenant that lacks the one may well lack the other.
            if namespaces and layer.entries:
                resolver.add(layer)
                for namespace in namespaces:
                    positions[namespace].append(len(applied))
                applied.append(AppliedLayer(layer, namespaces))
    missing_roles = missing_role_errors(resolver.without_role, lookup.roles)
    if baseline.revokes_only:
        lookup.messages += [error.marked(DoesNotStopRevoking.MISSING_ROLE) for error in missing_roles]
    else:
        resolver.errors += missing_roles
    raise_errors(resolver.errors)

    stack_layers = cache(resolver.stack)  # Most namespaces have the same layers.
    resolved = Resolved(wanted={}, applied=applied, stacks={})
    for namespace, layer_positions in positions.items():
        wanted, stacks = stack_layers(tuple(layer_positions))
        resolved.wanted[namespace] = wanted
        resolved.stacks[namespace] = stacks
    lookup.messages += resolver.idle_loans()
    return resolved


def divide_stack(stack: Sequence[LayerEntry]) -> DividedStack:
    """Divides a stack at its winner, which is the last layer to set the entry and not only lend."""
    last = max((position for position, asked in enumerate(stack) if not asked.only_lends), default=0)
    return DividedStack(replaced=stack[:last], winner=stack[last], lenders=stack[last + 1 :])


def require_an_entry(wanted: Mapping[Namespace, Wanted], now: datetime) -> None:
    for namespace, wanted_here in wanted.items():
        if not wanted_here.exclusive:
            continue
        if not any(entry.gives(now) and not entry.is_block for entry in wanted_here.entries.values()):
            raise CdsError(
                f"`exclusive` would empty the ACL of {quoted(namespace.label)}: `entries` holds no present entry "
                "for it. List every entry that should stay."
            )


@dataclass
class _Resolver:
    """Takes the layers one by one with `add`, and then gives what any `stack` of them asks for."""

    baseline: Baseline
    lookup: Lookup
    now: datetime
    errors: list[Message] = field(default_factory=list)
    without_role: list[Entry] = field(default_factory=list)  # They give rights to a role that the tenant lacks.
    running_loans: list[tuple[EntryKey, Entry]] = field(default_factory=list)
    accounted_for: set[Place] = field(default_factory=set)  # entries that count somewhere, or are named in a doubt
    _useful_loans: set[tuple[EntryKey, Loan]] = field(default_factory=set)  # of a right that is not given anyway
    _asked: list[dict[EntryKey, LayerEntry]] = field(default_factory=list)  # for each layer
    _missing_denied: list[list[Name]] = field(default_factory=list)  # for each layer

    def add(self, layer: Layer) -> None:
        by_key: dict[EntryKey, list[Entry]] = {}
        missing_denied = []
        for entry in layer.entries:
            with collecting(self.errors, entry.where):
                if trustee := self._trustee_of(entry, layer):
                    key = EntryKey(trustee, entry.access)
                    by_key.setdefault(key, []).append(entry)
                    if entry.loan and entry.gives(self.now):
                        self.running_loans.append((key, entry))
                elif entry.access is Access.DENY and entry.gives(self.now):
                    missing_denied.append(entry.name)
        self._asked.append({key: self._merge(layer, entries) for key, entries in by_key.items()})
        self._missing_denied.append(missing_denied)

    def stack(self, positions: Sequence[int]) -> tuple[Wanted, dict[EntryKey, list[LayerEntry]]]:
        """What a namespace with these layers should hold, and what each of the layers asks for each key."""
        stacks = grouped((key, asked) for position in positions for key, asked in self._asked[position].items())
        missing_denied = dict.fromkeys(name for position in positions for name in self._missing_denied[position])
        wanted = Wanted(
            entries={key: self._winner(key, stack) for key, stack in stacks.items()},
            exclusive=self.baseline.exclusive,
            revokes_only=self.baseline.revokes_only,
            is_covered=bool(positions),
            missing_denied=tuple(missing_denied),
            named_roles=self._named_roles if missing_denied else (),
        )
        return wanted, stacks

    def idle_loans(self) -> Iterator[Message]:
        for key, entry in self.running_loans:
            if entry.where not in self.accounted_for:
                why = "lends nothing, since a later layer sets that entry in every namespace. Lend in an override."
            elif (key, entry.loan) not in self._useful_loans:
                why = (
                    f"adds nothing, since {quoted(entry.name)} has those rights anyway. A loan only adds: "
                    "to hold rights back for a time, lend a deny."
                )
            else:
                continue
            yield Message.warning(f"{entry.where} {why}", entry.where)

    @cached_property
    def _named_roles(self) -> set[Trustee]:
        named = set()
        for name in self.baseline.role_names:
            with suppress(CdsError):  # A name that fits two roles names neither.
                if role := self.lookup.roles.find(name, ""):
                    named.add(role)
        return named

    def _winner(self, key: EntryKey, stack: list[LayerEntry]) -> WantedEntry:
        replaced, winner, lenders = divide_stack(stack)
        lasting = [asked for asked in stack if not asked.only_lends]
        for lower, upper in pairwise(lasting):
            self._check_replacement(key, lower.entry, upper)
        for loser in replaced:
            self._check_label_order(key, loser, winner)
        for lender in lenders:
            self._check_label_order(key, winner, lender)
        in_force = (winner, *lenders)
        entry = replace(
            winner.entry,
            places=tuple(place for asked in in_force for place in asked.entry.places),
            loans=tuple(loan for asked in in_force for loan in asked.entry.loans),
            replaces=tuple(asked.entry for asked in replaced),
        )
        self.accounted_for.update(entry.places)
        self._useful_loans.update((key, loan) for loan in entry.loans if loan.rights & ~entry.grant)
        self._useful_loans.update((key, loan) for asked in replaced for loan in asked.entry.loans)
        if entry.is_block:  # What it replaces counts again when the block is lifted.
            self.accounted_for.update(place for earlier in entry.replaces for place in earlier.places)
        return entry

    def _check_replacement(self, key: EntryKey, lower: WantedEntry, asked: LayerEntry) -> None:
        upper = asked.entry
        lifted = lower.grant & ~upper.grant
        if lifted and asked.layer.precedence is Precedence.ENTRIES and key.access is Access.DENY:
            level = Level.DOUBT
            name = quoted(self.lookup.roles.label(key.trustee))
            effect = f"{name} is not denied {to_text(lifted)}. Remove one of the two."
        elif lower.grant and not upper.grant and upper.revoke != EVERY_BIT:
            level = Level.WARNING
            effect = (
                f"it only revokes {to_text(upper.revoke)} and leaves any other right as it is. "
                "To set the rights, list them in a present entry."
            )
        else:
            return
        text = f"{upper.where} replaces {lower.where}, so {effect}"
        self.lookup.messages.append(Message(level, text, upper.places + lower.places))

    def _check_label_order(self, key: EntryKey, loser: LayerEntry, winner: LayerEntry) -> None:
        """Nobody expects a label to let a group win over its host, or adopt's finding over a person's decision."""
        low, high = loser.layer, winner.layer
        if low.precedence is not high.precedence:
            return
        added, removed = self._effect_of_winning(loser, winner)
        gives_more = added if key.access is Access.ALLOW else removed
        role = quoted(self.lookup.roles.label(key.trustee))
        if high.is_adopted:
            is_doubt = bool(gives_more) and not low.is_adopted
            text = (
                f"{loser.entry.where} loses to the adopted {winner.entry.where}, which gives {role} more. "
                "Take that entry out of the adopted exception."
            )
        elif low.set_in and high.set_in and high.set_in.name in low.set_in.wider:
            differs = added | removed
            # An exception that names this host may take more away.
            is_doubt = bool(gives_more if high.has_hosts else differs)
            text = (
                f"{loser.entry.where} of {low.set_in.name} loses to {winner.entry.where} of {high.set_in.name} for "
                f"{role}, only by the order of their labels. Give it a label that sorts later, or remove it."
            )
        else:
            return
        if is_doubt:
            self.accounted_for.update(loser.entry.places)
            self.lookup.messages.append(Message.doubt(text, *loser.entry.places, *winner.entry.places))

    def _effect_of_winning(self, loser: LayerEntry, winner: LayerEntry) -> tuple[Rights, Rights]:
        """The rights that the winner adds to the entry, and those that it removes, against what the loser asks."""
        loser_permits = loser.entry.apply(EVERY_BIT, self.now)
        if winner.only_lends:
            added = winner.entry.gives(self.now) & ~loser_permits
            removed = 0
        else:
            added = winner.entry.apply(EVERY_BIT, self.now) & ~loser_permits
            removed = loser.entry.gives(self.now) & ~winner.entry.gives(self.now)
        if loser.only_lends:
            added = 0
        return added, removed

    def _merge(self, layer: Layer, entries: list[Entry]) -> LayerEntry:
        """Merges the entries that one layer has for one key."""
        lasting = [entry for entry in entries if not entry.loan]
        present = [entry for entry in lasting if entry.is_present]
        absent = [entry for entry in lasting if not entry.is_present]
        revoke = 0
        for entry in absent:
            revoked = EVERY_BIT if entry.says_all else entry.rights
            self._check_contradiction(entry, revoked, entries)
            revoke |= revoked
        reasons = dict.fromkeys(entry.reason for entry in lasting if entry.reason)
        # Under exclusive, a trustee that only has a loan is given nothing else.
        sets_the_entry = bool(present) or (self.baseline.exclusive and not lasting)
        wanted = WantedEntry(
            places=tuple(entry.where for entry in entries),
            grant=union(entry.rights for entry in present),
            revoke=revoke,
            keeps_the_rest=self.baseline.append or not sets_the_entry or any(entry.says_all for entry in present),
            reason="; ".join(reasons) or None,
            loans=tuple(entry.loan for entry in entries if entry.loan),
            precedence=layer.precedence,
        )
        return LayerEntry(layer, wanted, only_lends=not lasting)

    def _check_contradiction(self, absent: Entry, revoked: Rights, entries: list[Entry]) -> None:
        for granting in entries:
            if granting.gives(self.now) & revoked:
                text = (
                    f"{granting.where} and {absent.where} contradict each other: "
                    f"{to_text(granting.rights & revoked)} is both present and absent for {quoted(absent.name)}. "
                    "Keep one of them."
                )
                self.errors.append(Message.error(text, granting.where, absent.where))
                return

    def _trustee_of(self, entry: Entry, layer: Layer) -> Trustee | None:
        """The trustee that the entry names, or None if the entry is passed over."""
        roles = self.lookup.roles
        trustee = roles.find(layer.name_of(entry, roles), entry.where, entry.kind, entry.tenant_id)
        is_block = layer.precedence is Precedence.BLOCK
        if is_block and trustee in roles.everyone:
            raise CdsError(f"{entry.where}: everyone holds {MEMBER}, so it cannot be blocked. Block a narrower role.")
        if trustee and not (entry.gives(self.now) and roles.is_deleted(trustee)):
            return trustee

        # The role is unknown, or it is deleted and the entry gives it rights.
        if is_block and roles.has_each_part_of(entry.name):
            text = f"{entry.where} blocks nobody: {roles.describe_unknown(entry.name)}"
            self.lookup.messages.append(Message.doubt(text, entry.where).marked(DoesNotStopRevoking.LEFT_ALONE))
        if is_block or self.lookup.is_optional(entry.name):
            return None
        if not trustee:
            self._report_unknown_role(entry)
            return None
        if layer.precedence is not Precedence.EXCEPTION:  # An exception may keep a deleted role's entry.
            text = f"{roles.label(trustee)} is no role of this tenant. Give an existing role, or remove the entry."
            self.lookup.messages.append(
                Message.doubt(f"{entry.where}: {text}", entry.where).marked(DoesNotStopRevoking.MISSING_ROLE)
            )
        return trustee

    def _report_unknown_role(self, entry: Entry) -> None:
        if entry.gives(self.now):
            self.without_role.append(entry)
            return
        unknown = f"{entry.where}: {self.lookup.roles.describe_unknown(entry.name)}"
        if entry.loan:
            way_out = "If it was renamed, it still has the lent rights: give its new name. Else remove the entry."
            self.lookup.messages.append(
                Message.doubt(f"{unknown} {way_out}", entry.where).marked(DoesNotStopRevoking.MISSING_ROLE)
            )
        else:
            self.lookup.messages.append(Message.warning(f"{unknown} There is nothing to revoke.", entry.where))
