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
        - name: Keep the reason
          ansible.builtin.import_tasks: tasks/fail_with_note.yml
      always:
        - name: Summary  # noqa: run-once[task] The strategy is linear.
          cds.access._summarize:
            unchanged: Up to date
            changed: "{{ 'Would export' if ansible_check_mode else 'Exported' }}"
          run_once: true
