---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

galaxy_info:
  author: The cds.access contributors
  description: Enforce one baseline of software management rights across tenants.
  license: GPL-3.0-or-later
  min_ansible_version: "2.16"
dependencies: []
