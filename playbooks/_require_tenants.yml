---
# Ansible skips a play that has no hosts and reports success. This one has a host under any --limit.
- name: Check the inventory
  hosts: cds_tenants:all:localhost
  gather_facts: false
  strategy: ansible.builtin.linear
  vars_files: vars/controller.yml
  tasks:
    - name: Require a tenant  # noqa: run-once[task] The strategy is linear.
      ansible.builtin.assert:
        that: ansible_play_hosts_all | intersect(groups.cds_tenants | default([])) | length > 0
        fail_msg: >-
          The group cds_tenants is missing or empty, or --limit leaves none of it.
          Pass -i with an inventory that has one host for each tenant in that group.
        quiet: true
      run_once: true
