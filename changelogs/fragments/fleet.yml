---
minor_changes:
  - In ``plan.md``, each person has one line for the whole fleet, and nearly all hosts are called "every tenant".
  - A tenant's missing roles are named once, with the advice to create them or mark them optional. The failure of a
    run's only tenant is printed once, in the summary.
  - The role heads each ACL of its ``--diff`` with the host, where the host's variables name the tenant.
  - The script ``journal.sh`` records each approval as a commit that names the approver, also for an empty plan. It
    takes the hash format from the outer repository, and on GitLab trusts the runner's certificate authority.
bugfixes:
  - A template that only servers can fill, such as one for ``ansible_become_password`` in the group ``all``, stopped
    every playbook at its first task. Within the playbooks, the ``ansible_become_`` and ``ansible_ssh_`` settings are now
    empty. ``ansible_host``, ``ansible_user`` and ``ansible_password`` keep their values.
  - A secret whose lookup failed was called no valid template, with advice that would have turned the lookup off.
  - A host to which one inventory file gave two tenants was valid, and runs wrote to the last one. It now fails in every
    playbook. If two files or two of its groups differ in that, ``validate`` fails.
  - Where a denied optional role was missing, ``exclusive`` doubted the removal of every deny. It no longer does for a
    built-in role, or one that the baseline names.
  - The module and the role no longer warn that there is nothing to enforce if all they ask is optional, and for
    namespaces that the tenant does not have.
  - Two approvals could leave ``journal.sh`` stuck in a rebase, and an ``.approved`` that could not be read let an older
    commit be approved. The new script also frees a folder that is stuck, and no longer publishes the deletion of a
    file unless that was made with ``git rm``.
  - A job of a scheduled AWX workflow was not recorded as scheduled if its variables had only the prefix ``tower_``.
  - The manual's advice to protect ``cds-journal`` on GitLab locked the token out, or gave every Developer the Vault
    password. Check whom that branch allows to push.
