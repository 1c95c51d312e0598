# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""One of a tenant's long lists, page by page. What cannot be had is a gap, never a shorter list."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from .._base.errors import CdsError, ServiceError
from .._model.identities import Identity
from . import replies
from .api import Api
from .transport import Reply

MAX_LISTED = 100_000  # in each list; the service allows 50,000 users and as many clients

_LARGE_PAGE, _DEFAULT_PAGE = 1_000, 100
_PARTIAL = 207
IN_PART = "The service left some out (status 207). Run again later."


class TooManyError(CdsError):
    def __init__(self, noun: str) -> None:
        super().__init__(
            f"The service lists more than the limit of {MAX_LISTED:,} {noun}. Check `url`, or delete unused ones."
        )


class Span(NamedTuple):
    start: int
    end: int


def unwrapped(reply: Reply) -> tuple[Any, bool]:
    """The reply's content, and whether the service says that it is only a part."""
    content = replies.content(reply)
    if isinstance(content, dict) and content.keys() & {"Data", "ChildErrors"}:
        return content.get("Data") or [], reply.status == _PARTIAL or bool(content.get("ChildErrors"))
    return content, reply.status == _PARTIAL


class Listing:
    """`begin` reads the first page and returns the spans that remain. `read` may take those side by side."""

    def __init__(self, api: Api, route: str, noun: str, parse: Callable[[object], Identity]) -> None:
        self.noun = noun
        self.found: dict[str, Identity] = {}
        self._api, self._route, self._parse = api, route, parse
        self._count = _LARGE_PAGE
        self._starts: dict[str, int] = {}
        self._totals: set[int] = set()
        self._problems: list[str] = []
        self._has_failed = False

    def begin(self) -> list[Span]:
        length = self._page(0)
        if not self._totals:
            return [Span(length, MAX_LISTED + 1)] if length else []
        # A short page need not be the last: it may be as large as the service allows.
        total, step = max(self._totals), max(length, _DEFAULT_PAGE)
        return [Span(start, min(start + step, total)) for start in range(length, total, step)]

    def read(self, span: Span) -> None:
        skip = span.start
        while skip < span.end and not self._has_failed and (length := self._page(skip)):
            skip += length

    @property
    def is_blank(self) -> bool:
        return not (self.found or self._totals or self._problems)

    def problems(self) -> list[str]:
        if not self._problems and self._totals - {len(self.found)}:
            totals = " and ".join(f"{total:,}" for total in sorted(self._totals))
            return [f"The service counts {totals} but listed {len(self.found):,}. If the list changed, run again."]
        return sorted(set(self._problems))

    def _page(self, skip: int) -> int:
        """How many places of the list this page took. 0 at its end, and if nothing in it could be used."""
        try:
            return self._take(self._ask(skip), skip)
        except CdsError as error:
            is_first, self._has_failed = not self._has_failed, True
            if isinstance(error, TooManyError):
                raise
            if is_first:  # Pages that fail together differ only in the id of the operation.
                self._problems.append(str(error))
            return 0

    def _ask(self, skip: int) -> Reply:
        try:
            return self._api.get(f"{self._route}?skip={skip}&count={self._count}")
        except ServiceError as error:
            if error.status != 400 or skip or self._count == _DEFAULT_PAGE:
                raise
        self._count = _DEFAULT_PAGE  # The largest page is not documented.
        return self._ask(skip)

    def _take(self, reply: Reply, skip: int) -> int:
        items, is_partial = unwrapped(reply)
        if not isinstance(items, list):
            raise CdsError(f"The reply to {reply.request} is not a list. Check that `url` names the service.")
        if (total := replies.total_count(reply)) is not None:
            self._totals.add(total)
        if max([skip + len(items), *self._totals.copy()]) > MAX_LISTED:
            raise TooManyError(self.noun)
        if is_partial:
            self._problems.append(IN_PART)
        page = {}
        for item in items:
            try:
                identity = self._parse(item)
            except CdsError as error:
                self._problems.append(f"{error} Check that `url` names the service.")
            else:
                page[identity.id] = identity
        # Pages overlap after one that came in part, so only a page's first identity tells a repetition.
        if page and self._starts.setdefault(next(iter(page)), skip) != skip:
            raise CdsError("The service repeats a page. Run again, and check that no proxy drops the query string.")
        self.found.update(page)
        return len(items) if page else 0
