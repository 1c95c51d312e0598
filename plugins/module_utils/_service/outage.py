# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Detects that a whole region is down, so that a task does not retry each of its namespaces in turn."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from .._base.errors import NotTriedError
from .._base.limits import MAX_PARALLEL_REQUESTS


class Outage:
    """Counts the namespaces that ran out of retries with no success between them, by region."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._failed_regions: list[object] = []

    @contextmanager
    def trying(self, region: object) -> Iterator[None]:
        """Records the outcome of the work on one namespace."""
        # Those that began together may fail together, so it takes one more to show that the rest would.
        if self._failed_regions.count(region) > MAX_PARALLEL_REQUESTS:
            raise NotTriedError(
                f"Not tried, because the service failed for more than {MAX_PARALLEL_REQUESTS} namespaces in a row. "
                "Run again when it is back."
            )
        attempt = _NamespaceAttempt(self, region)
        token = _attempt.set(attempt)
        try:
            yield
        finally:
            _attempt.reset(token)
            with self._lock:
                others = [failed for failed in self._failed_regions if failed != region]
                self._failed_regions = [*self._failed_regions, region] if attempt.gave_up else others

    def is_likely(self, region: object) -> bool:
        return len(self._failed_regions) >= MAX_PARALLEL_REQUESTS and region in self._failed_regions


@dataclass
class _NamespaceAttempt:
    outage: Outage
    region: object
    gave_up: bool = False


_attempt: ContextVar[_NamespaceAttempt | None] = ContextVar("attempt", default=None)


def is_region_down() -> bool:
    """Is the region of the namespace that this thread works on likely to be down?"""
    attempt = _attempt.get()
    return bool(attempt and attempt.outage.is_likely(attempt.region))


def note_giving_up() -> None:
    if attempt := _attempt.get():
        attempt.gave_up = True
