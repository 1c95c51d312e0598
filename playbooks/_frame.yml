---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

# Every playbook is this frame around one job of plugins/plugin_utils/_fleet/jobs, which _cds_job names.

# Ansible skips a play that has no hosts and reports success. This one has a host under any --limit.
- name: Check the inventory
  hosts: cds_tenants:all:localhost
  gather_facts: false
  strategy: ansible.builtin.linear
  # A tenant is no machine: every task runs on the controller, whatever the inventory says.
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
      cds.access._step:
        phase: require
      run_once: true

- name: "{{ _cds_title | default('No job') }}"
  hosts: cds_tenants
  gather_facts: false
  strategy: ansible.builtin.linear
  any_errors_fatal: false
  vars: *controller
  tasks:
    - name: Work, then sum up whatever happened
      block:
        - name: Work on each tenant
          cds.access._step:
            phase: work
          register: softwaremanagement_result

        - name: Fail the tenants that have drifted
          cds.access._step:
            phase: judge
          # Unlike `when`, a tag spares the other playbooks a fork for each host.
          tags: "{{ [] if _cds_job | default('') == 'audit' else ['never'] }}"
      always:
        - name: Summary  # noqa: run-once[task]
          cds.access._step:
            phase: close
          run_once: true
