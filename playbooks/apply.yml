---
- name: Apply a plan
  ansible.builtin.import_playbook: _frame.yml
  vars:
    _cds_job: apply
    _cds_title: Apply a plan
