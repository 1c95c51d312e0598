# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A plan for the person who approves it, short enough for a pull request's comment."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime

from ....module_utils._base import times
from ....module_utils._base.text import counted, grouped, truncated_list
from ....module_utils._model import rights as _rights
from ....module_utils._model.acl import Access
from ....module_utils._model.rights import Rights
from ....module_utils._planning.impact import Impact
from ..._output.grouping import TO_BE_MADE, Spread, change_in_words, spreads
from ..._output.markdown import as_code
from ..._stored.plan_file import PlannedTenant, StoredPlan

_TITLE = "# Plan: software management access"
_MOST_BYTES = 62_000  # GitHub takes 65,536 characters. The rest is for headings.
_MOST_NAMES = 20
# In the order that they are shown, each with its rank and its share of the room.
_SECTIONS = {
    "Rules that are broken": (-1, 0.2),
    "Not planned": (0, 0.1),
    "Taken away": (2, 0.7),
    "Who loses": (4, 0.7),
    "Given": (3, 0.7),
    "Still lent": (3, 0.2),
    "Who gains": (5, 1),
    "Doubts, warnings and gaps": (1, 0.1),
}


def no_plan(why: str) -> str:
    return f"{_TITLE}\n\n**There is no plan to apply.** {as_code(why)}\n"


def to_markdown(plan: StoredPlan, refusal: str | None = None) -> str:
    tenants, now = plan.tenants, times.parse(plan.created_at, "created_at")
    failures = grouped((tenant.error, as_code(tenant.host)) for tenant in tenants if tenant.error)
    found: list[Iterable[str]] = [
        _breaches(tenants),
        (f"{_names(hosts)}: {as_code(error)}" for error, hosts in failures.items()),
        _changes(tenants, now, takes_away=True),
        _impact(tenants, lambda it: it.loses),
        _changes(tenants, now, takes_away=False),
        _still_lent(tenants),
        _impact(tenants, lambda it: it.gains),
        _notes(tenants),
    ]
    sections = {title: [f"- {line}" for line in lines] for title, lines in zip(_SECTIONS, found, strict=True)}

    head = f"{no_plan(refusal)}\n{_totals(plan)}" if refusal else f"{_TITLE}\n\n{_totals(plan)}\n\n{_stamp(plan)}"
    room = _MOST_BYTES - len(head.encode())
    for title in sorted(sections, key=_SECTIONS.__getitem__):
        lines = sections[title]
        kept = _fitting(lines, room * _SECTIONS[title][1])
        room -= sum(len(line.encode()) + 1 for line in kept)
        if len(kept) < len(lines):
            rest = "" if refusal else " `plan.json` has them all."
            sections[title] = [*kept, f"- **Left out for length: {counted(len(lines) - len(kept), 'line')}.**{rest}"]
    return "\n\n".join([head, *(f"## {title}\n\n" + "\n".join(it) for title, it in sections.items() if it)]) + "\n"


def _totals(plan: StoredPlan) -> str:
    totals = plan.totals
    tenants = f"{totals['tenants_to_change']:,} of {counted(totals['tenants'], 'tenant')}"
    sentences = [f"**No change** in {counted(totals['tenants'] - totals['tenants_failed'], 'tenant')}."]
    if totals["changes"]:
        namespaces = counted(totals["namespaces_to_change"], "namespace")
        sentences = [
            f"**{counted(totals['changes'], 'change')}** in {namespaces}, in {tenants}.",
            f"**{counted(totals['removals'], 'change takes', 'changes take')} access away.**",
        ]
        sentences += _without_impact([tenant for tenant in plan.tenants if tenant.changes])
    if totals["tenants_failed"]:
        sentences.append(f"**{counted(totals['tenants_failed'], 'tenant')} could not be planned.**")
    if plan.limit:
        sentences.append(f"The run was limited to {as_code(plan.limit)}.")
    return " ".join(sentences)


