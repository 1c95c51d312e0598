# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Putting backups back."""

from __future__ import annotations

import json
from collections.abc import Iterator

from .._base.errors import CdsError
from .._base.text import quoted
from .._formats.backup import Backup
from .._model.acl import Acl
from .._model.roles import Roles
from .._planning.wanted import Wanted
from .findings import Findings, findings_of
from .outcomes import report
from .stored import GOING_BACK, Limits, find_namespaces
from .task import Result, Task
from .update import TenantUpdate, read_acls


def restore(task: Task, backups: list[Backup], limits: Limits) -> tuple[Result, Findings]:
    names = {backup.namespace: backup.namespace_name or backup.namespace for backup in backups}
    scope, found, gone = find_namespaces(task, limits, names)
    if gone:
        raise CdsError(f"{' '.join(gone)} Its backup cannot be restored.")
    scope, acls = read_acls(task, scope)

    wanted, roles = {}, task.tenant.roles
    for backup in backups:
        namespace = found[backup.namespace]
        what = f"The backup of {quoted(namespace.label)}"
        saved, held = Acl.parse(backup.acl, roles, what), acls[namespace]
        if isinstance(held, Acl):
            _require_restorable(saved, held, what)
        task.concerns.doubts += _deleted_roles(backup, saved, roles, what)
        wanted[namespace] = Wanted.exactly(saved.grants, "the backup")
    update = TenantUpdate.plan(task, scope, acls, wanted, limits.rule_check(task, scope, acls, GOING_BACK))
    update.write()
    return report(update), findings_of(update)


def _require_restorable(saved: Acl, held: Acl, what: str) -> None:
    """An entry that names nobody cannot be written, but one that the service still holds is left as it is."""
    for index, row in saved.nameless_entries.items():
        if row not in held.nameless_entries.values():
            raise CdsError(
                f"{what} cannot be restored whole: entry {index} names no role, user or client. "
                f"Its Trustee is {json.dumps(row.get('Trustee'))}. Correct or remove that entry."
            )


def _deleted_roles(backup: Backup, saved: Acl, roles: Roles, what: str) -> Iterator[str]:
    names = backup.role_names
    for trustee in dict.fromkeys(key.trustee for key in saved.grants):
        # One that the backup's own list of names lacks was gone already when it was saved.
        if roles.is_deleted(trustee) and (names is None or trustee.id in names):
            role = quoted(names[trustee.id]) if names else trustee.id
            yield (
                f"{what} has an entry for the role {role}, which has been deleted. "
                "A role that was created again has a new id, so give it its rights anew."
            )
