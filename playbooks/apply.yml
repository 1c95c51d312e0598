---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Apply a plan
  ansible.builtin.import_playbook: _each_tenant.yml
  vars:
    _cds_playbook: apply  # plugins/plugin_utils/_playbooks/apply.py
    _cds_title: Apply a plan
