# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.export: write each tenant's ACLs as variables that pin it."""

from __future__ import annotations

import re
from os.path import exists, isdir
from urllib.parse import quote

from ...module_utils._base.documents import read_text
from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import quoted
from ...module_utils._tasks.info import snapshot
from .._baseline.host_baseline import read_baseline
from .._baseline.specs import CONNECTION, SCOPE
from .._reports.export import is_same_state, to_yaml
from .._reports.files import replace_file, user_path
from .._reports.host_run import HostRun
from .._reports.summary import Summary, Words, summarize_tenants
from .host import Host, with_result
from .playbook import Preparation, TenantPlaybook

_FILES = "the exported files"


class Export(TenantPlaybook[None, bool]):
    name = "export"
    role_variables = (*CONNECTION, *SCOPE)

    def run_host(self, host: Host, given: None) -> HostRun[bool]:
        context, variables = host.context, host.variables
        run = host.run(snapshot, host.params(self.role_variables, {"namespaces": "*"}))
        if run.failure:
            return run
        text = to_yaml(run.result, is_doubtful=bool(run.details))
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
            context.warn(f"Ansible reads the folder beside {quoted(path)} instead. Move the file into it.")
        if any(entry.loan for layer in read_baseline(variables, None, {}).layers for entry in layer.entries):
            context.warn("The baseline has loans, which are exported as permanent rights. Take them out of the files.")
        if is_changed and not context.check_mode:
            replace_file(path, text, "cds_export_dir")
        # No diff, since the replaced file may hold a secret that the user added. Doubts are about a baseline.
        return with_result(run, changed=is_changed, path=str(path), doubts=[])

    def summarize(self, runs: list[HostRun[bool]], prepared: Preparation[None]) -> Summary:
        exported = "Would export" if self.fleet.context.check_mode else "Exported"
        return summarize_tenants(runs, Words("Up to date", exported, changes_in=_FILES, coverage_in=_FILES))
