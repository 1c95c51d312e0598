---
# Found by name, since default(omit) would hide a mistyped reference and fall back on another tenant.
_softwaremanagement_connection_pattern: >-
  ^cds_(url|tenant_id|client_id|client_secret|token|settings_file|validate_certs|ca_path|timeout|retries)$
_softwaremanagement_connection_names: "{{ query('ansible.builtin.varnames', _softwaremanagement_connection_pattern) }}"
_softwaremanagement_connection_values: "{{ query('ansible.builtin.vars', *_softwaremanagement_connection_names) }}"
_softwaremanagement_connection_options: "{{ _softwaremanagement_connection_names | map('replace', 'cds_', '') }}"
_softwaremanagement_connection: "{{ dict(_softwaremanagement_connection_options | zip(_softwaremanagement_connection_values)) }}"

_softwaremanagement_baseline:
  preset: "{{ softwaremanagement_preset }}"
  viewers: "{{ softwaremanagement_viewers }}"
  editors: "{{ softwaremanagement_editors }}"
  maintainers: "{{ softwaremanagement_maintainers }}"
  admins: "{{ softwaremanagement_admins }}"
  denied: "{{ softwaremanagement_denied }}"
  entries: "{{ softwaremanagement_entries }}"
  overrides: "{{ softwaremanagement_overrides }}"
