---
- name: What Ansible itself costs
  hosts: cds_tenants
  connection: local
  gather_facts: false
  tasks:
    - name: Do nothing
      ansible.builtin.debug:
        msg: nothing
