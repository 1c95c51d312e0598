---
- name: Put the backup back
  cds.access.softwaremanagement_acl:
    tenant_id: "{{ _cds_backup.tenant_id }}"
    namespaces: "{{ _cds_backup.namespaces }}"
    entries: "{{ _cds_backup.entries }}"
    exclusive: true
    allow_lockout: "{{ softwaremanagement_allow_lockout }}"
    backup_dir: "{{ softwaremanagement_backup_dir or omit }}"
  module_defaults:
    cds.access.softwaremanagement_acl: "{{ lookup('cds.access._role_options', 'connection') }}"
  register: softwaremanagement_result
