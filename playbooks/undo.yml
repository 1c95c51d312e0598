---
- name: Undo a run
  ansible.builtin.import_playbook: _frame.yml
  vars:
    _cds_job: undo
    _cds_title: Undo a run
