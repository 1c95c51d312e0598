# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Puts an audit on record, and compares its namespaces with those of the audit before."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ....module_utils._base.errors import CdsError
from ....module_utils._base.messages import Message
from ....module_utils._base.names import as_guid, fold
from ....module_utils._base.text import quoted
from ....module_utils._model.namespaces import Namespace, NamespaceIndex
from ....module_utils._tasks.host_run import HostRun
from ..._journal.audit_record import Record, RecordReader, Sighting, Unread, describe_unread, save_record
from ..._journal.index import RECORD_NAME, files_in, require_a_file
from ..._output.baseline_description import BaselineDescription
from ..._output.summary import cut_lines
from ..._runner.fleet import Fleet
from ..._runner.journal_location import FOLDER

_Run = HostRun[BaselineDescription]


def put_on_record(runs: Sequence[_Run], fleet: Fleet, follows: str | None) -> None:
    reads = [run.details.reads for run in runs if run.details and run.details.reads]
    unread = []
    for run in runs:
        # A host that failed early has masked nothing, so only what looks like an id is taken from its settings.
        tenant_id = run.tenant_id or as_guid(fleet.tenant_id(run.host) or "")
        listing = run.details.listing if run.details else None
        if described := describe_unread(run.host, tenant_id, listing):
            unread.append(described)
    if reads or unread:
        save_record(fleet.folder(FOLDER), reads, unread, follows)


def warn_of_unlisted_namespaces(runs: Sequence[_Run], fleet: Fleet) -> list[str]:
    """Adds a warning to each run that misses a namespace of its last audit. Returns the summary's lines."""
    earlier_by_host = _namespaces_of_last_audits([run for run in runs if _listed_ids(run)], fleet)
    lines = []
    for run in runs:
        listed_ids = _listed_ids(run)
        earlier = earlier_by_host.get(run.host, [])
        if names := [quoted(namespace.name) for namespace in earlier if fold(namespace.id) not in listed_ids]:
            warning = (
                f"No longer listed since the last audit, and so not checked: {', '.join(names)}. "
                "If a namespace was not deleted, give the client the Read right on the namespace itself."
            )
            run.messages.append(Message.warning(warning))
            lines.append(fleet.warn(f"{run.host}: {warning}"))
    return cut_lines(lines, "the report")


def _listed_ids(run: _Run) -> set[str]:
    if not run.details or not run.details.listing:
        return set()
    return {fold(namespace.id) for namespace in run.details.listing.namespaces or ()}


def _namespaces_of_last_audits(runs: list[_Run], fleet: Fleet) -> dict[str, list[Namespace]]:
    """By host. The newest record may lack a tenant, because of --limit or an outage."""
    inventory_hosts = set(fleet.context.tenants)
    by_host: dict[str, list[Namespace]] = {}
    records = _newest_first(fleet.folder(FOLDER))
    while waiting := [run for run in runs if run.host not in by_host]:
        record = next(records, None)
        if not record:
            break
        for run in waiting:
            if namespaces := _namespaces_in(record, run, inventory_hosts):
                by_host[run.host] = namespaces
    return by_host


def _namespaces_in(record: Record, run: _Run, inventory_hosts: Collection[str]) -> list[Namespace]:
    """Those that the earlier audit tried to read for this host, and those that only its narrower scope left out."""
    tenant_id = fold(run.tenant_id or "")

    def is_of_this_host(item: Sighting | Unread) -> bool:
        # Another host of the tenant may have a client that sees more. A host that is gone may have been renamed.
        return item.tenant_id == tenant_id and (item.host == run.host or item.host not in inventory_hosts)

    names: dict[str, str] = {}
    for sighting in filter(is_of_this_host, record.sightings):
        names |= sighting.names
    left_out: list[Namespace] = []
    for unread in filter(is_of_this_host, record.unread):
        names |= unread.unreadable
        left_out += [Namespace(namespace_id, name) for namespace_id, name in unread.out_of_scope.items()]
    index = NamespaceIndex(left_out)
    still_left_out = run.selection.outside(index)
    names |= {namespace.id: namespace.name for namespace in index.namespaces if namespace not in still_left_out}
    return [Namespace(namespace_id, name) for namespace_id, name in names.items()]


def _newest_first(folder: Path) -> Iterator[Record]:
    paths_by_time = {}
    with suppress(ValueError):  # The folder's name is no path, which saving the record will report.
        for parent, name in files_in(folder, errors=[]):
            if record_name := RECORD_NAME.search(name):
                paths_by_time[record_name.group()] = Path(parent, name)
    reader = RecordReader()
    for time in sorted(paths_by_time, reverse=True):
        with suppress(CdsError):  # The history names a damaged record. Here the one before it serves.
            require_a_file(paths_by_time[time])
            yield reader.load(paths_by_time[time])
