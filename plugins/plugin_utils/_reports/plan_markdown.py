# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A plan for the person who approves it, short enough for a pull request's comment."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

from ...module_utils._base import times
from ...module_utils._base.text import counted, printable
from ...module_utils._model import rights as _rights
from ...module_utils._model.acl import Access
from ...module_utils._model.changes import StoredChange
from .drift import in_words
from .plan import Document, changes_in

_TITLE = "# Plan: software management access"
_MOST_BYTES = 62_000  # GitHub takes 65,536 characters. The rest is for headings.
_MOST_NAMES = 20
_LONGEST_TEXT = 600
# In the order that they are shown, each with its rank and its share of the room.
_SECTIONS = {
    "Not planned": (0, 0.1),
    "Taken away": (2, 0.7),
    "Who loses": (4, 0.7),
    "Given": (3, 0.7),
    "Who gains": (5, 1),
    "Doubts, warnings and gaps": (1, 0.1),
}


def no_plan(why: str) -> str:
    return f"{_TITLE}\n\n**There is no plan to apply.** {_text(why)}\n"


def to_markdown(plan: Document, refusal: str | None = None) -> str:
    tenants = plan["tenants"]
    failures = (f"{_text(tenant['host'])}: {_text(tenant['error'])}" for tenant in tenants if tenant["error"])
    found: list[Iterable[str]] = [failures, _changes(tenants, takes_away=True), _impact(tenants, "loses")]
    found += [_changes(tenants, takes_away=False), _impact(tenants, "gains"), _notes(tenants)]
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


def _totals(plan: Document) -> str:
    totals = plan["totals"]
    tenants = f"{totals['tenants_to_change']:,} of {counted(totals['tenants'], 'tenant')}"
    sentences = [f"**No change** in {counted(totals['tenants'] - totals['tenants_failed'], 'tenant')}."]
    if totals["changes"]:
        namespaces = counted(totals["namespaces_to_change"], "namespace")
        sentences = [
            f"**{counted(totals['changes'], 'change')}** in {namespaces}, in {tenants}.",
            f"**{counted(totals['removals'], 'change takes', 'changes take')} access away.**",
        ]
    if totals["tenants_failed"]:
        sentences.append(f"**{counted(totals['tenants_failed'], 'tenant')} could not be planned.**")
    if plan["limit"]:
        sentences.append(f"The run was limited to {_text(plan['limit'])}.")
    return " ".join(sentences)


def _stamp(plan: Document) -> str:
    return f"Made on {times.in_words(plan['created_at'])}. Digest: `{plan['digest']}`"


def _changes(tenants: list[Document], *, takes_away: bool) -> Iterator[str]:
    """The same change in many tenants is said once."""
    places: dict[str, dict[str, list[str]]] = {}
    for tenant in changes_in(tenants, "The plan"):
        for record in tenant.changes:
            if sentence := _sentence(record, takes_away):
                places.setdefault(sentence, {}).setdefault(record.namespace_name, []).append(tenant.host)
    for sentence, namespaces in sorted(places.items()):
        yield sentence + _where(namespaces)


def _sentence(record: StoredChange, takes_away: bool) -> str | None:
    is_allow = record.access is Access.ALLOW
    is_added = takes_away != is_allow
    if not (rights := record.added if is_added else record.removed):
        return None
    verb = ("loses" if takes_away else "gets") if is_allow else ("is denied" if takes_away else "is no longer denied")
    sentence = f"{_text(record.trustee_name)} {verb} **{in_words(_rights.to_words(rights))}**"
    if record.expires and is_added == bool(record.added):
        sentence += f" {'until' if is_added else 'since its loan ended on'} {times.in_words(record.expires)}"
    return f"{sentence} (reason: {_text(record.reason)})" if record.reason else sentence


def _impact(tenants: list[Document], direction: str) -> Iterator[str]:
    people: dict[tuple[str, str, str, bool], list[str]] = {}
    for tenant in tenants:
        for holder in (holder for holder in tenant["impact"] or () if holder[direction]):
            key = tenant["host"], holder["namespace"]["name"], in_words(holder[direction]), "uncertain" in holder
            people.setdefault(key, []).append(_holder(holder))
    for (host, namespace, rights, is_uncertain), names in people.items():
        perhaps = "perhaps " if is_uncertain else ""
        yield f"In {_text(namespace)} of {_text(host)}, {perhaps}**{rights}**: {_some(names)}"


def _holder(holder: dict[str, Any]) -> str:
    kind = ("disabled " if holder.get("enabled") is False else "") + holder["kind"]
    return _text(holder["name"]) + ("" if kind == "user" else f" ({kind})")


def _notes(tenants: list[Document]) -> Iterator[str]:
    hosts: dict[str, list[str]] = {}
    for tenant in tenants:
        uncovered = [_text(namespace["name"]) for namespace in tenant["namespaces"] if not namespace["covered"]]
        notes = [*map(_text, (*tenant["doubts"], *tenant["warnings"]))]
        for note in notes + [f"Not covered by any entry: {_some(uncovered)}"] * bool(uncovered):
            hosts.setdefault(note, []).append(_text(tenant["host"]))
    return (f"{_some(names)}: {note}" for note, names in hosts.items())


def _where(namespaces: dict[str, list[str]]) -> str:
    by_hosts: dict[str, list[str]] = {}
    for name, hosts in namespaces.items():
        many = f"{len(hosts):,} tenants: " if len(hosts) > 2 else ""
        by_hosts.setdefault(many + _some(list(map(_text, hosts))), []).append(_text(name))
    places = [f"{_some(names)} of {hosts}" for hosts, names in by_hosts.items()]
    if len(places) > _MOST_NAMES:
        places[_MOST_NAMES:] = [f"{len(places) - _MOST_NAMES:,} more places, listed in `plan.json`"]
    return f" in {places[0]}" if len(places) == 1 else "".join(f"\n  - in {place}" for place in places)


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more in `plan.json`" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def _fitting(lines: Iterable[str], room: float) -> list[str]:
    kept = []
    for line in lines:
        if (size := len(line.encode()) + 1) <= room:
            kept.append(line)
            room -= size
    return kept


def _text(text: str) -> str:
    """As code, a name can be no markup, link or mention."""
    shown = printable(text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…")
    if not re.search(r"[`<>|@\\]|\]\(|^ | $|^$", shown):
        return f"`{shown}`"
    return "<code>" + re.sub(r"[^\w ,()]|_", lambda found: f"&#{ord(found[0])};", shown) + "</code>"
