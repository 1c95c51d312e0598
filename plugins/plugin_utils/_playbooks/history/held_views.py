# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Who had what, as the page and the summary word it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ....module_utils._base import times
from ....module_utils._base.grouping import grouped
from ....module_utils._base.names import fold
from ....module_utils._base.text import counted
from ....module_utils._model.acl import Access
from ....module_utils._model.rights import Rights, to_prose
from ....module_utils._model.roles import MEMBER
from ....module_utils._model.stored_change import StoredChange
from .coverage import EVERY_NAMESPACE
from .events import Status
from .gains import Gain
from .held import Held
from .names import PastNames
from .period import FleetHistory

_EXPLANATIONS = {
    "held": "Seen on {seen_at}, and the same when next seen.",
    "uncertain": "It may have changed since {seen_at}, so this is not certain.",
    "last_seen": "Seen on {seen_at}, and not since.",
    "unknown": "No audit had read it yet, so any role may have had any right.",
}
# By the entry's access and whether the gain is certain.
_GAIN_SENTENCES = {
    (Access.ALLOW, True): "got",
    (Access.ALLOW, False): "may have got",
    (Access.DENY, True): "was no longer denied",
    (Access.DENY, False): "may no longer have been denied",
}


class RowView(NamedTuple):
    namespace: str
    host: str
    role: str
    rights: str
    status: str
    explanation: str


def held_views(history: FleetHistory) -> list[RowView]:
    """Each row must be true when it is read alone, since a search hides the others."""
    denies = grouped(
        (_namespace_of(held), held) for held in history.held if held.entry and held.entry.access is Access.DENY
    )
    return [_held_view(held, denies.get(_namespace_of(held), ()), history.names) for held in history.held]


def _namespace_of(held: Held) -> tuple[str, str]:
    return held.writer.tenant_id, fold(held.writer.namespace_id)


def _held_view(held: Held, denies: Iterable[Held], names: PastNames) -> RowView:
    writer = held.writer
    seen_at = times.in_words(held.seen_at) if held.seen_at else ""
    sentences = [_EXPLANATIONS[held.status].format(seen_at=seen_at)]
    role = rights = ""
    if held.entry:
        role = held.entry.trustee_name
        rights = _rights_in_words(held.entry, held.certain)
        sentences[:0] = _what_denies_took(held.entry, denies)
        sentences += names.other_names(writer.tenant_id, held.entry)
    else:
        sentences += names.other_names_of_namespace(writer.tenant_id, writer.namespace_id, held.namespace_name)
    return RowView(
        namespace="Every namespace" if writer.namespace_id == EVERY_NAMESPACE else held.namespace_name,
        host=writer.host,
        role=role,
        rights=rights,
        status=held.status.replace("_", " "),
        explanation=" ".join(sentences),
    )


def _rights_in_words(entry: StoredChange, certain: Rights) -> str:
    verb = "allowed" if entry.access is Access.ALLOW else "denied"
    rights_by_verb = {verb: certain, f"perhaps {verb}": entry.after & ~certain}
    return "; ".join(f"{words} {to_prose(rights)}" for words, rights in rights_by_verb.items() if rights)


def _what_denies_took(allow: StoredChange, denies: Iterable[Held]) -> Iterator[str]:
    """Everyone holds Tenant Member, so its deny counts like the role's own."""
    if allow.access is Access.DENY:
        return
    surely = maybe = 0
    for deny in denies:
        if deny.entry and (deny.entry.trustee.id == allow.trustee.id or deny.entry.trustee_name == MEMBER):
            maybe |= deny.entry.after & allow.after
            if deny.status != "last_seen":
                surely |= deny.certain & allow.after
    if surely:
        yield f"A deny took {to_prose(surely)} away."
    if maybe & ~surely:
        yield f"A deny may have taken {to_prose(maybe & ~surely)} away."


def gain_views(history: FleetHistory) -> list[RowView]:
    return [_gain_view(gain, history.names) for gain in history.gains]


def _gain_view(gain: Gain, names: PastNames) -> RowView:
    verb = "newly allowed" if gain.entry.access is Access.ALLOW else "no longer denied"
    return RowView(
        namespace=gain.entry.namespace_name,
        host=gain.event.writer.host,
        role=gain.entry.trustee_name,
        rights=f"{verb} {to_prose(gain.entry.after)}",
        status=gain.status.replace("_", " "),
        explanation=" ".join([_cause(gain), *names.other_names(gain.event.writer.tenant_id, gain.entry)]),
    )


def gain_in_words(gain: Gain) -> str:
    entry = gain.entry
    happened = _GAIN_SENTENCES[entry.access, gain.is_certain]
    place = f"{entry.namespace_name} of {gain.event.writer.host}"
    return f"{entry.trustee_name} {happened} {to_prose(entry.after)} in {place}. {_cause(gain)}"


def unseen_since_day_in_words(history: FleetHistory) -> str | None:
    unseen = history.unseen_since_day
    if not unseen:
        return None
    return (
        f"More may have been gained: no audit after that day has read {counted(len(unseen), 'namespace')}, "
        f"such as {unseen[0].label}."
    )


def _cause(gain: Gain) -> str:
    event = gain.event
    if event.status is Status.OUTSIDE:
        return f"Changed outside, such as in the portal, {event.possible_times.in_words()}."
    cause = f"By {event.header.playbook} on {times.in_words(event.at)}"
    if event.header.reason:
        cause += f" ({event.header.reason})"
    if event.status is Status.UNCONFIRMED:
        return f"{cause}. Unconfirmed: the write may not have landed."
    return f"{cause}."
