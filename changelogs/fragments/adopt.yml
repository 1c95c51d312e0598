---
major_changes:
  - adopt - the new playbook ``cds.access.adopt`` writes the baseline that most tenants hold, exceptions for the rest,
    and ``adopt.md`` for the reviewer. With a baseline, it writes exceptions that accept today's drift.
minor_changes:
  - make sandbox - ``ARGS=--grown`` serves twelve tenants that are nearly alike, and writes their inventory.
