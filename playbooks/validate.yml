---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Validate the baseline
  ansible.builtin.import_playbook: _run_once.yml
  vars:
    _cds_playbook: validate  # plugins/plugin_utils/_playbooks/validate
    _cds_title: Validate the baseline
