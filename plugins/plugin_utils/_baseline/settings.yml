---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

# The playbooks' own variables, in the form of a role's argument specs. `make docs` puts them in the reference.
# Each has one value for the whole run, unless it is marked per_tenant.
cds_report_dir:
  playbooks: [audit, review, history]
  description: The folder of the report.
  type: str
  default: cds-report
cds_fail_on:
  per_tenant: true
  playbooks: [audit]
  description: With V(error), a tenant that has only drifted does not fail.
  type: str
  choices: [drift, error]
  default: drift
cds_review_rights:
  per_tenant: true
  playbooks: [review]
  description: List only those who hold any of these rights.
  type: raw
cds_plan_dir:
  playbooks: [plan]
  description: The folder of C(plan.json) and C(plan.md).
  type: str
  default: cds-plan
cds_max_removals:
  playbooks: [plan, apply, undo]
  description:
    - Fail and leave no plan if more entries than this, in the whole fleet, would lose a right or gain a deny.
    - C(apply) and C(undo) keep to it if it is given with C(-e).
  type: int
cds_plan:
  playbooks: [apply]
  description: The path of a C(plan.json), or the plan itself. The plan playbook publishes it under this name.
  type: raw
  required: true
cds_plan_digest:
  playbooks: [apply]
  description: Refuse any plan that has another digest.
  type: str
cds_run:
  playbooks: [undo]
  description: V(last), a run's id, or the path of its journal.
  type: str
  required: true
cds_journal_dir:
  playbooks: [enforce, apply, block, restore, undo, audit, history, plan, adopt]
  description:
    - The folder of the journal and of the audits' records. If it is set and cannot be written, nothing is changed.
    - The playbooks, the role and the module find there which blocks stand. Set it once, in the inventory.
    - If it is not set, they also read the C(cds-journal) beside the inventory.
  type: str
  default: cds-journal
cds_reason:
  playbooks: [enforce, apply, block, restore, undo, adopt]
  description: Why the run is made, such as a ticket's number. It goes in the journal, or in adopted exceptions.
  type: str
cds_revoke_only:
  playbooks: [enforce]
  description:
    - Only remove allowed rights and add denied ones. What is left is listed as drift, and does not fail the run.
    - The role, C(plan) and the other playbooks that write refuse it if it is given with C(-e).
  type: bool
  default: false
cds_backup:
  playbooks: [restore]
  description: The path of a backup, or a list of them.
  type: raw
  required: true
cds_export_dir:
  per_tenant: true
  playbooks: [export]
  description: The folder of the exported files.
  type: str
  default: cds-export
cds_export_overwrite:
  per_tenant: true
  playbooks: [export]
  description: Replace a file that exists and differs.
  type: bool
  default: false
cds_explain:
  playbooks: [validate]
  description: The name of a namespace. Also print what the baseline wants there, and which line wants it.
  type: str
cds_adopt_dir:
  playbooks: [adopt]
  description: The folder of the new variables files and C(adopt.md).
  type: str
  default: cds-adopt
cds_since:
  playbooks: [history]
  description: Show what happened at or after this date or time.
  type: raw
cds_until:
  playbooks: [history]
  description: Show what happened before this date or time.
  type: raw
cds_at:
  playbooks: [history]
  description:
    - Also show who had what at this date or time, and write that to C(held.csv).
    - A date means its start in UTC, and adds C(gained.csv) for the rest of that day.
  type: raw
