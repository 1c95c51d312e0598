# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What goes on disk around one namespace's write: the backup and the journal's lines."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from .._base import times
from .._model.acl import Acl, Change
from .._model.changes import StoredChange
from .._model.namespaces import Namespace
from .._model.roles import Kind
from .._planning.plan import Plan
from .._planning.wanted import Wanted, WantedEntry
from .._service.settings import Client
from .._writing import backup
from .._writing.journal import Journal
from .._writing.write import Outcome
from .task import Task


class WriteRecorder:
    def __init__(self, task: Task, namespace: Namespace) -> None:
        self._task = task
        self._namespace = namespace
        self._journal = _journal_of(task)
        self._has_announced = False
        self._backed_up: Acl | None = None
        self._backup_file: str | None = None

    def before_put(self, plan: Plan) -> str | None:
        """Returns the path of the backup that holds the plan's ACL."""
        directory = self._task.params["backup_dir"]
        if directory and not (self._backed_up and self._backed_up.document == plan.current.document):
            self._backup_file = backup.save(self._backup_of(plan.current), directory)
            self._backed_up = plan.current
        if self._journal:
            self._journal.writing(self._namespace, records(self._task, self._namespace, plan.changes, plan.wanted))
            self._has_announced = True
        return self._backup_file

    def after_writing(self, outcome: Outcome, wanted: Wanted) -> None:
        if self._journal and self._has_announced:
            made = records(self._task, self._namespace, outcome.changes, wanted)
            self._journal.written(self._namespace, made, is_unconfirmed=outcome.is_unconfirmed)

    def _backup_of(self, acl: Acl) -> backup.Backup:
        tenant = self._task.tenant
        roles = (key.trustee for key in acl.grants if key.trustee.kind is Kind.ROLE)
        names = {role.id: tenant.roles.label(role) for role in roles if not tenant.roles.is_deleted(role)}
        document = tenant.secrets.hide_in(acl.document)
        return backup.Backup(tenant.settings.tenant_id, self._namespace.id, document, self._namespace.name, names)


def records(task: Task, namespace: Namespace, changes: Iterable[Change], wanted: Wanted) -> list[StoredChange]:
    bare = ((StoredChange.of(namespace, change, task.tenant.roles), wanted.rules.get(change.key)) for change in changes)
    return [_explained(record, rule, task) if rule else record for record, rule in bare]


def _explained(record: StoredChange, rule: WantedEntry, task: Task) -> StoredChange:
    begun = [loan for loan in rule.loans if loan.is_running and loan.rights & record.added & ~rule.grant]
    ended = [loan for loan in rule.loans if not loan.is_running and loan.rights & record.removed]
    reasons = dict.fromkeys(filter(None, (rule.reason, *(loan.reason for loan in begun + ended))))
    ends = [loan.expires for loan in (begun if record.added else ended)]
    reason = task.tenant.secrets.hide("; ".join(reasons))
    return replace(record, reason=reason or None, expires=times.stamp(min(ends)) if ends else rule.expires)


def _journal_of(task: Task) -> Journal | None:
    if not (run := task.fleet.get("journal")):
        return None
    settings = task.tenant.settings
    client_id = settings.credentials.id if isinstance(settings.credentials, Client) else None
    writer = {"host": task.fleet["host"], "tenant_id": settings.tenant_id, "client_id": client_id}
    header = {**run["header"], "reason": task.tenant.secrets.hide_in(run["header"]["reason"])}
    return Journal(run["path"], header, writer, run["is_required"], task.warn)
