---
minor_changes:
  - Each exception has a ``status``, and may have ``review_by``. The audit and ``validate`` warn from 14 days before that
    date, and before a loan's end.
  - Without ``-v``, a playbook shows four tasks, and one short line for each tenant that has drifted or failed. Each doubt
    has a line of its own in the summary.
  - A summary names a variable that was given with ``-e`` but that the playbook does not read.
bugfixes:
  - A module's task that names no tenant and no credentials takes its host's ``cds_`` variables before the environment.
    It worked on the environment's tenant once for each host.
  - An exception that has ended, is overruled or only repeats the baseline is no longer counted as in force.
  - When ``adopt`` accepts drift, its file and label end in a checksum. Two tickets got the same, and one replaced the other.
  - The playbook ``adopt`` no longer overrules an exception that a person wrote, and refuses an exception for only one of two
    hosts that cover a namespace.
  - The playbook ``validate`` refuses a baseline in which nobody could manage an ACL, or that leaves no namespace, and a
    variable or key that one file sets twice.
  - It warns when a sibling group or a second inventory replaces a list, and of a loan that adds nothing.
  - It only warns of a breach of an optional rule in a namespace that the host may lack, and accepts a file that another
    vars plugin reads.
  - Its time grows in step with the number of exceptions.
  - With ``cds_explain``, it says what depends on a namespace's name or id, and calls an excluded namespace excluded.
  - A summary names ``--limit``. It lists and counts the changes of a tenant that then fails, and the audit's lists the drift
    of a tenant in which a namespace cannot be read.
  - An error for status 403 opens with the right that the client needs.
  - A task that Ansible's ``task_timeout`` stops is said to be stopped, with the writes that the journal has.
  - An error for a role or namespace that is not found lists the names that exist.
  - In the history, a change whose undo was undone is put back, and no longer counts as undone.
  - The playbook ``undo`` finds a run in a subfolder or under another file name, as ``history`` does.
