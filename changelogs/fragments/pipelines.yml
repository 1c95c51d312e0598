---
release_summary: >-
  A restriction always wins, one command cuts a role off, every audit goes on record, and there are pipelines to copy.
minor_changes:
  - The folder ``examples/pipelines`` has a pipeline for GitHub Actions and one for GitLab CI.
  - The audit also writes ``drift.md``, whose first line is the verdict.
  - The page ``plan.md`` ends with the scope, rules, blocked roles, running loans and number of exceptions.
bugfixes:
  - The page ``plan.md`` says "No change to any ACL". It said "No change" of a baseline that had lost a rule.
  - In ``plan.md`` and ``adopt.md``, an address is a code span. It was written as entities, and GitHub made a link of it.
  - The audit's summary lists a running loan once, and says when it is a deny.
