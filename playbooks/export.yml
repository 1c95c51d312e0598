---
- name: Require tenants
  ansible.builtin.import_playbook: _require_tenants.yml

- name: Export the ACLs
  hosts: cds_tenants
  gather_facts: false
  strategy: ansible.builtin.linear
  any_errors_fatal: false
  vars_files: vars/controller.yml
  tasks:
    - name: Export each tenant
      block:
        - name: Run the role
          ansible.builtin.import_role:
            name: cds.access.softwaremanagement
            tasks_from: _export.yml
      rescue:
        - name: Carry on with the other tenants
          ansible.builtin.import_tasks: tasks/note_failure.yml

    - name: Conclude
      ansible.builtin.import_tasks: tasks/conclude.yml
      vars:
        _cds_unchanged: Up to date
        _cds_changed: "{{ 'Would export' if ansible_check_mode else 'Exported' }}"
