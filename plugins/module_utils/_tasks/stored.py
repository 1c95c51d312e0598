# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Finding a tenant's things again by the ids that a backup, a plan or a journal holds."""

from __future__ import annotations

from collections.abc import Mapping

from .._base.errors import CdsError
from .._base.text import fold, quoted
from .._model.namespace_index import reading_order
from .._model.namespaces import Namespace
from .._model.scope import Scope
from .._model.selectors import literal
from .task import Task


def find_namespaces(task: Task, names: Mapping[str, str]) -> tuple[Scope, dict[str, Namespace], list[str]]:
    """From stored names by id: the scope, its namespaces by stored id, and a sentence for each that is gone."""
    tenant_id = task.fleet["orders"]["tenant_id"]
    if fold(task.tenant.settings.tenant_id) != fold(tenant_id):
        raise CdsError(f"The changes are for tenant {quoted(tenant_id)}, but `tenant_id` names another. Correct it.")
    selectors = [literal(namespace_id) for namespace_id in names]
    task.tenant.connect_ahead(selectors)
    index = task.tenant.namespace_index(selectors)
    listed = {namespace_id: index.with_id(namespace_id) for namespace_id in names}
    found = {key: namespace for key, namespace in listed.items() if namespace and not namespace.is_deleted}
    gone = [
        f"The namespace {quoted(name)} has been deleted, or the client may no longer read it."
        for namespace_id, name in names.items()
        if namespace_id not in found
    ]
    return Scope(index, sorted(set(found.values()), key=reading_order)), found, gone
