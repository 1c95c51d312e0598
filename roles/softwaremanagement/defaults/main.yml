---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

# softwaremanagement_namespaces has no default: say where the baseline applies.
softwaremanagement_exclude_namespaces: []

# The five built-in roles: none, standard, read_only or admins_only.
softwaremanagement_preset: none

# Role names or ids. They win over the preset.
softwaremanagement_viewers: []  # read
softwaremanagement_editors: []  # read, write
softwaremanagement_maintainers: []  # read, write, delete
softwaremanagement_admins: []  # all
softwaremanagement_denied: []  # denied all
softwaremanagement_blocked: []  # denied all, whatever else is set

# As in cds.access.softwaremanagement_acl. Entries win over the lists, and overrides over entries.
softwaremanagement_entries: []
softwaremanagement_overrides: []
softwaremanagement_exceptions: []  # overrides for some hosts, which win over all of the above
softwaremanagement_rules: []
softwaremanagement_optional_roles: []
softwaremanagement_exclusive: false
softwaremanagement_allow_lockout: false
softwaremanagement_backup_dir:
softwaremanagement_join_labelled: true

# softwaremanagement_strict, softwaremanagement_impact and softwaremanagement_lock_dir are the module's unless set.
