---
- name: The job as one task
  hosts: cds_tenants
  connection: local
  gather_facts: false
  tasks:
    - name: Repair the ACLs
      cds.access.softwaremanagement_acl:
        url: "{{ cds_url }}"
        tenant_id: "{{ cds_tenant_id }}"
        client_id: "{{ cds_client_id }}"
        client_secret: "{{ cds_client_secret }}"
        namespaces: "{{ softwaremanagement_namespaces }}"
        entries: "{{ softwaremanagement_entries }}"
