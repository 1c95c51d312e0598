---
- name: Reconcile the ACLs with the baseline
  cds.access.softwaremanagement_acl:
    namespaces: "{{ softwaremanagement_namespaces | default(omit) }}"
    exclude_namespaces: "{{ softwaremanagement_exclude_namespaces }}"
    entries: []
    _fleet: {names: {namespaces: softwaremanagement_namespaces}}
    overrides: "{{ query('cds.access._role_options', 'overrides') }}"
    exclusive: "{{ softwaremanagement_exclusive }}"
    allow_lockout: "{{ softwaremanagement_allow_lockout }}"
    backup_dir: "{{ softwaremanagement_backup_dir or omit }}"
  module_defaults:
    cds.access.softwaremanagement_acl: "{{ lookup('cds.access._role_options', 'connection') }}"
  # A tenant is no machine. Variables, unlike keywords, win over whatever the inventory says.
  vars:
    ansible_connection: local
    ansible_become: false
    ansible_python_interpreter: "{{ ansible_playbook_python }}"
  register: softwaremanagement_result
