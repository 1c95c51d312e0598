# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Which variables there are. The role's and the playbooks' own documentation is the one source of that."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ansible.module_utils.common.yaml import yaml_load

from ...module_utils._base.messages import Place
from ...module_utils._base.wording import Wording
from ...module_utils._tasks.options import CONNECTION_OPTIONS
from .._ansible import added_up

PREFIX = "softwaremanagement_"
LABEL_MARK = "__"
ADOPTED = "adopted_"  # in the label of the exceptions that adopt writes

_ROLE = Path(__file__).parents[3] / "roles/softwaremanagement"


def _load(path: Path) -> Any:
    return yaml_load(path.read_text("utf-8"))


ROLE_DEFAULTS: dict[str, Any] = _load(_ROLE / "defaults/main.yml")
ROLE_SPECS: dict[str, Any] = _load(_ROLE / "meta/argument_specs.yml")["argument_specs"]["main"]["options"]
PLAYBOOK_SPECS: dict[str, Any] = _load(Path(__file__).with_name("settings.yml"))
SPECS = ROLE_SPECS | PLAYBOOK_SPECS

CONNECTION = tuple(f"cds_{option}" for option in CONNECTION_OPTIONS)
TENANT = ("cds_tenant_id", "cds_settings_file")  # Either names a host's tenant.
SECRETS = ("cds_client_secret", "cds_token")
SCOPE = (f"{PREFIX}namespaces", f"{PREFIX}exclude_namespaces")
SAFEGUARDS = tuple(PREFIX + option for option in ("allow_lockout", "backup_dir", "lock_dir"))
STRICT = f"{PREFIX}strict"
BLOCKED, OPTIONAL_ROLES = f"{PREFIX}blocked", f"{PREFIX}optional_roles"
ADDED_UP = added_up.VARIABLES  # These count even where Ansible lets another place replace them.
RESTRICTIONS = (*ADDED_UP, OPTIONAL_ROLES)
EXCEPTIONS = f"{PREFIX}exceptions"
LISTS = (*SCOPE, *(name for name, spec in ROLE_SPECS.items() if spec["type"] == "list"))


def option_of(variable: str) -> str:
    return variable.removeprefix(PREFIX).removeprefix("cds_")


def unlabelled(name: str) -> str:
    """The list variable that a labelled one adds to. Any other name stays as it is."""
    base = name.partition(LABEL_MARK)[0]
    return base if base in LISTS else name


def is_worth_repeating(name: str, same_scope: bool) -> bool:
    """Does this variable belong in a next command for the user to copy?"""
    if name in (*SECRETS, f"{PREFIX}allow_lockout"):
        return False
    return name in (*CONNECTION, *SAFEGUARDS, "cds_journal_dir") or (same_scope and unlabelled(name) in ROLE_SPECS)


# For a message about the whole run, which can name no host's files.
FLEET_WORDING = Wording({option_of(variable): Place(variable) for variable in ROLE_SPECS})
