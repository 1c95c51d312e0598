---
- name: Read the ACLs
  cds.access.softwaremanagement_acl_info:
    namespaces: "{{ softwaremanagement_namespaces | default('*') }}"
    exclude_namespaces: "{{ softwaremanagement_exclude_namespaces }}"
  module_defaults:
    cds.access.softwaremanagement_acl_info: "{{ lookup('cds.access._role_options', 'connection') }}"
  register: _softwaremanagement_acls

- name: Save them as variables
  cds.access._save_export:
    acl_info: "{{ _softwaremanagement_acls }}"
    directory: "{{ cds_export_dir | default('cds-export', true) }}"
    overwrite: "{{ cds_export_overwrite | default(false) | bool }}"
  register: softwaremanagement_result
