from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from ansible.errors import AnsibleError

from ..module_utils._base.errors import CdsError
from ..module_utils._base.text import fold, quoted
from ..module_utils._model.acl import Acl
from ..module_utils._model.roles import Roles
from ..module_utils._model.selectors import literal
from ..module_utils._service.settings import find_tenant_id
from ..module_utils._tasks.render import Renderer
from ..module_utils._tasks.task import Result
from ..module_utils._writing import backup as _backup
from ..plugin_utils._ansible.step import PlaybookStep
from ..plugin_utils._ansible.values import plain
from ..plugin_utils._reports.files import user_path


class ActionModule(PlaybookStep):
    def step(self, args: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        if not args["path"]:
            raise CdsError("cds_backup is missing. Name the file to restore with -e cds_backup=FILE.")
        backup = _backup.load(str(user_path(args["path"])))
        by_id_only = Roles(backup.tenant_id)
        acl = Acl.parse(backup.acl, by_id_only, f"The acl in {quoted(args['path'])}")
        if not acl.grants:
            raise CdsError(f"{quoted(args['path'])} holds an empty ACL, which would lock everyone out. Give another.")

        tenants = {host: _tenant_of(task_vars["hostvars"][host]) for host in task_vars["ansible_play_hosts"]}
        hosts = [host for host, tenant_id in tenants.items() if tenant_id == fold(backup.tenant_id)]
        if not hosts:
            unknown = ", ".join(host for host, tenant_id in tenants.items() if tenant_id is None)
            raise CdsError(
                f"The backup is of tenant {quoted(backup.tenant_id)}, which no host in cds_tenants stands for. "
                "Check the inventory and --limit."
                + (f" The tenant id of {unknown} could not be read." if unknown else "")
            )
        return {
            "hosts": hosts,
            "tenant_id": backup.tenant_id,
            "namespaces": [literal(backup.namespace)],
            "entries": Renderer(by_id_only).entries(acl.grants),
        }


def _tenant_of(variables: Mapping[str, Any]) -> str | None:
    """From the settings alone: the other tenants are not even signed in to."""
    try:
        params = {option: plain(variables.get(f"cds_{option}")) for option in ("tenant_id", "settings_file")}
        return fold(find_tenant_id(params, os.environ))
    except (CdsError, AnsibleError):
        return None
