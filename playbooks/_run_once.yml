---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

# The tasks of every playbook that sends no request. The step is a method of plugin_utils/_runner/runner.py.

# Ansible skips a play that has no hosts and reports success. This one has a host, or fails.
- name: "{{ _cds_title | default('No playbook') }}"
  hosts: "{{ 'cds_tenants:all:localhost' if groups.all or ansible_limit is undefined else undef('--limit needs an inventory. Pass -i.') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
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
  tasks:
    # The run counts as an error until its summary.
    - name: Start  # noqa: run-once[task] The strategy is linear.
      ansible.builtin.set_stats:
        data:
          cds_summary: {verdict: error}
        aggregate: false
      run_once: true

    - name: Summary  # noqa: run-once[task]
      cds.access._playbook:
        step: run_once
      run_once: true
