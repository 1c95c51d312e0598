# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The command that started this run."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path

from ansible import context
from ansible.parsing.dataloader import DataLoader
from ansible.parsing.splitter import parse_kv

LEFTOVER = "_raw_params"  # where Ansible puts the words of an -e that belong to no variable


def limit() -> str | None:
    return context.CLIARGS.get("subset") or None


def inventory_folders() -> list[Path]:
    return [Path(source if os.path.isdir(source) else os.path.dirname(source)).resolve() for source in _inventories()]


def playbook_folders() -> list[Path]:
    return [Path(os.path.abspath(name)).parent for name in context.CLIARGS.get("args", ()) if os.path.isfile(name)]


def runs_only_our_playbooks() -> bool:
    names = context.CLIARGS.get("args", ())
    return bool(names) and all(re.fullmatch(r"cds\.access\.[a-z]+", name) for name in names)


def assignments() -> list[dict[str, str]]:
    """Each -e that has the form name=value."""
    return [parse_kv(text) for text in context.CLIARGS.get("extra_vars", ()) if text and text[0] not in "@[{"]


def typed_variables() -> set[str]:
    """The names that -e gives on the command line itself, in any form but a file."""
    names = {name for assignment in assignments() for name in assignment}
    for text in context.CLIARGS.get("extra_vars", ()):
        if text.startswith("{"):
            names |= set(map(str, DataLoader().load(text)))
    return names


def options_to_repeat() -> Iterator[str]:
    """Those that a next command needs to find the same tenants, and that hold no secret."""
    options = context.CLIARGS
    for flag, values in (
        ("-i", [short_path(source) if os.path.exists(source) else source for source in _inventories()]),
        ("--vault-id", options.get("vault_ids", ())),
        ("--vault-password-file", map(short_path, options.get("vault_password_files", ()))),
        ("-e", [text for text in options.get("extra_vars", ()) if text.startswith("@")]),
    ):
        for value in values:
            yield from (flag, value)
    if options.get("ask_vault_pass"):
        yield "--ask-vault-pass"


def short_path(path: str | Path) -> str:
    relative = os.path.relpath(path)
    return str(path) if relative.startswith(os.pardir) else relative


def _inventories() -> list[str]:
    return list(context.CLIARGS.get("inventory") or ())
