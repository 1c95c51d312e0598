---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Reconcile the ACLs with the baseline
  cds.access._role:  # plugins/plugin_utils/_runner/role.py
  delegate_to: "{{ inventory_hostname }}"  # It cancels an inherited one.
  # The task runs on the controller. Variables, unlike keywords, win over whatever the inventory says.
  vars:
    ansible_connection: local
    ansible_become: false
    ansible_python_interpreter: "{{ ansible_playbook_python }}"
  register: softwaremanagement_result
