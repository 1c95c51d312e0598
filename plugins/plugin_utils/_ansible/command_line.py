# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The command that started this run."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ansible import context
from ansible.parsing.dataloader import DataLoader
from ansible.parsing.splitter import parse_kv

from ...module_utils._base.errors import CdsError

LEFTOVER = "_raw_params"  # where Ansible puts the words of an -e that belong to no variable
_OUR_PLAYBOOK = re.compile(r"cds\.access\.([a-z][a-z0-9_]*)")


def limit() -> str | None:
    return _option("subset") or None


def inventory_folders() -> list[Path]:
    """The folder of each inventory source. A list of hosts, such as "localhost,", has none."""
    folders = []
    for source in _option("inventory"):
        is_list_of_hosts = "," in source and not os.path.exists(source)
        if not is_list_of_hosts:
            folder = source if os.path.isdir(source) else os.path.dirname(source)
            folders.append(Path(folder).resolve())
    return folders


def folders_around_inventory() -> list[Path]:
    """Where a file lies that is beside the inventory. That may be one file, or a folder of its own."""
    directories = {Path(source).resolve() for source in _option("inventory") if os.path.isdir(source)}
    folders = []
    for folder in inventory_folders():
        folders.append(folder)
        if folder in directories or folder.name == "inventory":
            folders.append(folder.parent)
    return folders


def extra_variable_texts() -> list[str]:
    return [text for text in _option("extra_vars") if text]


def playbook_folders() -> list[Path]:
    return [Path(os.path.abspath(name)).parent for name in _option("args") if os.path.isfile(name)]


def our_playbooks() -> list[str]:
    """The short names of the command's playbooks. None at all if one is not ours, since it may import any of ours."""
    short_names = []
    for name in _option("args"):
        match = _OUR_PLAYBOOK.fullmatch(name)
        if not match:
            return []
        short_names.append(match[1])
    return short_names


def assignments() -> list[dict[str, str]]:
    """Each -e that has the form name=value."""
    return [parse_kv(text) for text in extra_variable_texts() if not text.startswith(("@", "[", "{"))]


def typed_variables() -> set[str]:
    """The names that -e gives on the command line itself, in any form but a file."""
    names = {name for assignment in assignments() for name in assignment}
    for text in extra_variable_texts():
        if text.startswith("{"):
            names |= set(map(str, DataLoader().load(text)))
    return names


def options_to_repeat() -> Iterator[str]:
    """The options that a next command needs to find the same tenants, and that hold no secret."""
    values_by_flag = {
        "-i": [short_path(source) if os.path.exists(source) else source for source in _option("inventory")],
        "--vault-id": _option("vault_ids"),
        "--vault-password-file": [short_path(file) for file in _option("vault_password_files")],
        "-e": [text for text in extra_variable_texts() if text.startswith("@")],
    }
    for flag, values in values_by_flag.items():
        for value in values:
            yield flag
            yield value
    if _option("ask_vault_pass"):
        yield "--ask-vault-pass"


def short_path(path: str | Path) -> str:
    relative = os.path.relpath(path)
    return str(path) if relative.startswith(os.pardir) else relative


def _option(name: str) -> Any:
    """If Ansible renames an option, the guards that read it must fail instead of finding nothing."""
    if name not in context.CLIARGS:
        raise CdsError(
            f"This ansible-core has no command-line option {name} for cds.access to check. Upgrade cds.access."
        )
    return context.CLIARGS[name] or ()
