# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""An audit's record of the ACLs that it read, and of what it did not read. docs/formats.md describes it."""

from __future__ import annotations

import gzip
import json
import uuid
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from ...module_utils._base import times
from ...module_utils._base.documents import read_object
from ...module_utils._base.errors import CdsError, readable
from ...module_utils._base.limits import MAX_STORED_MEBIBYTES
from ...module_utils._base.names import fold
from ...module_utils._base.text import quoted
from ...module_utils._formats import change as _change
from ...module_utils._formats.stored_file import as_text, is_ours, read_key
from ...module_utils._model.acl import COLLECTION, Acl
from ...module_utils._model.namespaces import Namespace
from ...module_utils._model.rights import Rights
from ...module_utils._model.stored_change import StoredChange
from ...module_utils._tasks.task import Task
from .._output.atomic_write import Readers, replace_file
from .._output.listing import Listing

_RECORD_VERSION = 1
Acls = Mapping[str, Mapping[object, StoredChange]]  # by namespace id, then by subject: each entry, as made from nothing


class Sighting(NamedTuple):
    """What one host read between two moments."""

    host: str
    tenant_id: str
    started_at: datetime
    ended_at: datetime
    names: Mapping[str, str]  # of the namespaces, by id
    acls: Acls


class Unread(NamedTuple):
    """What one host did not read. The namespaces are names by id."""

    host: str
    tenant_id: str  # empty if the host's settings did not give it
    at: datetime
    is_whole_tenant: bool  # The audit did not even learn which namespaces there are.
    unreadable: Mapping[str, str]
    out_of_scope: Mapping[str, str]


class Record(NamedTuple):
    """What one audit read, and what it did not."""

    id: str
    follows: datetime | None  # as in a journal
    sightings: list[Sighting]
    unread: list[Unread]
    names_unread: bool  # False in a record of release 1.3.0, whose `unread` is empty whatever it missed.


def describe_reads(task: Task) -> dict[str, Any] | None:
    """What a task has read, as one of a record's tenants. It has only ids, and the names of roles and namespaces."""
    if not task.reads:
        return None
    acls = readable(task.reads.acls)
    if not acls:
        return None
    roles = task.tenant.roles
    trustees = dict.fromkeys(key.trustee for acl in acls.values() for key in acl.grants)
    numbers = {trustee: number for number, trustee in enumerate(trustees)}

    def entries(acl: Acl) -> list[tuple[int, str, Rights]]:
        return [(numbers[key.trustee], key.access.name.lower(), rights) for key, rights in acl.grants.items()]

    return {
        "host": task.host,
        "tenant_id": roles.tenant_id,
        "started_at": times.exact_stamp(task.reads.started_at),
        "ended_at": times.exact_stamp(task.reads.ended_at),
        "trustees": [
            {
                "kind": trustee.kind.name.lower(),
                "id": trustee.id,
                "name": roles.label(trustee),
                "tenant_id": roles.stated_tenant_id(trustee),
            }
            for trustee in trustees
        ],
        "namespaces": [
            {"id": namespace.id, "name": namespace.label, "entries": entries(acl)} for namespace, acl in acls.items()
        ],
    }


def describe_unread(host: str, tenant_id: str | None, listing: Listing | None) -> dict[str, Any] | None:
    """What a host did not read, as an item of a record's `unread`. None if it read everything."""
    if listing and not listing.unreadable and not listing.out_of_scope:
        return None

    def described(namespaces: list[Namespace]) -> list[dict[str, str]]:
        return [{"id": namespace.id, "name": namespace.label} for namespace in namespaces]

    return {
        "host": host,
        "tenant_id": tenant_id,
        "at": times.exact_stamp(times.now()),
        "whole_tenant": listing is None,
        "unreadable": described(listing.unreadable) if listing else [],
        "out_of_scope": described(listing.out_of_scope) if listing else [],
    }


def save_record(
    folder: Path, tenants: Sequence[Mapping[str, Any]], unread: Sequence[Mapping[str, Any]], follows: str | None
) -> Path:
    """`unread` is kept apart, since release 1.3.0 takes each of the `tenants` for one that was seen."""
    name = f"audit_{times.in_file_name(times.now())}_{uuid.uuid4().hex[:8]}"
    header = {"format_version": _RECORD_VERSION, "collection": COLLECTION, "audit": name, "follows": follows}
    document = {**header, "tenants": tenants, "unread": unread}
    content = gzip.compress(json.dumps(document, separators=(",", ":")).encode())
    path = folder / f"{name}.json.gz"
    replace_file(path, content, "cds_journal_dir", readers=Readers.FOLDERS_GROUP)
    return path


class RecordReader:
    """Most nights repeat the one before, so it keeps each tenant's distinct ACLs only once."""

    def __init__(self) -> None:
        self._known: dict[str, _Namespaces] = {}

    def load(self, path: Path) -> Record:
        what = f"The audit's record {quoted(path)}"
        document = read_object(str(path), what, MAX_STORED_MEBIBYTES)
        if not is_ours(document, _RECORD_VERSION, what):
            raise CdsError(f"{quoted(path)} is not a record of an audit. Use a copy that is whole.")
        follows = read_key(document, "follows", lambda text: times.parse_stored(text, what) if text else None, what)
        sightings = read_key(document, "tenants", lambda items: [self._sighting(item, what) for item in items], what)
        unread = read_key(document, "unread", lambda items: [_unread(item, what) for item in items or ()], what)
        return Record(read_key(document, "audit", as_text, what), follows, sightings, unread, "unread" in document)

    def _sighting(self, tenant: Any, what: str) -> Sighting:
        content = json.dumps([tenant["trustees"], tenant["namespaces"]])
        if content not in self._known:
            self._known[content] = _parse_namespaces(tenant, what)
        return Sighting(
            host=as_text(tenant["host"]),
            tenant_id=fold(tenant["tenant_id"]),
            started_at=times.parse_stored(tenant["started_at"], what),
            ended_at=times.parse_stored(tenant["ended_at"], what),
            names=self._known[content].names,
            acls=self._known[content].acls,
        )


def _unread(item: Any, what: str) -> Unread:
    def names(key: str) -> dict[str, str]:
        return {as_text(namespace["id"]): as_text(namespace["name"]) for namespace in item[key]}

    return Unread(
        host=as_text(item["host"]),
        tenant_id=fold(as_text(item["tenant_id"])) if item["tenant_id"] else "",
        at=times.parse_stored(item["at"], what),
        is_whole_tenant=bool(item["whole_tenant"]),
        unreadable=names("unreadable"),
        out_of_scope=names("out_of_scope"),
    )


class _Namespaces(NamedTuple):
    names: Mapping[str, str]
    acls: Acls


def _parse_namespaces(tenant: Any, what: str) -> _Namespaces:
    names = {}
    acls = {}
    for namespace in tenant["namespaces"]:
        namespace_id = as_text(namespace["id"])
        names[namespace_id] = as_text(namespace["name"])
        acls[namespace_id] = _entries(namespace, tenant["trustees"], what)
    return _Namespaces(names, acls)


def _entries(namespace: Any, trustees: Any, what: str) -> dict[object, StoredChange]:
    """Each entry is read as the change that would make it from nothing."""
    by_number = dict(enumerate(trustees))
    entries: dict[object, StoredChange] = {}
    for number, access, rights in namespace["entries"]:
        item = {"namespace": namespace, "trustee": by_number[number], "access": access, "before": [], "after": [rights]}
        entry = _change.parse(item, what)
        entries[entry.subject] = entry
    return entries
