---
- name: Note the failure for the summary
  ansible.builtin.set_fact:
    _cds_failure: "{{ ansible_failed_result.msg | default('The task failed.', true) }}"

- name: Keep the tenant failed, for the recap and the exit status
  ansible.builtin.fail:
    msg: Failed. See the summary.
