---
- name: Keep edge configuration in the right hands
  hosts: cds_tenants
  gather_facts: false
  roles:
    - cds.access.softwaremanagement
