# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What each exception does in a fleet. The audit and validate both say it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

from ...module_utils._base.grouping import grouped
from ...module_utils._base.text import truncated_list
from ...module_utils._model.loans import longest_loans
from ...module_utils._model.rights import EVERY_BIT, Rights
from ...module_utils._planning.baseline import Layer, Precedence
from ...module_utils._planning.layers import LayerEntry, Resolved, divide_stack
from .summary import cut_lines

IN_FORCE = "in_force"
OVERRULED = "overruled"
ENDED = "ended"
NEEDLESS = "needless"
UNKNOWN = "unknown"
_ABOVE_THE_BASELINE = (Precedence.EXCEPTION, Precedence.BLOCK)
_LISTED_IN_THE_SUMMARY = {
    "Exceptions not in force": (OVERRULED, ENDED, NEEDLESS),
    "Exceptions not fully checked": (UNKNOWN,),
}


class ExceptionLine(NamedTuple):
    """Where an exception is typed. A template there may give each host other entries."""

    source: str
    location: str | None
    set_in: str | None  # the host or group, if there is no location


class ExceptionKey(NamedTuple):
    """Tells one exception or block from another, in every host that sees it."""

    line: ExceptionLine
    content: str

    @classmethod
    def of(cls, layer: Layer) -> ExceptionKey:
        set_in = layer.set_in.name if layer.set_in and not layer.where.location else None
        return cls(ExceptionLine(layer.where.path, layer.where.location, set_in), repr(layer.entries))

    @property
    def source(self) -> str:
        return self.line.source

    def __str__(self) -> str:
        return f"{self.source} ({self.line.location})" if self.line.location else self.source


# From an exception and a host that has it, to its hosts that the run has not fully checked, in words.
FindUnchecked = Callable[[ExceptionKey, str], Sequence[str]]


@dataclass
class Effect:
    """What one exception does, in one host or in all."""

    has_ended: bool = True
    decides: bool = False  # It decides an entry somewhere.
    differs: bool = False  # An entry that it decides differs from the baseline without exceptions.
    overruled_by: set[ExceptionKey] = field(default_factory=set)
    holds_back: set[ExceptionKey] = field(default_factory=set)  # earlier ones that would change an entry without it
    unchecked: Sequence[str] = ()  # the hosts that may still need it, in words
    is_seen: bool = True  # False if the run could not look at any of its namespaces

    @property
    def status(self) -> str:
        if not self.is_seen:
            return UNKNOWN
        if self.differs:
            return IN_FORCE
        if self.has_ended:
            return ENDED
        if self.unchecked:
            return UNKNOWN
        if self.overruled_by and not self.decides:
            return OVERRULED
        return NEEDLESS


def effects_in(resolved: Resolved, is_exclusive: bool, now: datetime) -> dict[ExceptionKey, Effect]:
    """What each exception does in one tenant."""
    tally = _Tally(is_exclusive, now)
    for layer, _namespaces in resolved.applied:
        tally.add_layer(layer)
    distinct = {id(stacks): stacks for stacks in resolved.stacks.values()}  # Namespaces with the same layers share one.
    for stacks in distinct.values():
        for stack in stacks.values():
            tally.add_stack(stack)
    return tally.effects


def joined(
    by_host: Mapping[str, Mapping[ExceptionKey, Effect]], find_unchecked: FindUnchecked | None = None
) -> dict[ExceptionKey, Effect]:
    """What each exception does in the fleet, from what it does in each host. Advice needs `find_unchecked`."""
    by_exception = grouped(pair for effects in by_host.values() for pair in effects.items())
    fleet = {typed: _sum_of(effects) for typed, effects in by_exception.items()}
    while needed := _needed_for_those_in_force(fleet):
        for effect in needed:
            effect.differs = True
    if find_unchecked:
        found_in = {typed: host for host, effects in by_host.items() for typed in effects}
        for typed, effect in fleet.items():
            if not effect.differs:
                effect.unchecked = find_unchecked(typed, found_in[typed])
        _pass_on_unchecked(fleet)
    return fleet


def count_in_force(effects: Mapping[ExceptionKey, Effect]) -> int:
    return sum(effect.status == IN_FORCE for effect in effects.values())


def described(effect: Effect) -> str:
    """Any advice to remove an exception names those that would then count again."""
    held_back = _listed(effect.holds_back)
    if effect.status == IN_FORCE:
        return f"Without it, {held_back} would count again." if held_back else ""
    if not effect.is_seen:
        hosts = truncated_list(effect.unchecked, "the inventory")
        return f"It could not be checked in {hosts}." if hosts else "It could not be checked."
    if effect.unchecked:
        found = "Its loans have ended here" if effect.has_ended else "It changes nothing here"
        hosts = truncated_list(effect.unchecked, "the inventory")
        return f"{found}, but it may be needed where this run did not check everything: {hosts}."
    why = {
        ENDED: "Its loans have ended. Remove it once every tenant has been enforced",
        OVERRULED: f"It is overruled by {_listed(effect.overruled_by)}. Remove it, or it may count again later",
        NEEDLESS: "It only says what the baseline says. Remove it",
    }[effect.status]
    return f"{why}, together with {held_back}, which would count again." if held_back else f"{why}."


