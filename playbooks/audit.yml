---
- name: Require tenants
  ansible.builtin.import_playbook: _require_tenants.yml

- name: Audit against the baseline
  hosts: cds_tenants
  gather_facts: false
  strategy: ansible.builtin.linear
  any_errors_fatal: false
  vars_files: vars/controller.yml
  tasks:
    - name: Compare each tenant without writing
      check_mode: true
      block:
        - name: Plan
          block:
            - name: Run the role
              ansible.builtin.import_role:
                name: cds.access.softwaremanagement
          rescue:
            - name: Keep the reason
              ansible.builtin.import_tasks: tasks/fail_with_note.yml

        - name: Fail the tenants that are not in line  # noqa: no-handler Nothing changed, it only would.
          ansible.builtin.fail:
            msg: Not in line. See the summary.
          when: softwaremanagement_result is changed or 'nothing_to_enforce' in softwaremanagement_result
      always:
        - name: Summary  # noqa: run-once[task] The strategy is linear.
          cds.access._summarize:
            unchanged: In line
            changed: Drifted
            report_dir: "{{ cds_report_dir | default('cds-report', true) }}"
          run_once: true
