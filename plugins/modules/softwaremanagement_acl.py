#!/usr/bin/python
# Copyright (c) 2026 The cds.access contributors
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
# SPDX-License-Identifier: GPL-3.0-or-later

from __future__ import annotations

DOCUMENTATION = r"""
module: softwaremanagement_acl
short_description: Grant, deny and revoke rights on the software management collection
version_added: 1.0.0
description:
  - Manages the access control list (ACL) that guards edge systems, their configurations and templates
    in namespaces of AVEVA CONNECT data services.
  - Give it O(namespaces) and O(entries). It changes only the entries that you list, unless O(exclusive) is set.
    It signs in with the task's credentials, the host's C(cds_) variables, or the environment.
  - A task keeps to the blocks that stand in the journal for its tenant. On its host's tenant, it also keeps to that
    host's C(softwaremanagement_blocked) and C(softwaremanagement_rules). It fails before any write rather than narrow
    the deny of a blocked role, give it a right that the deny does not cover, or bring in a breach. It adds no
    deny, and only warns of a breach that is there already.
  - Every namespace is read, planned and checked for a lock-out before the first is written.
  - ACLs are compared by meaning. Entries that the task does not change go back exactly as they came.
author:
  - The cds.access contributors (!UNKNOWN)
extends_documentation_fragment:
  - cds.access.common
attributes:
  diff_mode:
    description: Shows what changed, or would change, with C(--diff).
    support: full
options:
  entries:
    description:
      - An entry is one trustee with one kind of access. Allow and deny for the same role are two entries.
      - The same entry twice is merged. Present and absent for the same right is an error.
    type: list
    elements: dict
    required: true
    suboptions:
      role:
        description:
          - A role's name or id. Give exactly one of O(entries[].role), O(entries[].user) and O(entries[].client).
          - Names ignore case and outer spaces, and an exact match wins. The five built-in names work even if the
            tenant calls those roles something else.
          - An unknown name fails, or only warns if the entry is absent.
        type: raw
      user:
        description: A user's id. The service may accept only roles.
        type: str
      client:
        description: A client's id. The service may accept only roles.
        type: str
      tenant_id:
        description: Only for a trustee from another tenant.
        type: str
      access:
        description: Whether the rights are allowed or denied. A deny wins over every allow.
        type: str
        choices: [allow, deny]
        default: allow
      rights:
        description:
          - Any of V(read), V(write), V(delete), V(manage_access_control), V(share), V(all) and bit masks, as a list or
            a comma-separated string. Any case, V(manage), V(ManageAccessControl) and V(Manage Permissions) work too.
          - V(all) is the first four, and takes nothing else away.
          - Required in a present entry. An absent entry revokes only these rights. Without them, or with V(all),
            the whole entry goes. An empty value is an error.
        type: raw
      state:
        description:
          - Overrides O(state) for this entry.
          - V(absent) removes a deny only together with O(entries[].access=deny).
        type: str
        choices: [present, absent]
      expires:
        description:
          - Makes a present entry a loan. Until then its rights are added to what the other entries give. From then on
            they are revoked, unless another entry gives them.
          - A date such as V(2027-01-15), which means 00:00 UTC, or a time with its offset. Other ways to write a date
            work if they can mean only one day, as V(15 Jan 2027) does and V(01/02/2027) does not.
          - The service has no timer, so the loan ends at the first run after that time.
        type: raw
        version_added: 1.1.0
      reason:
        description: Why the entry is there. The plan, the journal and the audit show it.
        type: str
        version_added: 1.1.0
  state:
    description:
      - The default for each entry.
      - >-
        V(absent) acts on the entry's kind of access, which is allow unless you say otherwise. For a role that has only
        a deny, the task is ok and the deny stays. To remove it, write C({role: Contractors, access: deny}).
    type: str
    choices: [present, absent]
    default: present
  append:
    description:
      - Add an entry's rights to those that it has. By default a present entry gets exactly its rights.
      - Without it, of a loop's items for one entry only the last holds, and the task warns.
    type: bool
    default: false
  exclusive:
    description:
      - Remove every entry that is not listed.
      - List them all in one task. In a loop, each item would remove the entries of the others, and the task warns.
      - Refused with O(state=absent), or if a namespace would have no present entry.
    type: bool
    default: false
  overrides:
    description:
      - Entries for some of the namespaces. Each replaces the task's entry for the same trustee and access,
        or joins the others. Later overrides win.
    type: list
    elements: dict
    suboptions:
      namespaces:
        description: Names, ids or patterns, as in O(namespaces). One that matches nothing is a doubt.
        type: raw
        required: true
        aliases: [namespace]
      entries:
        description: As in O(entries).
        type: list
        elements: dict
        required: true
      optional:
        description: The tenant may lack these namespaces.
        type: bool
        default: false
        version_added: 1.1.0
  rules:
    description:
      - What an ACL must never be. A rule grants and revokes nothing, and is judged on the whole ACL after the task.
      - A role has a right if someone who holds that role and Tenant Member would, after denies.
      - A change that would bring in a breach fails before any write. A breach that is there already fails the task
        after the writes.
    type: list
    elements: dict
    version_added: 1.2.0
    suboptions:
      name:
        description: Shown with every breach. No two different rules of one list have the same.
        type: str
        required: true
      rights:
        description: As in O(entries[].rights).
        type: raw
        required: true
      only:
        description:
          - No other role, user or client has any of the rights. An empty list means nobody.
          - Give exactly one of O(rules[].only) and O(rules[].never). A role that is not found is a doubt.
        type: list
        elements: raw
      never:
        description: None of these roles has any of the rights.
        type: list
        elements: raw
      namespaces:
        description: As in O(overrides[].namespaces). Left out, every namespace of the task.
        type: raw
        aliases: [namespace]
      optional:
        description: The tenant may lack these namespaces.
        type: bool
        default: false
  optional_roles:
    description:
      - Roles that the tenant may lack. Their entries, and their place in rules, are then passed over.
      - It is a doubt if such a role would be denied, and O(exclusive) would remove a deny that no entry names,
        since the role may have been renamed.
    type: list
    elements: raw
    version_added: 1.2.0
  strict:
    description:
      - Fail before any write, in check mode too, on a doubt. That is a sign that the entries may not do what their
        author thinks, such as an override that matches no namespace, or a grant that a deny cancels.
      - Without it, a doubt warns.
    type: bool
    default: false
    version_added: 1.1.0
  impact:
    description:
      - Say which users, clients and groups gain or lose rights, in the result and in C(--diff).
      - Their names are personal data. They are fetched only if something changes.
    type: bool
    default: false
    version_added: 1.1.0
  allow_lockout:
    description:
      - Go ahead even if no role, or not the calling client, could manage the ACL afterwards.
      - With a O(token) the caller's roles are unknown, so Tenant Administrator must keep the right instead.
        If roles cannot be listed either, no role may lose it.
    type: bool
    default: false
  backup_dir:
    description: Save each ACL in this folder before replacing it. If that fails, the ACL is not written.
    type: path
  lock_dir:
    description:
      - The folder of the lock files which let one task at a time write an ACL. All runs must share it.
      - Falls back on E(CDS_LOCK_DIR), and then C(/tmp).
    type: path
    version_added: 1.1.0
seealso:
  - module: cds.access.softwaremanagement_acl_info
  - module: cds.access.softwaremanagement_rights_info
"""

