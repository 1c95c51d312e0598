# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What a reply says, and after a failure whether to try again, or to stop because a whole region is down."""

from __future__ import annotations

import math
import random
import re
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple

from .._base import documents
from .._base.limits import MAX_PARALLEL_REQUESTS, MAX_RETRY_AFTER_SECONDS
from .._base.messages import CdsError, NotTriedError, ServiceError, StaleTokenError
from .._base.text import printable
from .._base.wording import Secrets

_FIELDS = {"error": "Error", "reason": "Reason", "resolution": "Resolution", "operation_id": "OperationId"}
_OAUTH_FIELDS = {"error": "error", "reason": "error_description"}
_LONGEST_FIELD = 500
_COUNT = re.compile(r"[0-9]{1,20}")
RETRYABLE_STATUSES = (408, 429, 500, 502, 503, 504)

_FIRST_PAUSE_SECONDS = 0.25
_LONGEST_PAUSE_SECONDS = 8


class Reply(NamedTuple):
    request: str  # such as "GET https://…", for messages
    status: int
    headers: Mapping[str, str]
    body: bytes


def content(reply: Reply) -> Any:
    try:
        return documents.parse(reply.body, f"The reply to {reply.request}")
    except CdsError as error:
        raise CdsError(f"{error} Check `url`, and that no proxy or sign-in page is in the way.") from None


def total_count(reply: Reply) -> int | None:
    total = reply.headers.get("Total-Count", "").strip()
    return int(total) if _COUNT.fullmatch(total) else None


def failure(reply: Reply, secrets: Secrets, advice: str = "", kind: type[ServiceError] = ServiceError) -> ServiceError:
    explanation = _explanation(reply, secrets)
    if 300 <= reply.status < 400:
        advice = "Credentials do not follow this redirect. Set `url` to the service's own address."
    elif reply.status in RETRYABLE_STATUSES:
        advice = "This may pass: run again later, or raise `retries`."
    details = "".join(f" {_FIELDS[key]}: {text.rstrip('.')}." for key, text in explanation.items())
    return kind(
        f"{reply.request} failed with status {reply.status}.{details} {advice}".rstrip(),
        status=reply.status,
        retryable=reply.status in RETRYABLE_STATUSES,
        retry_after=_seconds(reply.headers.get("Retry-After", "")),
        explanation=explanation,
    )


def _explanation(reply: Reply, secrets: Secrets) -> dict[str, str]:
    body: dict[str, Any] = {}
    with suppress(CdsError):  # Gateways answer with HTML or nothing.
        parsed = documents.parse(reply.body, "")
        body = parsed if isinstance(parsed, dict) else {}
    found = {key: body.get(name) or body.get(_OAUTH_FIELDS.get(key, name)) for key, name in _FIELDS.items()}
    found["operation_id"] = found["operation_id"] or reply.headers.get("Operation-Id")
    # Masked before it is cut, or half a secret could remain.
    return {key: printable(secrets.hide(str(value))[:_LONGEST_FIELD]) for key, value in found.items() if value}


def _seconds(retry_after: str) -> float | None:
    with suppress(ValueError):
        return seconds if math.isfinite(seconds := float(retry_after)) else None
    with suppress(ValueError, OverflowError):
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    return None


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
        attempt = _attempt.get()  # on the namespace that this thread works on
        if self._retries_used >= self._retries or (attempt and attempt.outage.is_likely(attempt.region)):
            note_giving_up()
            return False
        # Jitter keeps forks that failed together from returning together.
        backoff = min(_FIRST_PAUSE_SECONDS * 2**self._retries_used, _LONGEST_PAUSE_SECONDS) * random.uniform(0.5, 1)
        self._retries_used += 1
        self._sleep(max(backoff, retry_after_seconds(error)))
        return True


def retry_after_seconds(error: ServiceError) -> float:
    return min(error.retry_after or 0, MAX_RETRY_AFTER_SECONDS) if error.retryable else 0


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


def note_giving_up() -> None:
    if attempt := _attempt.get():
        attempt.gave_up = True
