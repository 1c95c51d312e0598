---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Plan the changes
  ansible.builtin.import_playbook: _each_tenant.yml
  vars:
    _cds_playbook: plan  # plugins/plugin_utils/_playbooks/plan
    _cds_title: Plan the changes
