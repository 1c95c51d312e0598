"""Ways for a request to go wrong."""

import math
import random
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from .messages import Response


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
    trickles: bool = False
    then: Callable | None = None  # called before the reply: a colleague's write, say

    def strikes(self, request):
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


class Weather:
    """Passing faults of every kind, on a share of all requests."""

    def __init__(self, share, seed):
        self._share = share
        self._random = random.Random(seed)
        self.struck = 0

    def fault_for(self, request):
        if self._random.random() >= self._share:
            return None
        self.struck += 1
        statuses = [None, 408, 429, 500, 502, 503, 504] + ([409, 412] if request.method == "PUT" else [])
        status = self._random.choice(statuses)
        lands = status in (None, 500, 502, 504) and self._random.random() < 0.5
        return Fault("", status, lands=lands, headers={"Retry-After": "0"} if status == 429 else {})


ALWAYS = math.inf
