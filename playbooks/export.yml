---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Export the ACLs
  ansible.builtin.import_playbook: _each_tenant.yml
  vars:
    _cds_playbook: export  # plugins/plugin_utils/_playbooks/export.py
    _cds_title: Export the ACLs
