---
- name: Plan the changes
  ansible.builtin.import_playbook: _frame.yml
  vars:
    _cds_job: plan
    _cds_title: Plan the changes
