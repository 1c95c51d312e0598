# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""All the journals and audits' records of a folder, each once. docs/formats.md describes the files."""

from __future__ import annotations

import gzip
import json
import os
import re
import uuid
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ...module_utils._base import times
from ...module_utils._base.documents import read_object
from ...module_utils._base.limits import MAX_STORED_MEBIBYTES
from ...module_utils._base.messages import CdsError, Message, collecting, readable
from ...module_utils._base.text import fold, grouped, quoted
from ...module_utils._formats import change as _change
from ...module_utils._formats import journal
from ...module_utils._formats.change import as_text, is_ours, read_key
from ...module_utils._formats.journal import PastRun
from ...module_utils._model.acl import COLLECTION, Acl, StoredChange
from ...module_utils._model.rights import Rights
from ...module_utils._tasks.task import Task
from .._output.files import replace_file
from .._runner.journaling import RECORD_NAME, TIME_IN_RECORD_NAME

_RECORD_VERSION = 1
Acls = Mapping[str, Mapping[object, StoredChange]]  # by namespace id, then by subject: each entry, as made from nothing
# The time comes first, so the ids alone tell the newest run.
_RUN_ID = re.compile(r"\d{8}T\d{6}\.\d{3}Z-([a-z]+)-[0-9a-f]{8}", re.IGNORECASE)
_NAMED_LIKE_A_JOURNAL = re.compile(r"\.jsonl|\d{8}T\d{6}\.\d{3}Z-", re.IGNORECASE)


class Sighting(NamedTuple):
    """What one host read between two moments."""

    host: str
    tenant_id: str
    started_at: datetime
    ended_at: datetime
    names: Mapping[str, str]  # of the namespaces, by id
    acls: Acls


class Record(NamedTuple):
    """The ACLs that one audit read."""

    id: str
    follows: datetime | None  # as in a journal
    sightings: list[Sighting]


def describe_reads(task: Task) -> dict[str, Any] | None:
    """One of a record's tenants. It has only ids, and the names of roles and namespaces."""
    if not (task.reads and (acls := readable(task.reads.acls))):
        return None
    roles = task.tenant.roles
    numbers = {it: n for n, it in enumerate(dict.fromkeys(key.trustee for acl in acls.values() for key in acl.grants))}

    def entries(acl: Acl) -> list[tuple[int, str, Rights]]:
        return [(numbers[key.trustee], key.access.name.lower(), rights) for key, rights in acl.grants.items()]

    return {
        "host": task.host,
        "tenant_id": roles.tenant_id,
        "started_at": times.exact_stamp(task.reads.started_at),
        "ended_at": times.exact_stamp(task.reads.ended_at),
        "trustees": [
            {
                "kind": it.kind.name.lower(),
                "id": it.id,
                "name": roles.label(it),
                "tenant_id": roles.stated_tenant_id(it),
            }
            for it in numbers
        ],
        "namespaces": [{"id": it.id, "name": it.label, "entries": entries(acl)} for it, acl in acls.items()],
    }


def save_record(folder: Path, tenants: Sequence[Mapping[str, Any]], follows: str | None) -> Path:
    name = f"audit_{times.now().strftime(TIME_IN_RECORD_NAME)[:-4]}Z_{uuid.uuid4().hex[:8]}"
    header = {"format_version": _RECORD_VERSION, "collection": COLLECTION, "audit": name, "follows": follows}
    content = gzip.compress(json.dumps({**header, "tenants": tenants}, separators=(",", ":")).encode())
    replace_file(path := folder / f"{name}.json.gz", content, "cds_journal_dir", private=True)
    return path


def load_record(path: Path, known: dict[str, tuple[Mapping[str, str], Acls]]) -> Record:
    """Most nights repeat the one before, so `known` keeps each tenant's distinct ACLs only once."""
    what = f"The audit's record {quoted(path)}"
    document = read_object(str(path), what, MAX_STORED_MEBIBYTES)
    if not is_ours(document, _RECORD_VERSION, what):
        raise CdsError(f"{quoted(path)} is not a record of an audit. Use a copy that is whole.")

    def sighting(item: Any) -> Sighting:
        if (key := json.dumps([item["trustees"], item["namespaces"]])) not in known:
            names = {as_text(it["id"]): as_text(it["name"]) for it in item["namespaces"]}
            known[key] = names, {as_text(it["id"]): _entries(it, item["trustees"], what) for it in item["namespaces"]}
        started_at, ended_at = (times.parse_stored(item[name], what) for name in ("started_at", "ended_at"))
        return Sighting(as_text(item["host"]), fold(item["tenant_id"]), started_at, ended_at, *known[key])

    follows = read_key(document, "follows", lambda it: it and times.parse_stored(it, what), what)
    sightings = read_key(document, "tenants", lambda items: list(map(sighting, items)), what)
    return Record(read_key(document, "audit", as_text, what), follows, sightings)


