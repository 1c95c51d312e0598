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
  tasks:
    - name: Count the run as an error until its summary  # noqa: run-once[task] The strategy is linear.
      ansible.builtin.set_stats:
        data:
          cds_summary: {verdict: error}
        aggregate: false
      run_once: true

    - name: Require a tenant  # noqa: run-once[task]
      cds.access._playbook:
        step: require_tenants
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
        - name: Prepare  # noqa: run-once[task]
          cds.access._playbook:
            step: prepare
          run_once: true
          register: _cds_prepared

        - name: Work on each tenant
          cds.access._playbook:
            step: run_host
          when: inventory_hostname not in _cds_prepared.without_part | default([])
          register: softwaremanagement_result
      always:
        # Ansible prints all that a failed task registers, so a failed host has registered only a short line.
        - name: List the failed tenants  # noqa: run-once[task]
          cds.access._playbook:
            step: list_failures
          run_once: true
          register: _cds_failures

        - name: Keep the whole result of each failed tenant  # noqa: run-once[task]
          ansible.builtin.set_fact:
            softwaremanagement_result: "{{ _cds_failures.hosts[item] | from_json }}"
          loop: "{{ _cds_failures.hosts | default([]) | list }}"
          delegate_to: "{{ item | default(omit) }}"
          delegate_facts: true
          run_once: true

        - name: Summary  # noqa: run-once[task]
          cds.access._playbook:
            step: summarize
          run_once: true
