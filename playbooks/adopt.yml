---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Adopt the fleet
  ansible.builtin.import_playbook: _each_tenant.yml
  vars:
    _cds_playbook: adopt  # plugins/plugin_utils/_playbooks/adopt
    _cds_title: Adopt the fleet
