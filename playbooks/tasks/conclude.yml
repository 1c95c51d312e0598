---
- name: End with the summary, even if every tenant fails
  block:
    # One verdict a tenant, so that the recap and the exit status blame the right hosts.
    - name: Fail the tenants that need attention
      ansible.builtin.fail:
        msg: "{{ 'Failed' if _cds_failure is defined else _cds_changed }}. See the summary."
      when: _cds_failure is defined or (_cds_change_is_failure | default(false) and softwaremanagement_result is changed)
  always:
    - name: Summary  # noqa: run-once[task] The strategy is linear.
      cds.access._summarize:
        unchanged: "{{ _cds_unchanged }}"
        changed: "{{ _cds_changed }}"
        report_dir: "{{ _cds_report_dir | default(omit) }}"
      run_once: true
