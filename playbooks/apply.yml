---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Apply a plan
  ansible.builtin.import_playbook: _frame.yml
  vars:
    _cds_job: apply
    _cds_title: Apply a plan
