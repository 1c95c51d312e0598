# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.restore: put ACLs back as their backups hold them."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from os.path import isdir, isfile

from ...module_utils._base.errors import CdsError
from ...module_utils._base.messages import Level, Message
from ...module_utils._base.names import fold
from ...module_utils._base.text import quoted, truncated_list
from ...module_utils._formats import backup as backups
from ...module_utils._formats.backup import Backup
from ...module_utils._model.acl import Acl, EntryKey, Grants, compare
from ...module_utils._model.blocks import deny_needed, further_rights
from ...module_utils._model.roles import Roles
from ...module_utils._planning.wanted import Wanted, WantedEntry
from ...module_utils._tasks.host_run import HostRun
from ...module_utils._tasks.task import Task
from ...module_utils._tasks.update import TenantUpdate
from .._baseline.paths import user_path
from .._baseline.specs import CONNECTION, SAFEGUARDS, STRICT
from .._output.sentences import MADE, TO_BE_MADE
from .._output.summary import Words
from .._runner.playbook import Preparation
from .._stored.given_limits import Limits
from .._stored.replay import GOING_BACK
from .._stored.restrictions import SparedDeny, blocked_denies, denies_stay, rule_check
from .._stored.stored_playbook import GoingBackPlaybook


class Restore(GoingBackPlaybook[list[Backup], None]):
    role_variables = (*CONNECTION, *SAFEGUARDS, STRICT)
    words = Words("Already as in the backup", "Restored", MADE, changes_in="the journal")
    check_mode_words = Words("Already as in the backup", "Would restore", TO_BE_MADE, is_pending=True)

    def prepare(self) -> Preparation[list[Backup]]:
        if "cds_max_removals" in self.fleet.context.extra_variables:
            raise CdsError(
                "cds.access.restore puts back whole ACLs, whatever cds_max_removals may say. "
                "Leave that out, and preview with --check --diff."
            )
        ids = {host: self.fleet.tenant_id(host) for host in self.fleet.hosts}
        inputs: dict[str, list[Backup]] = {}
        paths: dict[tuple[str, str], str] = {}
        for path in self._paths():
            backup = _load(path)
            namespace = fold(backup.tenant_id), fold(backup.namespace)
            if namespace in paths:
                raise CdsError(
                    f"{quoted(paths[namespace])} and {quoted(path)} are backups of one namespace. Give one of them."
                )
            paths[namespace] = path
            for host in _hosts_of(backup, ids):
                inputs.setdefault(host, []).append(backup)
                if backup.namespace_name:  # Otherwise only the tenant can tell.
                    self.require_within_scope(host, {backup.namespace: backup.namespace_name})
        return Preparation(inputs)

    def run_host(self, task: Task, given: list[Backup]) -> HostRun[None]:
        limits = Limits.of(task.host, given[0].tenant_id, self.fleet)
        return self.fleet.run(task, partial(_restore, saved_acls=given, limits=limits))

    def _paths(self) -> list[str]:
        if not (given := self.fleet.setting("cds_backup")):
            raise CdsError("cds_backup is missing. Name the file to restore with -e cds_backup=FILE.")
        typed = given if isinstance(given, list) else str(given).splitlines()
        return list(dict.fromkeys(str(path) for path in typed if str(path).strip()))


def _hosts_of(backup: Backup, tenant_ids: Mapping[str, str | None]) -> list[str]:
    if hosts := [host for host, tenant_id in tenant_ids.items() if tenant_id == fold(backup.tenant_id)]:
        return hosts
    text = (
        f"The backup is of tenant {quoted(backup.tenant_id)}, which no host in cds_tenants stands for. "
        "Check the inventory and --limit."
    )
    if unknown := [host for host, tenant_id in tenant_ids.items() if tenant_id is None]:
        text += f" The tenant id of {truncated_list(unknown, 'the inventory')} could not be read."
    raise CdsError(text)


