---
- name: Require tenants
  ansible.builtin.import_playbook: _require_tenants.yml

- name: Enforce the baseline
  hosts: cds_tenants
  gather_facts: false
  strategy: ansible.builtin.linear
  any_errors_fatal: false
  vars_files: vars/controller.yml
  tasks:
    - name: Enforce it on each tenant
      block:
        - name: Run the role
          ansible.builtin.import_role:
            name: cds.access.softwaremanagement
      rescue:
        - name: Keep the reason
          ansible.builtin.import_tasks: tasks/fail_with_note.yml
      always:
        - name: Summary  # noqa: run-once[task] The strategy is linear.
          cds.access._summarize:
            unchanged: In line
            changed: "{{ 'Would change' if ansible_check_mode else 'Changed' }}"
          run_once: true
