---
# The baseline: every namespace of every tenant holds this and nothing else.
softwaremanagement_namespaces: "*"
softwaremanagement_exclusive: true
softwaremanagement_preset: standard
softwaremanagement_admins: [Automation]  # the role of the client that runs the playbooks
softwaremanagement_editors: [Operators]
softwaremanagement_entries:
  - {role: Contractors, access: deny, rights: [delete]}
softwaremanagement_overrides:
  - namespaces: "prod*"
    entries:
      - {role: Operators, rights: [read]}