def _without_impact(changing: Sequence[PlannedTenant]) -> list[str]:
    """Why the page lacks people, so that "nobody" and "not known" do not look the same."""
    if unchecked := sum(tenant.impact_gaps is None or bool(tenant.impact_gaps) for tenant in changing):
        return [f"Who gains and loses is not fully known in {counted(unchecked, 'tenant')}."]
    return [] if any(tenant.impact for tenant in changing) else ["Nobody who can be listed gains or loses a right."]


def _stamp(plan: StoredPlan) -> str:
    return f"Made on {times.in_words(plan.created_at)}. Digest: `{plan.digest}`"


def _breaches(tenants: Sequence[PlannedTenant]) -> Iterator[str]:
    return _with_places(
        (as_code(it.sentence), it.namespace_name, tenant.host) for tenant in tenants for it in tenant.breaches
    )


def _changes(tenants: Sequence[PlannedTenant], now: datetime, *, takes_away: bool) -> Iterator[str]:
    return _with_places(
        (
            change_in_words(change, part, TO_BE_MADE, now, as_code, "**{}**".format) + _because(part.reason),
            change.namespace_name,
            tenant.host,
        )
        for tenant in tenants
        for change in tenant.changes
        for part in change.parts()
        if part.takes_away == takes_away
    )


def _still_lent(tenants: Sequence[PlannedTenant]) -> Iterator[str]:
    """Rights that a changed entry holds already, but only until their loan ends."""
    return _with_places(
        (
            f"{as_code(change.trustee_name)} {'keeps' if change.access is Access.ALLOW else 'stays denied'} "
            f"**{_rights.to_prose(kept)}** until {times.in_words(loan.expires)}{_because(loan.reason)}",
            change.namespace_name,
            tenant.host,
        )
        for tenant in tenants
        for change in tenant.changes
        for loan in change.loans
        if (kept := loan.rights & change.before & change.after)
    )


def _because(reason: str | None) -> str:
    return f" (reason: {as_code(reason)})" if reason else ""


def _impact(tenants: Sequence[PlannedTenant], rights_of: Callable[[Impact], Rights]) -> Iterator[str]:
    people = grouped(
        ((tenant.host, namespace.name, rights_of(it), it.is_uncertain), it.label(as_code))
        for tenant in tenants
        for namespace, it in tenant.impact
        if rights_of(it)
    )
    for (host, namespace, rights, is_uncertain), names in people.items():
        perhaps = "perhaps " if is_uncertain else ""
        yield f"In {as_code(namespace)} of {as_code(host)}, {perhaps}**{_rights.to_prose(rights)}**: {_names(names)}"


def _notes(tenants: Sequence[PlannedTenant]) -> Iterator[str]:
    def notes(tenant: PlannedTenant) -> list[str]:
        uncovered = [as_code(it.namespace.name) for it in tenant.namespaces if not it.is_covered]
        said = [*map(as_code, (*tenant.doubts, *tenant.warnings))]
        return said + [f"Not covered by any entry: {_names(uncovered)}"] * bool(uncovered)

    hosts = grouped((note, as_code(tenant.host)) for tenant in tenants for note in notes(tenant))
    return (f"{_names(names)}: {note}" for note, names in hosts.items())


def _with_places(found: Iterable[tuple[str, str, str]]) -> Iterator[str]:
    for sentence, its_places in sorted(spreads(found).items()):
        places = list(map(_place, its_places))
        if len(places) > _MOST_NAMES:
            places[_MOST_NAMES:] = [f"{len(places) - _MOST_NAMES:,} more places, listed in `plan.json`"]
        yield sentence + (f" in {places[0]}" if len(places) == 1 else "".join(f"\n  - in {it}" for it in places))


def _place(place: Spread) -> str:
    many = f"{len(place.hosts):,} tenants: " if len(place.hosts) > 2 else ""
    return f"{_names(list(map(as_code, place.namespaces)))} of {many}{_names(list(map(as_code, place.hosts)))}"


def _names(names: list[str]) -> str:
    return truncated_list(names, "`plan.json`", _MOST_NAMES)


def _fitting(lines: Iterable[str], room: float) -> list[str]:
    kept = []
    for line in lines:
        if (size := len(line.encode()) + 1) <= room:
            kept.append(line)
            room -= size
    return kept
