# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.restore"""

from __future__ import annotations

from os.path import isdir, isfile
from typing import Any

from ....module_utils._base.errors import CdsError
from ....module_utils._base.text import fold, quoted
from ....module_utils._model.acl import Acl
from ....module_utils._model.roles import Roles
from ....module_utils._writing import backup as backups
from ..._reports.files import user_path
from ..._reports.summary import HostRun, Summary, truncated_list
from ..job import Job, Opening
from ..specs import PREFIX


class Restore(Job):
    name = "restore"
    step = "restore"
    role_variables = (*Job.role_variables, f"{PREFIX}strict")
    writes = True

    def open(self) -> Opening:
        ids = {host: self.fleet.tenant_id(host) for host in self.fleet.hosts}
        orders: dict[str, Any] = {}
        paths: dict[tuple[str, str], str] = {}
        for path in self._paths():
            backup = _load(path)
            if (other := paths.setdefault((fold(backup.tenant_id), fold(backup.namespace)), path)) != path:
                raise CdsError(f"{quoted(other)} and {quoted(path)} are backups of one namespace. Give one of them.")
            if not (hosts := [host for host, tenant_id in ids.items() if tenant_id == fold(backup.tenant_id)]):
                unknown = truncated_list(
                    [host for host, tenant_id in ids.items() if tenant_id is None], "the inventory"
                )
                raise CdsError(
                    f"The backup is of tenant {quoted(backup.tenant_id)}, which no host in cds_tenants stands for. "
                    "Check the inventory and --limit."
                    + (f" The tenant id of {unknown} could not be read." if unknown else "")
                )
            for host in hosts:
                orders.setdefault(host, {"tenant_id": backup.tenant_id, "backups": []})["backups"] += [backup._asdict()]
        return Opening(orders)

    def close(self, runs: list[HostRun], notes: dict[str, Any]) -> Summary:
        is_preview = self.fleet.stage.check_mode
        return Summary(runs, "Already as in the backup", "Would restore" if is_preview else "Restored", is_preview)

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
