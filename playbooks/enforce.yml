---
- name: Enforce the baseline
  ansible.builtin.import_playbook: _frame.yml
  vars:
    _cds_job: enforce
    _cds_title: Enforce the baseline
