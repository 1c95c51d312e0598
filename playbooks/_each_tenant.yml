---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

# The tasks of every playbook that works on tenants. Each step is a method of plugin_utils/_runner/runner.py.

# Ansible skips a play that has no hosts and reports success. This one has a host, or fails.
- name: Check the inventory
  hosts: "{{ 'cds_tenants:all:localhost' if groups.all or ansible_limit is undefined else undef('--limit needs an inventory. Pass -i.') }}"
  gather_facts: false
  strategy: ansible.builtin.linear
  # Tenants are reached through the API, so every task runs on the controller, whatever the inventory says.
  vars: &controller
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
    - name: Start
      block:
        - name: Check the inventory and the settings  # noqa: run-once[task] The strategy is linear.
          cds.access._playbook:
            step: prepare
          run_once: true
          register: _cds_prepared
      rescue:
        # Ansible drops the statistics of a task that fails.
        - name: Count the run as an error  # noqa: run-once[task]
          ansible.builtin.set_stats:
            data:
              cds_summary: {verdict: error}
            aggregate: false
          run_once: true

        - name: Stop  # noqa: run-once[task]
          ansible.builtin.fail:
            msg: "{{ ansible_failed_result.msg }}"
          run_once: true

- name: "{{ _cds_title | default('No playbook') }}"
  hosts: cds_tenants
  gather_facts: false
  strategy: ansible.builtin.linear
  any_errors_fatal: false
  vars: *controller
  tasks:
    - name: Work, then sum up whatever happened
      block:
        - name: Work on each tenant
          cds.access._playbook:
            step: run_host
            folder: "{{ _cds_prepared.folder | default('') }}"
          when: inventory_hostname not in _cds_prepared.hosts_with_nothing_to_do | default([])
          register: softwaremanagement_result
      always:
        # Ansible prints all that a failed task registers, so a failed host has registered only a short line.
        - name: Keep the results for later plays  # noqa: run-once[task]
          ansible.builtin.set_fact:
            softwaremanagement_result: "{{ item.result | from_json }}"
          loop: "{{ query('ansible.builtin.file', *_cds_results) | map('from_json') | list }}"
          loop_control:
            label: "{{ item.host }}"
          vars:
            _cds_results: "{{ query('ansible.builtin.fileglob', _cds_prepared.folder ~ '/*.json') if _cds_prepared.folder is defined else [] }}"
          delegate_to: "{{ item.host | default(omit) }}"
          delegate_facts: true
          run_once: true

        - name: Summary  # noqa: run-once[task]
          cds.access._playbook:
            step: summarize
            folder: "{{ _cds_prepared.folder | default('') }}"
          run_once: true
