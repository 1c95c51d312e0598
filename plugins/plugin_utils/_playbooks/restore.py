# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.restore: put ACLs back as their backups hold them."""

from __future__ import annotations

from functools import partial
from os.path import isdir, isfile

from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import fold, quoted, truncated_list
from ...module_utils._formats import backup as backups
from ...module_utils._model.acl import Acl
from ...module_utils._model.roles import Roles
from ...module_utils._tasks.findings import Findings
from ...module_utils._tasks.restore import restore
from .._baseline.specs import CONNECTION, PREFIX, SAFEGUARDS
from .._reports.files import user_path
from .._reports.grouping import MADE, TO_BE_MADE
from .._reports.host_run import HostRun
from .._reports.summary import Summary, Words, summarize_tenants
from .host import Host
from .playbook import Preparation, TenantPlaybook
from .stored_changes import limits_of, require_within_scope

_WORDS = Words("Already as in the backup", "Restored", MADE, changes_in="the journal")
_PREVIEW = Words("Already as in the backup", "Would restore", TO_BE_MADE, is_pending=True)


class Restore(TenantPlaybook[list[backups.Backup], Findings]):
    name = "restore"
    role_variables = (*CONNECTION, *SAFEGUARDS, f"{PREFIX}strict")
    writes = True

    def prepare(self) -> Preparation[list[backups.Backup]]:
        if "cds_max_removals" in self.fleet.context.extra_variables:
            raise CdsError(
                "cds.access.restore puts back whole ACLs, whatever cds_max_removals may say. "
                "Leave that out, and preview with --check --diff."
            )
        ids = {host: self.fleet.tenant_id(host) for host in self.fleet.hosts}
        inputs: dict[str, list[backups.Backup]] = {}
        paths: dict[tuple[str, str], str] = {}
        for path in self._paths():
            backup = _load(path)
            if (other := paths.setdefault((fold(backup.tenant_id), fold(backup.namespace)), path)) != path:
                raise CdsError(f"{quoted(other)} and {quoted(path)} are backups of one namespace. Give one of them.")
            if not (hosts := [host for host, tenant_id in ids.items() if tenant_id == fold(backup.tenant_id)]):
                unknown = truncated_list([host for host in ids if ids[host] is None], "the inventory")
                raise CdsError(
                    f"The backup is of tenant {quoted(backup.tenant_id)}, which no host in cds_tenants stands for. "
                    "Check the inventory and --limit."
                    + (f" The tenant id of {unknown} could not be read." if unknown else "")
                )
            for host in hosts:
                inputs.setdefault(host, []).append(backup)
                if backup.namespace_name:  # Otherwise only the tenant can tell.
                    require_within_scope(host, {backup.namespace: backup.namespace_name}, self.fleet)
        return Preparation(inputs)

    def run_host(self, host: Host, given: list[backups.Backup]) -> HostRun[Findings]:
        limits = limits_of(host.name, given[0].tenant_id, self.fleet)
        return host.run(partial(restore, backups=given, limits=limits), host.params(self.role_variables))

    def summarize(self, runs: list[HostRun[Findings]], prepared: Preparation[list[backups.Backup]]) -> Summary:
        return summarize_tenants(runs, _PREVIEW if self.fleet.context.check_mode else _WORDS)

    def _paths(self) -> list[str]:
        if not (given := self.fleet.setting("cds_backup")):
            raise CdsError("cds_backup is missing. Name the file to restore with -e cds_backup=FILE.")
        typed = given if isinstance(given, list) else str(given).splitlines()
        return list(dict.fromkeys(str(path) for path in typed if str(path).strip()))


def _load(path: str) -> backups.Backup:
    if not isfile(user_path(path)) and (isdir(user_path(path)) or set(path) & {",", "*"}):
        raise CdsError(
            """cds_backup takes files, by their names. For several, write -e '{"cds_backup": ["a", "b"]}'."""
        )
    backup = backups.load(str(user_path(path)))
    acl = Acl.parse(backup.acl, Roles(backup.tenant_id), f"The acl in {quoted(path)}")
    if not acl.grants:
        raise CdsError(f"{quoted(path)} holds an empty ACL, which would lock everyone out. Give another.")
    return backup
