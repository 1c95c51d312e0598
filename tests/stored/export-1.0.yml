---
# The software management ACLs of tenant a8b9899d-b128-59a1-aa86-754920b7f5ed.
softwaremanagement_namespaces:
  - 108089b2-5332-5d1a-ba70-c92e8b9e54aa
  - 8e6fe6ea-cf9f-59fd-b322-94a0d386394a
softwaremanagement_exclusive: true
softwaremanagement_entries:
  - {role: Tenant Administrator, rights: [read, write, delete, manage_access_control]}
  - {role: Automation, rights: [read, write, delete, manage_access_control]}
softwaremanagement_overrides:
  - namespaces:
      - 108089b2-5332-5d1a-ba70-c92e8b9e54aa
    entries:
      - {role: Operators, rights: [read, write, delete]}
      - {role: 'Équipe, nuit', rights: [read]}
      - {role: Guests, access: deny, rights: [delete, 64]}
  - namespaces:
      - 8e6fe6ea-cf9f-59fd-b322-94a0d386394a
    entries:
      - {role: Tenant Member, rights: [read]}

# These keep a group's baseline from mixing with the state above.
softwaremanagement_exclude_namespaces: []
softwaremanagement_preset: none
softwaremanagement_viewers: []
softwaremanagement_editors: []
softwaremanagement_maintainers: []
softwaremanagement_admins: []
softwaremanagement_denied: []
