"""Ways for a request to go wrong."""

import json
import math
import random
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from .messages import Response
from .model import ENTRIES

ALWAYS = math.inf
EMPTY_ACLS = ({}, {ENTRIES: None}, {ENTRIES: []})
LONG_LAG = 12  # more reads than a task waits for


def echo(request):
    """The body of a reply that says that the PUT was stored."""
    return json.loads(request.body)


@dataclass
class Fault:
    """With no `status`, the connection is dropped, unless the fault only delays or calls back."""

    route: str  # a regular expression, searched for in "METHOD /path?query"
    status: int | None = None
    body: object = b""  # or a function of the request
    headers: dict = field(default_factory=dict)
    times: float = 1
    skip: int = 0  # how many matching requests pass first
    lands: bool = False  # the service acts on the request, and only the reply goes wrong
    answers: bool = False  # the true reply is sent after all
    delay: float = 0
    trickles: str | None = None  # "head" or "body": the part that comes a byte at a time
    breaks_in: str | None = None  # "head" or "body": the part in which the connection is dropped
    lag: int = 0  # how many reads after this write still show the old ACL
    then: Callable | None = None  # called before the reply: a colleague's write, say

    def applies_to(self, request):
        if not self.times or not re.search(self.route, f"{request.method} {request.target}", re.IGNORECASE):
            return False
        if self.skip:
            self.skip -= 1
            return False
        self.times -= 1
        return True

    def response(self, request):
        body = self.body(request) if callable(self.body) else self.body
        return Response(self.status, body, self.headers) if self.status else None


class RandomFaults:
    """Faults of every kind, on a share of all requests."""

    def __init__(self, share, seed):
        self._share = share
        self._random = random.Random(seed)
        self._empty_reads = Counter()  # still to come, by route
        self.counts = Counter()

    def fault_for(self, request):
        if request.method == "GET" and self._empty_reads[request.target]:
            self._empty_reads[request.target] -= 1
            return self._empty_read()
        if self._random.random() >= self._share:
            return None
        odds = {self._retryable_error: 60, self._broken_reply: 10}
        if request.method == "PUT":
            odds |= {self._no_echo: 15, self._short_lag: 15, self._long_lag: 4, self._dropped_write: 4}
        elif "/accesscontrol/" in request.target:
            odds |= {self._empty_read: 15, self._many_empty_reads: 1}
        (kind,) = self._random.choices(list(odds), odds.values())
        self.counts[kind.__name__.replace("_", " ").strip()] += 1
        return kind(request)

    def _retryable_error(self, request):
        statuses = [None, 408, 429, 500, 502, 503, 504] + ([409, 412] if request.method == "PUT" else [])
        status = self._random.choice(statuses)
        lands = status in (None, 500, 502, 504) and self._random.random() < 0.5
        return Fault("", status, lands=lands, headers={"Retry-After": "0.1"} if status == 429 else {})

    def _broken_reply(self, _request):
        return Fault("", answers=True, breaks_in=self._random.choice(["head", "body"]))

    def _empty_read(self, _request=None):
        return Fault("", 200, self._random.choice(EMPTY_ACLS))

    def _many_empty_reads(self, request):
        self._empty_reads[request.target] = 8
        return self._empty_read()

    def _no_echo(self, _request):
        return Fault("", 200, self._random.choice([b"", *EMPTY_ACLS]), lands=True)

    def _short_lag(self, _request):
        return Fault("", answers=True, lag=self._random.randint(1, 3))

    def _long_lag(self, _request):
        return Fault("", lands=True, answers=self._random.random() < 0.7, lag=LONG_LAG)

    def _dropped_write(self, _request):
        return Fault("", 200, echo)
