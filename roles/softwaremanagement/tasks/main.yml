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
    # Ansible works these out for every task, and the group all may hold templates that only servers can fill.
    ansible_become_password: null
    ansible_become_pass: null
    ansible_become_user: null
    ansible_become_method: null
    ansible_become_exe: null
    ansible_become_flags: null
    # These names win over ansible_host and the like, which so stay free for the tenants' own variables.
    ansible_ssh_host: null
    ansible_ssh_port: null
    ansible_ssh_user: null
    ansible_ssh_pass: null
    ansible_ssh_private_key_file: null
    ansible_ssh_common_args: null
    ansible_ssh_extra_args: null
  register: softwaremanagement_result
