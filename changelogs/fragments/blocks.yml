---
minor_changes:
  - A run that lifts a deny of all rights names it, and who made it, at the top of its summary and of ``plan.md``. The
    role and the module warn of it.
  - In a journal's folder that its group may write to, new files can be read by that group.
  - The playbook ``block`` prints its id and its ``undo`` before it works on any tenant. It advises committing the role
    only where the block cannot stand.
  - A takeover records the commit of the inventory that made it. Copy the new ``journal.sh``, which goes by that.
bugfixes:
  - A run from another folder lifted a block. Without ``cds_journal_dir``, a run now also reads the ``cds-journal``
    beside its inventory.
  - A run that could not read a block's journal lifted the block. It now narrows no deny of all rights, and so it does
    for an ``undo`` that it cannot read and that may have put a block back. ``adopt`` names that doubt too.
  - Of several copies of one journal, the largest was read even if it was damaged. The fullest readable one now counts.
  - A task of ``softwaremanagement_acl`` lifted a block that stood. It now fails before any write.
  - A task with credentials of its own, as from ``module_defaults``, ignored its host's rules and blocked roles on that
    host's tenant. It now keeps to them.
  - A task could give a blocked role a right that its deny did not cover. It now fails, also if it gives share to any
    other role, and warns of such a right that is there already.
  - Where a blocked role's deny was missing, ``apply``, ``undo`` and ``restore`` could give that role rights. They now
    make the deny too.
  - A block's journal that broke off among its notes passed for a whole one.
  - An audit or a run with ``cds_revoke_only`` let the inventory take a block over, so that a branch or an old line
    could end it. Only ``apply`` and a whole ``enforce`` now do, and not for a tenant that fails.
  - The script ``journal.sh`` published a takeover by whatever was checked out at the push, and any before the first
    approval. It now publishes only one that the approved inventory made.
  - In an AWX job whose journal vanishes with it, ``block`` said that the block stands, and each run offered an ``undo``.
    Set ``cds_journal_dir`` in the inventory, since the recipe's plan and audit did not see the blocks.
  - The line to commit that ``block`` printed covered the whole fleet, even after ``--limit`` or a scope.
  - The ``undo`` of a block said "Already as before" while the role was still denied. It now says where and why, and no
    longer counts such a tenant as ``unchanged``.
  - The playbook ``block`` took ``Guests,Engineers`` for one role, and blocked nobody. It is now two, unless a tenant has
    a role of that name. In any other run, such a blocked name is a doubt.
  - The summary of ``block`` says "Cut off in every namespace that the clients list" in place of "Not cut off - nowhere",
    and a refused ``undo`` gives the lifting command once.
