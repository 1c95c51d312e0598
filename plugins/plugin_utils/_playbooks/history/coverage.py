# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""When the audits saw each namespace, and for how long they did not."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from ....module_utils._base.grouping import grouped
from ....module_utils._base.names import fold
from ..._journal.audit_record import Record, Sighting, Unread
from .events import LEEWAY

EVERY_NAMESPACE = "*"


@dataclass
class Coverage:
    """One namespace that an audit knew of, under its latest names. Or a tenant that no audit could reach."""

    host: str
    tenant_id: str
    namespace_id: str
    namespace_name: str
    seen_at: list[datetime] = field(default_factory=list)  # oldest first
    wanted_since: datetime | None = None  # when an audit first had it in scope

    @property
    def label(self) -> str:
        if self.namespace_id == EVERY_NAMESPACE:
            return f"every namespace of {self.host}"
        return f"{self.namespace_name} of {self.host}"

    def times_unseen(self, now: datetime) -> Iterator[TimeUnseen]:
        if not self.wanted_since:
            return
        moments = sorted({self.wanted_since, *self.seen_at})
        for start, end in pairwise(moments):
            yield TimeUnseen(self, start, end, is_over=True)
        yield TimeUnseen(self, moments[-1], max(now, moments[-1]), is_over=False)


class TimeUnseen(NamedTuple):
    namespace: Coverage
    start: datetime
    end: datetime
    is_over: bool

    @property
    def length(self) -> timedelta:
        return self.end - self.start


class _Mention(NamedTuple):
    at: datetime
    by: Sighting | Unread
    namespace_id: str
    namespace_name: str
    is_seen: bool = False
    is_in_scope: bool = True


def coverage_of(records: Sequence[Record]) -> list[Coverage]:
    mentions = [mention for record in records for mention in _mentions(record)]
    mentions.sort(key=lambda mention: mention.at)
    by_id: dict[tuple[str, str], Coverage] = {}
    for mention in [*_failures_before_first_listing(records, mentions), *mentions]:
        host, tenant_id = mention.by.host, mention.by.tenant_id
        key = tenant_id or host, fold(mention.namespace_id)
        if key not in by_id:
            by_id[key] = Coverage(host, tenant_id, mention.namespace_id, mention.namespace_name)
        coverage = by_id[key]
        if mention.is_in_scope:
            coverage.host = host
            coverage.namespace_name = mention.namespace_name
            coverage.wanted_since = coverage.wanted_since or mention.at
        if mention.is_seen:
            coverage.seen_at.append(mention.at)
    return list(by_id.values())


def _mentions(record: Record) -> Iterator[_Mention]:
    for sighting in record.sightings:
        for namespace_id, name in sighting.names.items():
            # An empty ACL is not believed, since some role must be able to manage it.
            yield _Mention(sighting.started_at, sighting, namespace_id, name, is_seen=bool(sighting.acls[namespace_id]))
    for unread in record.unread:
        for namespace_id, name in unread.unreadable.items():
            yield _Mention(unread.at, unread, namespace_id, name)
        for namespace_id, name in unread.out_of_scope.items():
            yield _Mention(unread.at, unread, namespace_id, name, is_in_scope=False)


def _failures_before_first_listing(records: Sequence[Record], mentions: list[_Mention]) -> Iterator[_Mention]:
    """A failure counts for the namespaces that the tenant's first listing shows, or for "*" while there is none."""
    by_tenant = grouped((mention.by.tenant_id, mention) for mention in mentions)
    by_host = grouped((mention.by.host, mention) for mention in mentions)
    failures = [unread for record in records for unread in record.unread if unread.is_whole_tenant]
    for failure in sorted(failures, key=lambda failure: failure.at):
        of_tenant = by_tenant.get(failure.tenant_id)
        if not of_tenant:  # The id may have been missing, or mistyped and mended later.
            of_host = by_host.get(failure.host, [])
            of_tenant = [mention for mention in of_host if not failure.tenant_id or mention.at > failure.at]
        if not of_tenant:
            yield _Mention(failure.at, failure, EVERY_NAMESPACE, EVERY_NAMESPACE)
        elif failure.at < of_tenant[0].at:
            first_listing = (mention for mention in of_tenant if mention.at <= of_tenant[0].at + LEEWAY)
            yield from (mention._replace(at=failure.at, is_seen=False) for mention in first_listing)
