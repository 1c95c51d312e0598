# Copyright (c) 2026 The cds.access contributors
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
# SPDX-License-Identifier: GPL-3.0-or-later

from __future__ import annotations

DOCUMENTATION = r"""
module: _playbook
short_description: A task of the collection's own playbooks (private)
version_added: 1.2.0
description:
  - It is an action plugin that reads the host's variables. It may change in any release, so do not call it.
author:
  - The cds.access contributors (!UNKNOWN)
options:
  step:
    description: Which of a playbook's tasks this is.
    type: str
    required: true
    choices: [prepare, run_host, summarize, run_once]
  folder:
    description: Where the first task has left what the others need.
    type: str
"""

EXAMPLES = r"""
# None: this action is private.
"""
