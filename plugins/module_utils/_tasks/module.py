# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A module's options and its whole behaviour, which the controller and a module process both run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._base.messages import Message
from .._base.text import as_guid, fold, quoted
from .._base.wording import SECRET_ENVIRONMENT, Secrets, Wording, secrets_in
from .._planning.baseline import SHAPES, parse_options, shape_advice
from .task import Result, Task, Work

Options = dict[str, dict[str, Any]]
HOST = "_host"  # The action sets it if the tenant comes from the host's variables.


# The documentation of the shared options is in plugins/doc_fragments.
CONNECTION_OPTIONS: Options = {
    "url": {"type": "str"},
    "tenant_id": {"type": "str"},
    "client_id": {"type": "str"},
    "client_secret": {"type": "str", "no_log": True},
    "token": {"type": "str", "no_log": True},
    "settings_file": {"type": "path"},
    "validate_certs": {"type": "bool", "default": True},
    "ca_path": {"type": "path"},
    "timeout": {"type": "float", "default": 30},
    "retries": {"type": "int", "default": 5},
}
COMMON_OPTIONS: Options = {
    **CONNECTION_OPTIONS,
    # As a list, the id 1.10 would reach us as "1.1".
    "namespaces": {"type": "raw", "aliases": ["namespace"]},
    "exclude_namespaces": {"type": "raw"},
    HOST: {"type": "str"},
    SECRET_ENVIRONMENT: {"type": "dict", "no_log": True},
}
# All but the baseline itself, which the role and the playbooks hand over as a typed value.
UPDATE_OPTIONS: Options = {
    **COMMON_OPTIONS,
    "state": {"type": "str", "choices": ["present", "absent"], "default": "present"},
    "append": {"type": "bool", "default": False},
    "exclusive": {"type": "bool", "default": False},
    "strict": {"type": "bool", "default": False},
    "impact": {"type": "bool", "default": False},
    "allow_lockout": {"type": "bool", "default": False},
    "backup_dir": {"type": "path"},
    "lock_dir": {"type": "path"},
}
ACL_OPTIONS: Options = {
    **UPDATE_OPTIONS,
    "entries": {"type": "list", "elements": "dict", "required": True},
    "overrides": {"type": "list", "elements": "dict"},
    "rules": {"type": "list", "elements": "dict"},
    "optional_roles": {"type": "list", "elements": "raw"},
}


@dataclass(frozen=True)
class Module:
    options: Options
    work: Work[object]

    def execute(self, params: Mapping[str, Any], check_mode: bool, diff_mode: bool) -> Result:
        host = params[HOST] or ""
        task = Task(params, parse_options(params), check_mode, diff_mode, host, host_in_diff_header=bool(host))
        run, exported = task.run(self.work), os.environ.get("CDS_TENANT_ID", "").strip()
        if host and exported and run.tenant_id and fold(as_guid(exported) or exported) != fold(run.tenant_id):
            text = f"CDS_TENANT_ID names another tenant than the host {quoted(host)} does. The host's variables count."
            run.messages.append(Message.warning(text))
        return run.as_result() | self._invocation(params, task.wording.secrets)

    def advice(self, args: Mapping[str, Any]) -> list[str]:
        """Ways out that Ansible's own validation does not give."""
        return list(filter(None, (shape_advice(name, args.get(name), name) for name in SHAPES if name in self.options)))

    def invalid_options(self, message: str, params: Mapping[str, Any]) -> Result:
        """The result when Ansible's own validation fails."""
        secrets = secrets_in(params)
        return {"failed": True, "msg": Wording(secrets=secrets).phrase(message), **self._invocation(params, secrets)}

    def _invocation(self, params: Mapping[str, Any], secrets: Secrets) -> Result:
        # Unknown options are left out: a misspelled client_secret is still a secret.
        shown = {
            name: "VALUE_SPECIFIED_IN_NO_LOG_PARAMETER" if spec.get("no_log") and params.get(name) else params.get(name)
            for name, spec in self.options.items()
            if not name.startswith("_")
        }
        return {"invocation": {"module_args": secrets.hide_in(shown)}}


ACCESS_OPTIONS: Options = {**COMMON_OPTIONS, "rights": {"type": "raw"}}
