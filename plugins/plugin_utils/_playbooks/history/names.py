# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The names that roles and namespaces have had. Journals and records hold only the name of their own day."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ....module_utils._base import times
from ....module_utils._base.names import as_guid, fold
from ....module_utils._model.roles import DELETED
from ....module_utils._model.stored_change import StoredChange
from ..._journal.journal_folder import JournalFolder

_Key = tuple[str, str]  # the ids of the tenant and of the role or namespace


class PastNames:
    def __init__(self, folder: JournalFolder) -> None:
        # Each name with the last time that it was in use.
        self._roles: dict[_Key, dict[str, str]] = {}
        self._namespaces: dict[_Key, dict[str, str]] = {}
        for at, tenant_id, change in _mentions(folder):
            if not change.trustee_name.startswith(change.trustee.id):  # An id in its place is no name.
                _note(self._roles.setdefault((tenant_id, change.trustee.id), {}), change.trustee_name, at)
            if not as_guid(change.namespace_name):
                _note(
                    self._namespaces.setdefault((tenant_id, fold(change.namespace_id)), {}), change.namespace_name, at
                )

    def with_name(self, tenant_id: str, change: StoredChange) -> StoredChange:
        """The service knows a deleted role only by its id. Here it gets the last name that is on record."""
        if change.trustee_name != f"{change.trustee.id} {DELETED}":
            return change
        names = self._roles.get((tenant_id, change.trustee.id))
        return replace(change, trustee_name=f"{max(names, key=names.__getitem__)} {DELETED}") if names else change

    def other_names(self, tenant_id: str, change: StoredChange) -> Iterator[str]:
        """As sentences, so that a search for any name finds the change, and shows why."""
        of_role = self._roles.get((tenant_id, change.trustee.id), ())
        if others := [name for name in of_role if name != change.trustee_name.removesuffix(f" {DELETED}")]:
            yield f"The role has also been called {', '.join(others)}."
        yield from self.other_names_of_namespace(tenant_id, change.namespace_id, change.namespace_name)

    def other_names_of_namespace(self, tenant_id: str, namespace_id: str, name: str) -> Iterator[str]:
        if others := [other for other in self._namespaces.get((tenant_id, fold(namespace_id)), ()) if other != name]:
            yield f"The namespace has also been called {', '.join(others)}."


def _note(last_used: dict[str, str], name: str, at: str) -> None:
    last_used[name] = max(at, last_used.get(name, at))


def _mentions(folder: JournalFolder) -> Iterator[tuple[str, str, StoredChange]]:
    """Each with its time and its tenant's id."""
    for run in folder.runs:
        for write in run.writes:
            yield from ((write.at, write.writer.tenant_id, change) for change in write.changes)
    sightings = [sighting for record in folder.records for sighting in record.sightings]
    sightings.sort(key=lambda sighting: sighting.started_at)
    # Nights on which a tenant was the same share one object, so only the last of them is looked through.
    for sighting in {(sighting.tenant_id, id(sighting.acls)): sighting for sighting in sightings}.values():
        at = times.exact_stamp(sighting.started_at)
        yield from ((at, sighting.tenant_id, entry) for acl in sighting.acls.values() for entry in acl.values())
