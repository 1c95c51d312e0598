# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Moments, as users type them and as files hold them."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, timezone

# Python 3.10 parses only its own spelling of ISO 8601, and later ones accept times that have no offset.
_MOMENT = re.compile(
    r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:[.,]\d+)? ?(?:Z|([+-]\d\d)(?::?([0-5]\d))?))?",
    re.ASCII | re.IGNORECASE,
)


def now() -> datetime:
    return datetime.now(timezone.utc)


def parse(value: object) -> datetime | None:
    """A date, meaning 00:00 UTC, or a time with its offset. None for anything else."""
    if found := _MOMENT.fullmatch(str(value).strip()):
        day, time, hours, minutes = found.groups()
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(f"{day}T{time or '00:00'}{hours or '+00'}:{minutes or '00'}")
            return moment.astimezone(timezone.utc)
    return None


def stamp(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds")


def in_words(stamped: str) -> str:
    return f"{stamped[:10]} {stamped[11:16]} UTC"
