---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Export the ACLs
  ansible.builtin.import_playbook: _frame.yml
  vars:
    _cds_job: export
    _cds_title: Export the ACLs
