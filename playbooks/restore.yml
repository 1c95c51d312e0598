---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Restore a backup
  ansible.builtin.import_playbook: _frame.yml
  vars:
    _cds_job: restore
    _cds_title: Restore a backup
