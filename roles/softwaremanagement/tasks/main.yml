---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

- name: Reconcile the ACLs with the baseline
  cds.access.softwaremanagement_acl:
    entries: []
    _fleet: {is_role: true}  # The action plugin turns the role's variables into options.
  delegate_to: "{{ inventory_hostname }}"  # It cancels an inherited one.
  # A tenant is no machine. Variables, unlike keywords, win over whatever the inventory says.
  vars:
    ansible_connection: local
    ansible_become: false
    ansible_python_interpreter: "{{ ansible_playbook_python }}"
  register: softwaremanagement_result
