---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Undo a run
  ansible.builtin.import_playbook: _frame.yml
  vars:
    _cds_job: undo
    _cds_title: Undo a run
