---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

requires_ansible: ">=2.16.0"
action_groups:
  all:
    - softwaremanagement_access_info
    - softwaremanagement_acl
    - softwaremanagement_acl_info
    - softwaremanagement_rights_info
