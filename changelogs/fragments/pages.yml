---
release_summary: Nothing but a decision lifts a block, also in the modules and from another folder. The collection sits
  better among other Ansible content, the pipelines' journal cannot get stuck, and the pages say only what is so. To
  upgrade, set ``cds_journal_dir`` once in the inventory, and copy the new ``journal.sh``.
minor_changes:
  - The history and the review share one search, with its rule beside the box. The history finds a renamed role or
    namespace by any of its names, and its tables can show more rows.
  - The audit's page names a standing block below the verdict, and ``drift.md`` in its first section.
  - In ``drift.json``, a loan has ``status`` and ``description``, and an exception has ``checked`` and ``remarks``.
    ``history.csv`` has the new last columns ``found_later`` and ``confirmed_by``.
bugfixes:
  - The audit left out the loans, exceptions and blocks of a tenant or namespace that it could not read, and what was due
    there. It now lists them as not checked. Such a loan's ``namespace`` may have no ``id``.
  - The audit and ``plan.md`` said that a role "has" what a loan or an exception gives, even where it did not. They now
    say what is lent or allowed, and where that is not held. The ``entries`` of an exception in ``drift.json`` are
    worded so too.
  - The audit's page gave a tenant with only a breach 0 differences, and a partly read one "at least 0".
  - In who had what, an uncertain deny read as if it had won, and an allow did not say what a deny took away.
  - The history called a deleted role by its id. It now gives the last name on record, also in the CSV files.
  - The history left out an outside change that may lie in the period if it was found afterwards. It now lists it, and
    counts it as ``maybe_outside``.
  - A write stayed ``unconfirmed`` in the history after a later run or audit had found it in place. It is now ``made``.
  - The history rounded a time unseen up to whole days, and headed a ``cds_at`` in the future as if it were known.
  - The search did not find names with letters such as the Danish o or a curly apostrophe, and took ``Shift A`` for any
    shift and ``CHG-104`` for ``CHG-1041``.
  - On a phone, the pages broke hosts' names. Reloading a link to a late run of the history did not show that run.