def _entries(namespace: Any, trustees: Any, what: str) -> dict[object, StoredChange]:
    by_number = dict(enumerate(trustees))
    items = (
        {"namespace": namespace, "trustee": by_number[number], "access": access, "before": [], "after": [rights]}
        for number, access, rights in namespace["entries"]
    )
    return {entry.subject: entry for entry in (_change.parse(item, what) for item in items)}


@dataclass
class JournalFolder:
    runs: list[PastRun] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)
    errors: list[Message] = field(default_factory=list)  # Each means that changes may be missing.
    other_files: list[str] = field(default_factory=list)

    def keep_only(self, tenant_ids: Collection[str]) -> None:
        kept = ((run, [it for it in run.writes if it.writer.tenant_id in tenant_ids]) for run in self.runs)
        self.runs = [run._replace(writes=writes) for run, writes in kept if writes or not run.writes]
        for record in self.records:
            record.sightings[:] = [it for it in record.sightings if it.tenant_id in tenant_ids]


def read_folder(folder: Path) -> JournalFolder:
    """With its subfolders, which is how a pipeline's artifacts arrive."""
    try:
        os.listdir(folder)
    except (OSError, ValueError) as error:
        raise CdsError(
            f"The folder {quoted(folder)} cannot be read: {getattr(error, 'strerror', error)}. "
            "Set cds_journal_dir as it was for the runs that made the changes."
        ) from None
    found = JournalFolder()
    by_id: dict[str, list[tuple[Path, PastRun]]] = defaultdict(list)
    records: dict[str, Record] = {}
    load = partial(load_record, known={})
    for path in _files(folder, found.errors):
        with collecting(found.errors):
            if not (is_record := _is_meant_as_record(path)) and not _is_meant_as_journal(path):
                found.other_files.append(str(path.relative_to(folder)))
            elif not os.path.isfile(path):  # To open a pipe would wait for ever.
                raise CdsError(f"{quoted(path)} is no file that can be read. Put the original in its place.")
            elif is_record:
                if records.setdefault((record := load(path)).id, record) != record:
                    raise CdsError(f"{quoted(path)} differs from another record of its audit. Keep the original.")
            else:
                run = _checked(journal.read(path), path, found.errors)
                by_id[run.header.run].append((path, run))
    for (first_path, first), *copies in by_id.values():
        for path in (path for path, run in copies if run != first):
            text = f"{quoted(first_path)} and {quoted(path)} are journals of one run, but differ. Keep the original."
            found.errors.append(Message.error(text))
        found.runs.append(max((first, *(run for _path, run in copies)), key=_extent))
    found.records = list(records.values())
    return found


def find_run(folder: Path, run_id: str) -> Path | None:
    """Among the runs that `read_folder` finds. "last" is the newest that is no undo."""
    paths, wanted = [], fold(run_id).removesuffix(".jsonl")
    for path in _files(folder, []) if os.path.isdir(folder) else ():
        found = _RUN_ID.fullmatch(path.name.lower().removesuffix(".jsonl"))
        if not found and os.path.isfile(path) and not _is_meant_as_record(path) and _is_meant_as_journal(path):
            with suppress(CdsError):
                found = _RUN_ID.fullmatch(journal.read(path).header.run.lower())
        if found and (found[0] == wanted or (wanted == "last" and found[1] != "undo")):
            paths.append((found[0], path))
    copies = grouped(paths).get(max(paths)[0]) if paths else None
    return max(copies, key=lambda path: os.path.isfile(path) and os.path.getsize(path)) if copies else None


def _files(folder: Path, errors: list[Message]) -> Iterator[Path]:
    def note(error: OSError) -> None:
        text = f"The folder {quoted(error.filename)} cannot be read: {error.strerror}. Check its mode."
        errors.append(Message.error(text))

    for parent, folders, names in os.walk(folder, onerror=note):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        links = [name for name in folders if os.path.islink(Path(parent, name))]  # Not followed, so they are named.
        yield from (Path(parent, name) for name in sorted(names + links) if not name.startswith("."))


def _is_meant_as_journal(path: Path) -> bool:
    """By its name, or if it was renamed, by a key of its first line. UTF-16 has many zeros."""
    if _NAMED_LIKE_A_JOURNAL.search(path.name):
        return True
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return b'"started_at"' in file.read(2**16).replace(b"\0", b"")
    return os.path.isfile(path)  # What cannot be opened may be one.


def _is_meant_as_record(path: Path) -> bool:
    return bool(RECORD_NAME.search(path.name)) or path.name.endswith(".json.gz")


def _checked(run: PastRun, path: Path, errors: list[Message]) -> PastRun:
    """An undo needs no times, so only the history insists on them."""
    what, header = f"The journal {quoted(path)}", run.header
    of_writes = (text for write in run.writes for text in (write.at, write.ended_at))
    for text in (header.started_at, header.follows or header.started_at, *of_writes):
        times.parse_stored(text, what)
    if run.is_cut_off:
        errors.append(Message.error(f"{what} breaks off, so its run may have changed more. Use a copy that is whole."))
    return run


def _extent(run: PastRun) -> tuple[int, int]:
    """Of two copies, the one that was made later in the run has more."""
    return len(run.writes), sum(not write.is_unconfirmed for write in run.writes)