def summary_lines(effects: Mapping[ExceptionKey, Effect], rest_in: str) -> list[str]:
    if not effects:
        return []
    lines = [f"Exceptions in force: {count_in_force(effects)}"]
    for title, statuses in _LISTED_IN_THE_SUMMARY.items():
        listed = [f"  {typed}: {described(effect)}" for typed, effect in effects.items() if effect.status in statuses]
        if listed:
            lines += [f"{title}: {len(listed)}", *cut_lines(listed, rest_in)]
    return lines


@dataclass
class _Tally:
    """Collects the effects of one tenant's exceptions. It needs every layer before the first stack."""

    is_exclusive: bool
    now: datetime
    effects: dict[ExceptionKey, Effect] = field(default_factory=dict)
    _typed_by_layer_id: dict[int, ExceptionKey] = field(default_factory=dict)

    def add_layer(self, layer: Layer) -> None:
        if layer.precedence not in _ABOVE_THE_BASELINE:
            return
        typed = ExceptionKey.of(layer)
        self._typed_by_layer_id[id(layer)] = typed
        if layer.precedence is Precedence.EXCEPTION:
            self.effects[typed] = Effect(layer.has_ended(self.now))

    def add_stack(self, stack: Sequence[LayerEntry]) -> None:
        """A stack is what the layers ask of one entry, the lowest first."""
        replaced, winner, lenders = divide_stack(stack)
        usual = [asked for asked in stack if asked.layer.precedence not in _ABOVE_THE_BASELINE]
        for asked in replaced:
            if _is_exception(asked):
                self.effects[self._typed(asked)].overruled_by.add(self._typed(winner))
        if _is_exception(winner):
            self._add_decision(winner, replaced, usual)
        for lender in lenders:
            if _is_exception(lender):
                self._add_decision(lender, [winner], usual)

    def _add_decision(self, deciding: LayerEntry, earlier: Sequence[LayerEntry], usual: Sequence[LayerEntry]) -> None:
        effect = self.effects[self._typed(deciding)]
        effect.decides = True
        if self._makes_a_difference(deciding, usual):
            effect.differs = True
        for asked in earlier:
            if _is_exception(asked) and self._makes_a_difference(deciding, [*usual, asked]):
                effect.holds_back.add(self._typed(asked))

    def _makes_a_difference(self, asked: LayerEntry, below: Sequence[LayerEntry]) -> bool:
        return self._wish([*below, asked]) != self._wish(below)

    def _wish(self, stack: Sequence[LayerEntry]) -> _Wish:
        counting = [asked for asked in stack if not asked.only_lends or asked.entry.gives(self.now)]
        return _Wish.of(counting, self.is_exclusive, self.now)

    def _typed(self, asked: LayerEntry) -> ExceptionKey:
        return self._typed_by_layer_id[id(asked.layer)]


class _Wish(NamedTuple):
    """What layers ask of one entry, so that two ways to ask for the same are equal."""

    must_have: Rights
    may_have: Rights
    loans: frozenset[tuple[Rights, datetime]]

    @classmethod
    def of(cls, stack: Sequence[LayerEntry], is_exclusive: bool, now: datetime) -> _Wish:
        if not stack:
            may_have = 0 if is_exclusive else EVERY_BIT
            return cls(must_have=0, may_have=may_have, loans=frozenset())
        _replaced, winner, lenders = divide_stack(stack)
        lasting = replace(winner.entry, loans=())
        running = (loan for asked in (winner, *lenders) for loan in asked.entry.loans if loan.is_running(now))
        loans = frozenset((loan.rights, loan.expires) for loan in longest_loans(running, ~lasting.grant))
        return cls(lasting.grant, lasting.apply(EVERY_BIT, now), loans)


def _is_exception(asked: LayerEntry) -> bool:
    return asked.layer.precedence is Precedence.EXCEPTION


def _sum_of(effects: Sequence[Effect]) -> Effect:
    return Effect(
        has_ended=all(effect.has_ended for effect in effects),
        is_seen=any(effect.is_seen for effect in effects),
        decides=any(effect.decides for effect in effects),
        differs=any(effect.differs for effect in effects),
        overruled_by={other for effect in effects for other in effect.overruled_by},
        holds_back={other for effect in effects for other in effect.holds_back},
    )


def _needed_for_those_in_force(fleet: Mapping[ExceptionKey, Effect]) -> list[Effect]:
    """Those that change nothing, but share their line with an exception in force, or hold one back."""
    lines_in_force = {typed.line for typed, effect in fleet.items() if effect.differs}
    return [
        effect
        for typed, effect in fleet.items()
        if not effect.differs and any(other.line in lines_in_force for other in (typed, *effect.holds_back))
    ]


def _pass_on_unchecked(fleet: Mapping[ExceptionKey, Effect]) -> None:
    """An exception that may have to stay keeps the one that holds it back."""
    waiting = [typed for typed, effect in fleet.items() if effect.unchecked]
    held_back_by = grouped((held_back, typed) for typed, effect in fleet.items() for held_back in effect.holds_back)
    while waiting:
        held_back = waiting.pop()
        for typed in held_back_by.get(held_back, ()):
            effect = fleet[typed]
            if not effect.differs and not effect.unchecked:
                effect.unchecked = fleet[held_back].unchecked
                waiting.append(typed)


def _listed(exceptions: Iterable[ExceptionKey]) -> str:
    return " and ".join(sorted(map(str, exceptions)))
