---
- name: Restore a backup
  ansible.builtin.import_playbook: _frame.yml
  vars:
    _cds_job: restore
    _cds_title: Restore a backup
