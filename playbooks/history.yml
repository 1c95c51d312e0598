---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Write the history
  ansible.builtin.import_playbook: _run_once.yml
  vars:
    _cds_playbook: history  # plugins/plugin_utils/_playbooks/history
    _cds_title: Write the history
