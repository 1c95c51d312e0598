# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""When to try again, and after how long."""

from __future__ import annotations

import random
from collections.abc import Callable

from .._base.errors import ServiceError, StaleTokenError
from .._base.limits import MAX_RETRY_AFTER_SECONDS
from . import outage

RETRYABLE_STATUSES = (408, 429, 500, 502, 503, 504)

_FIRST_PAUSE_SECONDS = 0.25
_LONGEST_PAUSE_SECONDS = 8


class Attempts:
    """The retries of one read, or of one write with its reads."""

    def __init__(self, retries: int, sleep: Callable[[float], object]) -> None:
        self._retries = retries
        self._sleep = sleep
        self._retries_used = 0
        self._just_renewed = False

    def try_again(self, error: ServiceError) -> bool:
        """Wait as long as this error calls for, or return False if another try is pointless."""
        if isinstance(error, StaleTokenError):
            self._just_renewed = not self._just_renewed
            return self._just_renewed
        self._just_renewed = False
        if not error.retryable:
            return False
        if self._retries_used >= self._retries or outage.is_region_down():
            outage.note_giving_up()
            return False
        # Jitter keeps forks that failed together from returning together.
        backoff = min(_FIRST_PAUSE_SECONDS * 2**self._retries_used, _LONGEST_PAUSE_SECONDS) * random.uniform(0.5, 1)
        self._retries_used += 1
        self._sleep(max(backoff, retry_after_seconds(error)))
        return True


def retry_after_seconds(error: ServiceError) -> float:
    return min(error.retry_after or 0, MAX_RETRY_AFTER_SECONDS) if error.retryable else 0
