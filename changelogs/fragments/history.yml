---
minor_changes:
  - history - the new playbook ``cds.access.history`` turns the journals into ``history.html`` and ``history.csv``, with
    no network or credential. ``cds_since`` and ``cds_until`` set the period.
  - enforce, apply, restore, undo - in GitHub Actions, GitLab CI and Azure Pipelines, the journal's ``who`` has
    ``ci_user`` and ``ci_job``.
  - enforce, apply, restore, undo - the journal's ``at`` has milliseconds.