def _load(path: str) -> Backup:
    may_mean_several = isdir(user_path(path)) or "," in path or "*" in path
    if may_mean_several and not isfile(user_path(path)):
        example = """-e '{"cds_backup": ["a", "b"]}'"""
        raise CdsError(f"cds_backup takes files, by their names. For several, write {example}.")
    backup = backups.load(str(user_path(path)))
    acl = Acl.parse(backup.acl, Roles(backup.tenant_id), f"The acl in {quoted(path)}")
    if not acl.grants:
        raise CdsError(f"{quoted(path)} holds an empty ACL, which would lock everyone out. Give another.")
    return backup


def _restore(task: Task, saved_acls: list[Backup], limits: Limits) -> HostRun[None]:
    names = {backup.namespace: backup.namespace_name or backup.namespace for backup in saved_acls}
    scope, by_stored_id, gone = limits.find_namespaces(task, names)
    if gone:
        raise CdsError(f"{' '.join(gone)} Its backup cannot be restored.")
    scope, acls = task.read_acls(scope)

    roles = task.tenant.roles
    blocked = blocked_denies(task, scope, task.baseline.blocks)
    wanted = {}
    saved_grants = {}
    for backup in saved_acls:
        namespace = by_stored_id[backup.namespace]
        what = f"The backup of {quoted(namespace.label)}"
        saved = Acl.parse(backup.acl, roles, what)
        held = acls[namespace]
        if isinstance(held, Acl):
            _require_restorable(saved, held, what)
        task.messages += _deleted_roles(backup, saved, roles, what)
        saved_grants[namespace] = saved.grants
        wanted[namespace] = _with_whole_denies(
            saved.grants, held.grants if isinstance(held, Acl) else {}, blocked[namespace], roles
        )
    update = TenantUpdate.plan(task, scope, acls, wanted, rule_check(task, scope, acls, wanted, GOING_BACK))
    update.write()
    spared = [
        SparedDeny(namespace, key, deny)
        for namespace, plan in update.plans.items()
        for key, deny in blocked[namespace].items()
        if plan.after.get(key, 0) != saved_grants[namespace].get(key, 0) | further_rights(saved_grants[namespace])
    ]
    task.messages += denies_stay(spared, roles)
    return update.finish(kept_deny_is=Level.ERROR)


def _with_whole_denies(grants: Grants, held: Grants, blocked: Mapping[EntryKey, WantedEntry], roles: Roles) -> Wanted:
    newly_allowed = {change.key: change.added for change in compare(held, grants)}
    wanted = Wanted.exactly(grants, "the backup", spared=blocked)
    entries = dict(wanted.entries)
    for key, deny in blocked.items():
        needed = further_rights(grants) | deny_needed(key.trustee, newly_allowed, roles)
        if needed & ~entries[key].grant:  # The block's undo knows its denies by their source.
            entries[key] = replace(entries[key], grant=entries[key].grant | needed, places=deny.places)
    return replace(wanted, entries=entries)


def _require_restorable(saved: Acl, held: Acl, what: str) -> None:
    """An entry that names nobody cannot be written, but one that the service still holds is left as it is."""
    for index, row in saved.nameless_entries.items():
        if row not in held.nameless_entries.values():
            raise CdsError(
                f"{what} cannot be restored whole: entry {index} names no role, user or client. "
                f"Its Trustee is {json.dumps(row.get('Trustee'))}. Correct or remove that entry."
            )


def _deleted_roles(backup: Backup, saved: Acl, roles: Roles, what: str) -> Iterator[Message]:
    names = backup.role_names
    for trustee in dict.fromkeys(key.trustee for key in saved.grants):
        # One that the backup's own list of names lacks was gone already when it was saved.
        if roles.is_deleted(trustee) and (names is None or trustee.id in names):
            role = quoted(names[trustee.id]) if names else trustee.id
            yield Message.doubt(
                f"{what} has an entry for the role {role}, which has been deleted. "
                "A role that was created again has a new id, so give it its rights anew."
            )
