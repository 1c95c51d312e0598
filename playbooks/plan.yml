---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Plan the changes
  ansible.builtin.import_playbook: _frame.yml
  vars:
    _cds_job: plan
    _cds_title: Plan the changes
