---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Restore a backup
  ansible.builtin.import_playbook: _each_tenant.yml
  vars:
    _cds_playbook: restore  # plugins/plugin_utils/_playbooks/restore.py
    _cds_title: Restore a backup
