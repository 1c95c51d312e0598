---
- name: Export the ACLs
  ansible.builtin.import_playbook: _frame.yml
  vars:
    _cds_job: export
    _cds_title: Export the ACLs