EXAMPLES = r"""
# The connection comes from CDS_URL, CDS_TENANT_ID, CDS_CLIENT_ID and CDS_CLIENT_SECRET.
- name: Operators edit, except in production; contractors never delete
  cds.access.softwaremanagement_acl:
    namespaces: "*"
    strict: true
    entries:
      - {role: Operators, rights: [read, write]}
      - {role: Contractors, access: deny, rights: [delete]}
    overrides:
      - namespaces: "prod*"
        entries:
          - {role: Operators, rights: [read]}

- name: Let contractors work during a maintenance window
  cds.access.softwaremanagement_acl:
    namespaces: Staging
    strict: true
    append: true
    backup_dir: backups
    entries:
      - {role: Contractors, rights: [read, write]}
  register: window

- name: Close the window by putting back what was there
  cds.access.softwaremanagement_acl:
    namespaces: Staging
    strict: true
    exclusive: true
    entries: "{{ (window.namespaces.values() | first).previous }}"

- name: Remove a role's entry everywhere but in staging
  cds.access.softwaremanagement_acl:
    namespaces: "*"
    exclude_namespaces: Staging
    strict: true
    state: absent
    entries:
      - role: Former staff

- name: Deny one right after another, where append keeps those of the earlier items
  cds.access.softwaremanagement_acl:
    namespaces: Staging
    append: true
    entries:
      - {role: Former staff, access: deny, rights: "{{ item }}"}
  loop: [write, delete]

- name: Deny the same in one task, with one write
  cds.access.softwaremanagement_acl:
    namespaces: Staging
    entries:
      - {role: Former staff, access: deny, rights: [write, delete]}

- name: Remove that deny, which would stay if the entry left out its access
  cds.access.softwaremanagement_acl:
    namespaces: Staging
    state: absent
    entries:
      - {role: Former staff, access: deny}
"""

