# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.export"""

from __future__ import annotations

import re
from os.path import exists, isdir
from typing import Any
from urllib.parse import quote

from ....module_utils._base.documents import read_text
from ....module_utils._base.errors import CdsError
from ....module_utils._base.text import quoted
from ....module_utils._tasks.task import Result
from ..._reports.files import replace_file, user_path
from ..._reports.summary import HostRun, Summary
from ..export import is_same_state, to_yaml
from ..job import Job
from ..specs import CONNECTION, LISTS, SCOPE, unlabelled
from ..variables import Variables


class Export(Job):
    name = "export"
    step = "snapshot"
    role_variables = (*CONNECTION, *SCOPE)

    def options(self, variables: Variables) -> dict[str, Any]:
        return {"namespaces": "*", **super().options(variables)}

    def after(self, variables: Variables, run: HostRun) -> Result:
        if run.failure:
            return run.result
        text = to_yaml(run.result, is_doubtful=run.details["is_doubtful"])
        # Ansible finds host_vars by the host's exact name, so only what would leave the folder is encoded.
        file_name = re.sub(r"[/\\%\x00-\x1f]", lambda match: quote(match[0], safe=""), run.host)
        path = user_path(variables.setting("cds_export_dir")) / f"{file_name}.yml"
        existing = read_text(str(path), f"The earlier export {quoted(path)}") if exists(path) else None
        is_changed = existing != text
        if existing is not None and is_changed and not variables.setting("cds_export_overwrite"):
            if not is_same_state(existing, text):
                raise CdsError(
                    f"{quoted(path)} exists and differs from today's ACLs. "
                    "Move it, or pass -e cds_export_overwrite=true to replace it."
                )
            is_changed = False
        if isdir(path.with_suffix("")):
            self.fleet.stage.warn(f"Ansible reads the folder beside {quoted(path)} instead. Move the file into it.")
        if any(unlabelled(str(name)) in LISTS and "'expires'" in repr(it) for name, it in variables.host.given.items()):
            self.fleet.stage.warn(
                "The baseline has loans, whose rights an export makes lasting. Take them out of the exported files."
            )
        if is_changed and not self.fleet.stage.check_mode:
            replace_file(path, text, "cds_export_dir")
        # No diff: the file that is replaced may hold a secret that the user added.
        return {**run.result, "changed": is_changed, "path": str(path), "doubts": []}  # Those are about a baseline.

    def close(self, runs: list[HostRun], notes: dict[str, Any]) -> Summary:
        exported = "Would export" if self.fleet.stage.check_mode else "Exported"
        return Summary(runs, "Up to date", exported, coverage_in="the exported files")
