from __future__ import annotations

import re
from typing import Any
from urllib.parse import quote

from ..module_utils._base.documents import read_text
from ..module_utils._base.errors import CdsError
from ..module_utils._base.text import quoted
from ..module_utils._tasks.task import Result
from ..plugin_utils._ansible.step import PlaybookStep
from ..plugin_utils._fleet.export import to_yaml
from ..plugin_utils._reports.files import replace_file, user_path


class ActionModule(PlaybookStep):
    def step(self, args: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        found = args["acl_info"]
        acls = {name: acl["entries"] for name, acl in found["namespaces"].items()}
        text = to_yaml(found["tenant_id"], acls, found["skipped_namespaces"])
        # Ansible finds host_vars by the host's exact name, so only what would leave the folder is encoded.
        file_name = re.sub(r"[/\\%\x00-\x1f]", lambda match: quote(match[0], safe=""), task_vars["inventory_hostname"])
        path = user_path(args["directory"]) / f"{file_name}.yml"
        existing = read_text(str(path), f"The earlier export {quoted(path)}") if path.exists() else None
        if existing == text:
            return {"changed": False, "path": str(path)}
        if existing is not None and not args["overwrite"]:
            raise CdsError(
                f"{quoted(path)} exists and differs from today's ACLs. "
                "Move it, or pass -e cds_export_overwrite=true to replace it."
            )
        if not self._task.check_mode:
            replace_file(path, text, "cds_export_dir")
        # No diff: the file that is replaced may hold a secret that the user added.
        return {"changed": True, "path": str(path)}
