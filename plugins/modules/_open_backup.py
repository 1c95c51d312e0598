#!/usr/bin/python
# Copyright (c) 2026 The cds.access contributors
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
module: _open_backup
short_description: Read a backup and find its tenant (private)
description:
  - A step of the collection's own playbooks. It may change in any release, so do not call it.
author:
  - The cds.access contributors (!UNKNOWN)
"""

EXAMPLES = r"""
# None: this step is private.
"""
