---
- name: Require tenants
  ansible.builtin.import_playbook: _require_tenants.yml

- name: Restore a backup
  hosts: cds_tenants
  gather_facts: false
  strategy: ansible.builtin.linear
  any_errors_fatal: false
  vars_files: vars/controller.yml
  tasks:
    - name: Read the backup and find its tenant  # noqa: run-once[task] The strategy is linear.
      cds.access._open_backup:
        path: "{{ cds_backup | default('') }}"
      run_once: true
      register: _cds_backup

    - name: Restore it there alone
      block:
        - name: Run the role
          ansible.builtin.import_role:
            name: cds.access.softwaremanagement
            tasks_from: _restore.yml
          when: inventory_hostname in _cds_backup.hosts
      rescue:
        - name: Keep the reason
          ansible.builtin.import_tasks: tasks/fail_with_note.yml
      always:
        - name: Summary  # noqa: run-once[task] The strategy is linear.
          cds.access._summarize:
            unchanged: Already as in the backup
            changed: "{{ 'Would restore' if ansible_check_mode else 'Restored' }}"
          run_once: true
