---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Review who has access
  ansible.builtin.import_playbook: _each_tenant.yml
  vars:
    _cds_playbook: review  # plugins/plugin_utils/_playbooks/review
    _cds_title: Review who has access
