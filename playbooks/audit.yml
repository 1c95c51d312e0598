---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Audit against the baseline
  ansible.builtin.import_playbook: _each_tenant.yml
  vars:
    _cds_playbook: audit  # plugins/plugin_utils/_playbooks/audit
    _cds_title: Audit against the baseline
