# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Variables that may well have been meant to count, and do not. Unlike a slip, each could be on purpose."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress

from ...module_utils._base.text import quoted
from ...module_utils._planning.concerns import Concerns
from .._ansible import command_line
from .._ansible.stage import Stage
from . import slips
from .specs import LABEL_MARK, LISTS, PREFIX, ROLE_SPECS
from .variables import Variables

_SETS_ONE_OF_OURS = re.compile(rf'^[^#\w\n]*{PREFIX}\w+"? *:'.encode(), re.MULTILINE)


def concerns_about(variables: Variables, stage: Stage) -> Concerns:
    concerns = Concerns(doubts=[*_empty(variables), *_unread(stage)])
    for name, meant in slips.near_misses(variables.host, ROLE_SPECS):
        if name.startswith(meant + LABEL_MARK):
            concerns.doubts.append(f"{name} does not count, since only a list can have a label. Set {meant} itself.")
        elif name.startswith("cds_") and name not in command_line.typed_variables():
            continue  # Users have many of their own with this prefix.
        else:
            found = concerns.doubts if name in command_line.typed_variables() else concerns.warnings
            found.append(f"{name} is no variable of cds.access, and does not count. {slips.suggestion(name, meant)}")
    if shut_out := variables.shut_out:
        concerns.warnings.append(
            f"{PREFIX}join_labelled is false, as in an export, so these do not count: {', '.join(shut_out)}. "
            "Put their entries in the exported file, or remove that file."
        )
    return concerns


def _empty(variables: Variables) -> Iterator[str]:
    for name in (*LISTS, f"{PREFIX}preset"):
        may_be_empty = variables.host.is_set(name) and not isinstance(variables.host.given[name], list)
        if may_be_empty and variables.host.value(name) in (None, ""):
            yield (
                f"{name} is empty, which drops whatever a group has set it to. "
                f"If that is meant, write {'[]' if name in LISTS else 'none'}."
            )


def _unread(stage: Stage) -> Iterator[str]:
    for path in stage.unread_files():
        with suppress(OSError):
            if _SETS_ONE_OF_OURS.search(path.read_bytes().replace(b"\0", b"")):  # UTF-16 has a zero after each letter.
                yield (
                    f"Ansible does not read {quoted(command_line.short_path(path))}. It takes one .yml file or one "
                    "folder with the exact name of a host in host_vars, or of a group in group_vars. Move or rename it."
                )
