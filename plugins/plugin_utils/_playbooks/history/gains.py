# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The rights that were gained during one day, which a look at its start misses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from ....module_utils._model.acl import Access
from ....module_utils._model.stored_change import StoredChange
from .events import LEEWAY, Event, Status

DAY = timedelta(days=1)


class Gain(NamedTuple):
    event: Event
    entry: StoredChange  # Its `after` has the rights that were newly allowed, or no longer denied.
    is_certain: bool  # False if the change may lie on another day, or may not have landed.

    @property
    def status(self) -> str:
        happened = "lifted" if self.entry.access is Access.DENY else "gained"
        return happened if self.is_certain else f"maybe_{happened}"


def gains_on(day_start: datetime, changes: Iterable[Event]) -> Iterator[Gain]:
    for event in changes:
        change = event.change
        rights = change.removed if change.access is Access.DENY else change.added
        if not rights:
            continue
        is_unconfirmed = event.status is Status.UNCONFIRMED
        earliest, latest = event.possible_times
        if is_unconfirmed or event.confirmed_by:
            latest += LEEWAY
        if earliest - day_start < DAY and latest >= day_start:
            is_within_day = earliest >= day_start and latest - day_start < DAY
            yield Gain(event, replace(change, after=rights), is_within_day and not is_unconfirmed)