RETURN = r"""
namespaces:
  description: Maps each namespace's id to what happened there, also when the task fails midway.
  returned: always
  type: dict
  contains:
    name:
      description: The namespace's name, or its id if it has none.
      returned: always
      type: str
    changed:
      description: Whether this ACL changed.
      returned: always
      type: bool
    entries:
      description: The ACL afterwards, as valid input. A role has its name where that is unique, and its id otherwise.
      returned: when the ACL could be read
      type: list
      elements: dict
      sample: [{role: Operators, access: allow, rights: [read, write]}]
    previous:
      description: The ACL before. As O(entries) with O(exclusive=true), it undoes the task.
      returned: when the ACL could be read
      type: list
      elements: dict
      sample: [{role: Operators, access: allow, rights: [read]}]
    changes:
      description: The rights that each entry gained and lost.
      returned: always
      type: list
      elements: dict
      sample: [{role: Operators, access: allow, added: [write], removed: []}]
    impact:
      description:
        - Who gains and loses rights. Someone who keeps a right through another role loses nothing.
        - A disabled client has C(enabled=false). C(uncertain=true) marks what depends on a user or client entry,
          which the service may ignore.
      returned: with O(impact=true), when this ACL changed
      type: list
      elements: dict
      sample: [{kind: user, id: 9c1f0000-0000-4000-8000-000000000001, name: Example User, gains: [], loses: [write]}]
      version_added: 1.1.0
    breaches:
      description: The breaches of O(rules) in the ACL as the task leaves it, or would.
      returned: when the ACL could be read
      type: list
      elements: dict
      sample: [{rule: Contractors never delete, trustee: Contractors, rights: [delete]}]
      version_added: 1.2.0
    pending:
      description: Changes that are needed but were not made, in the form of RV(namespaces.changes).
      returned: when the task failed before making them
      type: list
      elements: dict
    backup_file:
      description: The file that holds the ACL as it was.
      returned: when a backup was saved
      type: str
    error:
      description: Why this namespace failed. C(service_error) stands beside it if the service refused.
      returned: when this namespace failed
      type: str
    lockout:
      description: True. The lock-out guard refused the change.
      returned: when it did
      type: bool
    not_covered:
      description: True. No entry applies to this namespace, so its ACL was compared with nothing.
      returned: when that is so
      type: bool
    unconfirmed:
      description: True. A write could not be read back, so the reported change may not have happened.
      returned: when that is so
      type: bool
doubts:
  description: The doubts, each a sentence. See O(strict).
  returned: when the options are valid
  type: list
  elements: str
impact_gaps:
  description: Why RV(namespaces.impact) may leave someone out, each a sentence. A gap warns and fails nothing.
  returned: with O(impact=true), when the namespaces were planned
  type: list
  elements: str
  version_added: 1.1.0
lockout:
  description: True. The first failure was a refusal by the lock-out guard.
  returned: when it was
  type: bool
missing_optional_roles:
  description: Those of O(optional_roles) that the tenant lacks.
  returned: when the namespaces were planned
  type: list
  elements: str
  version_added: 1.2.0
nothing_to_enforce:
  description: True. No entry or rule applies to any of the task's namespaces, or every namespace is excluded.
  returned: when that is so
  type: bool
skipped_namespaces:
  description: The ids of the namespaces that a pattern matched but that are not Active.
  returned: always
  type: list
  elements: str
skipped_names:
  description: Maps each of those ids to its name.
  returned: always
  type: dict
tenant_id:
  description: The tenant that the task worked on, from wherever it was set.
  returned: when the connection settings are valid
  type: str
service_error:
  description: What the service said about the first request that failed. Its support asks for C(operation_id).
  returned: when the service refused a request
  type: dict
  sample: {status: 403, error: Forbidden, reason: Access denied, resolution: Ask an administrator, operation_id: 5e1f}
"""

from ansible_collections.cds.access.plugins.module_utils._ansible.process import run_as_module
from ansible_collections.cds.access.plugins.module_utils._tasks.module import Module
from ansible_collections.cds.access.plugins.module_utils._tasks.options import ACL_OPTIONS
from ansible_collections.cds.access.plugins.module_utils._tasks.reconcile import reconcile

_MODULE = Module(work=reconcile, options=ACL_OPTIONS)


def main() -> None:
    run_as_module(_MODULE)


if __name__ == "__main__":
    main()
