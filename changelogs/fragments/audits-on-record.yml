---
major_changes:
  - Each audit leaves the ACLs that it read in ``cds_journal_dir``. The history then shows changes made in the portal, and with
    ``cds_at`` who had what at a given time.
minor_changes:
  - The file ``history.csv`` ends with ``not_before``, ``expires``, ``entry_reason``, ``trigger`` and ``commit``. The journal has
    ``follows``, and its ``who`` has ``trigger`` and ``commit``.
  - On the history's page, an undo and its run link to each other, and a search marks what matched.
bugfixes:
  - The history shows a scheduled run as scheduled. It named whoever last edited the schedule, or a container's login.
  - On Azure Pipelines, the journal names who started a stage, and a space in a project's name no longer breaks the job's link.
  - Two runs whose clocks differ by a few minutes no longer make the history show an outside change.
  - A file past the size limit is refused before it is read.
  - A search on the history's page finds the same in any order of its words. There and in the review, it ignores punctuation.
  - In the review, a role with no known holder stands with its rights, the search is at the top, and the focus stays in view.
  - The audit's report puts excess manage, delete and write first.
