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
        - name: Carry on with the other tenants
          ansible.builtin.import_tasks: tasks/note_failure.yml

    - name: Conclude
      ansible.builtin.import_tasks: tasks/conclude.yml
      vars:
        _cds_unchanged: In line
        _cds_changed: "{{ 'Would change' if ansible_check_mode else 'Changed' }}"
