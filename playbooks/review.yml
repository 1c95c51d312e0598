---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Review who has access
  ansible.builtin.import_playbook: _frame.yml
  vars:
    _cds_job: review
    _cds_title: Review who has access
