---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Enforce the baseline
  ansible.builtin.import_playbook: _each_tenant.yml
  vars:
    _cds_playbook: enforce  # plugins/plugin_utils/_playbooks/enforce.py
    _cds_title: Enforce the baseline
