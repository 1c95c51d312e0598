# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Who had what at one moment."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from functools import reduce
from operator import and_
from typing import NamedTuple

from ....module_utils._formats.journal import Writer
from ....module_utils._model.rights import Rights, union
from ....module_utils._model.stored_change import StoredChange
from .events import Event


class Held(NamedTuple):
    writer: Writer
    namespace_name: str
    status: str  # held, uncertain, last_seen or unknown
    entry: StoredChange | None = None  # Its `after` has the rights. Where they are uncertain, all that it may have had.
    seen_at: datetime | None = None
    certain: Rights = 0  # the rights that the entry had whichever way a change fell


class _AroundMoment(NamedTuple):
    """The events of one entry that tell what it held at a moment."""

    last: Event  # the last that had ended by then, or else the very first
    under_way: list[Event]  # all between `last` and `following`
    following: Event | None  # the first that had not begun


def held_at(timeline: list[Event], moment: datetime) -> Held | None:
    """What one entry held at the moment, or None if it had no right for certain."""
    around = _events_around(timeline, moment)
    possible = _possible_rights(around)
    if len(possible) > 1:
        status = "uncertain"
    elif around.following:
        status = "held"
    else:
        status = "last_seen"
    entry = replace(around.last.change, after=union(possible))
    if not entry.after:
        return None
    return Held(around.last.writer, entry.namespace_name, status, entry, around.last.ended_at, reduce(and_, possible))


def _events_around(timeline: list[Event], moment: datetime) -> _AroundMoment:
    first_not_ended = next((index for index, event in enumerate(timeline) if event.ended_at > moment), len(timeline))
    last_ended = max(first_not_ended - 1, 0)
    last_begun = max((index for index, event in enumerate(timeline) if event.at <= moment), default=0)
    last, *under_way = timeline[last_ended : last_begun + 1] or timeline[:1]
    following = timeline[last_begun + 1] if last_begun + 1 < len(timeline) else None
    return _AroundMoment(last, under_way, following)


def _possible_rights(around: _AroundMoment) -> set[Rights]:
    possible = set(around.last.may_leave)
    for event in around.under_way:
        possible |= {event.change.before, event.change.after}
    if around.following:
        possible.add(around.following.change.before)
    return possible
