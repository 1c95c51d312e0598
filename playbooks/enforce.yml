---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Enforce the baseline
  ansible.builtin.import_playbook: _frame.yml
  vars:
    _cds_job: enforce
    _cds_title: Enforce the baseline
