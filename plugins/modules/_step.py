#!/usr/bin/python
# Copyright (c) 2026 The cds.access contributors
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
# SPDX-License-Identifier: GPL-3.0-or-later

from __future__ import annotations

DOCUMENTATION = r"""
module: _step
short_description: A step of the collection's own playbooks (private)
version_added: 1.1.0
description:
  - It may change in any release, so do not call it.
  - The playbooks give only O(phase). The action plugin fills in the other options from the host's variables.
author:
  - The cds.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cds.access.common
options:
  phase: {description: Which task of the frame this is., type: str, choices: [require, work, judge, close]}
  entries: {description: &same As in M(cds.access.softwaremanagement_acl)., type: list, elements: dict, default: []}
  state: {description: *same, type: str, choices: [present, absent], default: present}
  append: {description: *same, type: bool, default: false}
  exclusive: {description: *same, type: bool, default: false}
  overrides: {description: *same, type: list, elements: dict}
  strict: {description: *same, type: bool, default: false}
  impact: {description: *same, type: bool, default: false}
  allow_lockout: {description: *same, type: bool, default: false}
  backup_dir: {description: *same, type: path}
  lock_dir: {description: *same, type: path}
  _fleet: {description: *same, type: dict}
"""

EXAMPLES = r"""
# None: this step is private.
"""

from ansible_collections.cds.access.plugins.module_utils._tasks.module import Module
from ansible_collections.cds.access.plugins.module_utils._tasks.options import ACL_OPTIONS
from ansible_collections.cds.access.plugins.module_utils._tasks.process import run_as_module
from ansible_collections.cds.access.plugins.module_utils._tasks.steps import run_step

_MODULE = Module(
    run=run_step,
    options={
        **ACL_OPTIONS,
        "entries": {"type": "list", "elements": "dict", "default": []},
        "phase": {"type": "str", "choices": ["require", "work", "judge", "close"]},
    },
)


def main() -> None:
    run_as_module(_MODULE)


if __name__ == "__main__":
    main()
