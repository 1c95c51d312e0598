---
ancestor: null
releases:
  1.0.0:
    changes:
      major_changes:
        - The playbooks ``cds.access.enforce``, ``cds.access.audit``, ``cds.access.export``
          and ``cds.access.restore`` work on every tenant of an inventory. The audit
          writes an HTML, CSV and JSON report.
        - Writes are guarded against a lock-out, take turns on one machine, are planned
          again on a retry, and can be backed up first.
      release_summary: Grant, preview, audit, export and restore access to the software
        management collection of AVEVA CONNECT data services, on one tenant or many.
    modules:
      - description: Grant, deny and revoke rights on the software management collection.
        name: softwaremanagement_acl
        namespace: ''
      - description: Read the ACL of the software management collection.
        name: softwaremanagement_acl_info
        namespace: ''
      - description: Read the caller's own rights on the software management collection.
        name: softwaremanagement_rights_info
        namespace: ''
    objects:
      role:
        - description: Enforce one baseline of software management rights on a tenant.
          name: softwaremanagement
          namespace: null
    release_date: '2026-12-21'
  1.1.0:
    changes:
      bugfixes:
        - A colleague's change is no longer counted among a task's ``changes``.
        - A list variable or preset that is set to nothing, and a variables file that
          Ansible skips, now warn.
        - A pattern no longer passes over a namespace that is listed with no ``State``.
        - A role that another tenant shares is found by its name, and no longer gets
          a second entry. A new entry for it names the tenant that owns it.
        - A tenant with a doubt is shown as "In doubt", and a namespace that no entry
          applies to as ``not_covered``. Both were shown as in line.
        - A variable that looks like a misspelling of one of ours fails the tenant,
          while that one is not set. So does a value that ``-e`` cuts off at a space.
          They were ignored.
        - A write that no read has shown is reported as changed and ``unconfirmed``.
          It was reported as made or not made.
        - An ACL that reads as empty is an error, unless ``allow_lockout`` is set.
          A write on it wiped every other entry.
        - An audit that cannot start replaces the last report, and a summary holds
          the results of its own play alone.
        - An empty list of roles, or one that is shorter than the service counts,
          is no longer believed. It left nothing to revoke from a role that was given
          by name.
        - No write begins after Ctrl-C or SIGTERM, and a task no longer crashes in
          a folder that it cannot enter.
        - Patterns in ``namespaces``, ``exclude_namespaces`` and overrides match names
          too, so they may select more than before. They no longer match a GUID by
          chance, only if they begin with four hex digits.
        - Roles whose names differ only in case are exported by id. Export such tenants
          again.
        - Selectors that are typed as text, such as ``'["dev"]'`` or one on each line,
          mean what the list would. Exclusions and overrides in these forms were ignored.
        - The audit no longer reports a tenant as changed. Read ``softwaremanagement_result.drifted``
          instead.
        - The option ``timeout`` bounds a whole request, a ``Retry-After`` holds for
          all of a task's requests, and a proxy's 407 is not retried.
        - The playbooks stop if variables of ours stand in ``group_vars`` or ``host_vars``
          where Ansible does not read them. Move them beside the inventory.
        - The restore playbook restores all of several backups, refuses one with an
          entry that it cannot read, and warns of a role that has been deleted.
        - The role keeps its diff in an ``include_role`` loop, and a delegated or
          remote task works under Mitogen.
        - Two hosts of one tenant that want different rights for an entry fail. They
          undid each other's changes.
        - With urllib3 1.26, a reply that breaks off is retried, and an ``https``
          address may be an IP address.
      major_changes:
        - Namespaces can be given by name, and are shown by name. Results stay keyed
          by id, and gain ``name``.
        - The playbook ``cds.access.review`` lists who has access, and the option
          ``impact`` who gains and loses.
        - The playbooks ``cds.access.plan`` and ``cds.access.apply`` make exactly
          the changes that were approved.
        - The playbooks that write keep a journal, in ``cds-journal`` unless ``cds_journal_dir``
          is set, and ``cds.access.undo`` takes a whole run back.
      minor_changes:
        - A settings file may have its one connection nested, and ``softwaremanagement_preset``
          may be in any case.
        - A task may have 200,000 entries, so large backups and exports can be put
          back.
        - An entry with ``expires`` lends its rights, and any entry can have a ``reason``.
        - List variables that carry a label, such as ``softwaremanagement_editors__north``,
          add up. If you use them, export again, because only a new export shuts them
          out.
        - Modules and playbooks are faster, and give up sooner on a service that is
          down.
        - The audit has a ``verdict`` and a ``scope``, and ``cds_fail_on`` tells drift
          from an outage. Every playbook publishes the statistic ``cds_summary``,
          and prints its summary as plain lines.
        - The columns ``checked_at`` and ``namespace_name`` are new at the end of
          ``drift.csv``.
        - The option ``lock_dir`` and the variable ``CDS_LOCK_DIR`` move the lock
          files.
        - With ``strict``, a sign that the baseline may not do what its author thinks
          fails before any write.
        - Write without read, a deny on Tenant Member, and an ``exclusive`` change
          that removes Tenant Administrator now warn.
      release_summary: Plan, approve, apply and undo changes, see who gains and loses,
        and name namespaces as the portal does. Before the first run after upgrading,
        preview it with ``--check --diff``, and read the list of corrections under
        Bugfixes. Above all, patterns now match the names of namespaces too.
      security_fixes:
        - A secret could be printed from a loop item, and from the ``environment``
          of an ``async`` task at ``-vvv``.
        - With ``http_proxy`` set, a plain ``http`` address on loopback sent the secret
          through the proxy.
        - With requests 2.32.2, ``ca_path`` was ignored and the default certificate
          authorities were trusted.
    modules:
      - description: List who has access to the software management collection.
        name: softwaremanagement_access_info
        namespace: ''
    release_date: '2026-12-22'
  1.2.0:
    changes:
      bugfixes:
        - A date in a project's ``host_vars`` and the same date as text in AWX's inventory
          count as one value.
        - A labelled list that a host or child group leaves blank is a doubt if that
          drops a wider group's items.
        - A loan's end is judged before each write, also after a wait for ``Retry-After``.
        - A name stays text in a CSV file that is opened with ``;`` or ``|`` as the
          separator.
        - A plan that AWX hands on keeps names such as ``2024``, ``007`` and ``true``.
        - A playbook that is given ``--limit`` but no inventory fails. Ansible skipped
          it and reported success.
        - A setting of the whole run, such as ``cds_plan_digest`` or ``cds_journal_dir``,
          counts even if ``--limit`` leaves out the host that sets it.
        - A strict audit of a tenant with a doubt and drift fails once, and names
          the doubt.
        - A tenant that an export pins is called pinned in the summary and the report.
        - An encrypted variables file that Ansible skips is a doubt, and so is one
          in JSON on a single line.
        - An inventory source that Ansible cannot parse is a doubt on every tenant,
          and a gap in the review.
        - An invited user is shown by name and marked ``invited``.
        - An override or loan of a host or child group that loses to a wider group
          only by its label is a doubt.
        - Each lent right has its own end in the plan, the journal and the audit.
          A lasting right beside a loan was shown as temporary, two loans both showed
          the earlier end, and ``apply`` refused after that end.
        - Every role that a tenant lacks is named, and only a near spelling is suggested.
        - In ``review.csv``, all errors, gaps and notes come before the first holder.
        - Once a run has a journal, it makes no write that the journal cannot record.
        - Status 400 or 404 for the groups of a provider that says it has groups is
          a gap.
        - The digest of a new plan covers its loans' ends. Plans without loans, and
          stored plans, keep their digests.
        - The playbook ``apply`` fails the hosts that the plan never covered, unless
          either run had ``--limit``. After a sliced plan it reported success.
        - The playbooks ``apply``, ``undo`` and ``restore`` refuse stored changes
          that go beyond a scope or ``cds_max_removals`` given with ``-e``, and such
          a scope that is misspelled or empty. They ignored those.
        - The review notes that the CONNECT account's administrators, and groups without
          Tenant Member, are not listed.
        - The review, ``softwaremanagement_access_info`` and ``impact`` list claim
          mappings as holders of kind ``claim``, and give an automation identity the
          roles in its ``RoleTypeIds``.
        - The undo of a run that ended a loan spares that entry. It gave the rights
          back with no end.
        - Two identities with one name are told apart by address or id, in ``plan.md``,
          the diff and ``namesake``.
        - Under ``exclusive``, only the lent rights are put down to a loan that has
          ended.
        - Where two hosts changed one entry, ``undo`` takes back both changes.
      major_changes:
        - The option ``rules`` and the variable ``softwaremanagement_rules`` say what
          an ACL must never be.
        - The playbook ``cds.access.adopt`` writes the baseline that most tenants
          hold, or accepts today's drift.
        - The playbook ``cds.access.history`` turns the journal into a page and a
          spreadsheet.
        - The playbook ``cds.access.validate`` checks a baseline with no network,
          and ``cds_explain`` shows which line wants an entry.
        - The variable ``softwaremanagement_exceptions`` is the register of accepted
          differences.
      minor_changes:
        - A loan's end may be any date that can mean only one day, such as ``15.01.2027``
          or ``15 Jan 2027``.
        - A plan that is damaged is refused with the change and the key that are at
          fault.
        - Changes and differences have ``source``, and each namespace's result has
          ``breaches``. The audit's report has ``breaches``, ``exceptions`` and ``pinned``,
          and ``drift.csv`` ends with ``source``.
        - Each holder has ``roles``. ``review.csv`` ends with ``roles``, ``invited``
          and ``rule``, and ``review.json`` has ``breaches`` and the verdict ``breached``.
        - Errors and doubts give the file and line of their variable.
        - Summaries name each change, doubt and failure once, with the hosts that
          share it. A failed host's own line is short, unless ``-v`` is given. In
          the playbooks, a diff's header names the host.
        - The audit no longer needs a task with a tag, so ``--tags`` selects all of
          a playbook or none of it.
        - The journal has ``ci_user`` and ``ci_job``, and its ``at`` has milliseconds.
        - The option ``optional_roles`` and the variable ``softwaremanagement_optional_roles``
          name roles that a tenant may lack.
        - The target ``make sandbox`` takes ``ARGS=--grown``, and ``make live-check``
          checks invitations, claim mappings and a user's groups.
      release_summary: 'Adopt a fleet, state rules, validate a baseline with no secret,
        and print the history of every change. After upgrading, run ``cds.access.validate``
        and read the corrections under Bugfixes, since some runs that passed now fail.
        Upgrade ``plan`` and ``apply`` together: a plan with loans has the new format
        2.'
    release_date: '2026-12-24'
  1.3.0:
    changes:
      bugfixes:
        - A ``cds_settings_file`` with ``~`` or an environment variable in it is found
          by ``restore``, ``apply``, ``undo`` and ``history``, as it is by ``enforce``.
        - A file past the size limit is refused before it is read.
        - A module's task that names no tenant and no credentials takes its host's
          ``cds_`` variables before the environment. It worked on the environment's
          tenant once for each host.
        - A rule binds its namespaces whichever host of the tenant writes.
        - A search on the history's page finds the same in any order of its words.
          There and in the review, it ignores punctuation.
        - A summary names ``--limit``. It lists and counts the changes of a tenant
          that then fails, and the audit's lists the drift of a tenant in which a
          namespace cannot be read.
        - A task that Ansible's ``task_timeout`` stops is said to be stopped, with
          the writes that the journal has.
        - A user's or client's id in ``only`` or ``never`` counts before any ACL names
          it.
        - An error for a role or namespace that is not found lists the names that
          exist.
        - An error for status 403 opens with the right that the client needs.
        - An exception that a person wrote is a doubt if it loses to an adopted one
          that gives more. So is a host's own, if it loses to a group's that names
          the host and gives more.
        - An exception that has ended, is overruled or only repeats the baseline is
          no longer counted as in force.
        - An optional role that no tenant of the run has, while one has a near spelling,
          is a doubt.
        - An undefined variable is an error also with ``error_on_undefined_vars=false``.
          Before ansible-core 2.19 it was taken as text, so a mistyped exclusion excluded
          nothing.
        - Every place that sets ``softwaremanagement_rules`` for a host counts. A
          sibling group, a later file or a second inventory dropped a rule in silence.
          Rules of one name from different places both bind, and the doubt about a
          dropped rule is gone.
        - In ``plan.md`` and ``adopt.md``, an address is a code span. It was written
          as entities, and GitHub made a link of it.
        - In ``validate``, a blank or mistyped connection variable is an error of
          its host, with its file and line. It ended the run, and hid every other
          error.
        - In the history, a change whose undo was undone is put back, and no longer
          counts as undone.
        - In the review, a role with no known holder stands with its rights, the search
          is at the top, and the focus stays in view.
        - It only warns of a breach of an optional rule in a namespace that the host
          may lack, and accepts a file that another vars plugin reads.
        - It warns when a sibling group or a second inventory replaces a list, and
          of a loan that adds nothing.
        - Its time grows in step with the number of exceptions.
        - On Azure Pipelines, the journal names who started a stage, and a space in
          a project's name no longer breaks the job's link.
        - The audit's report puts excess manage, delete and write first.
        - The audit's summary lists a running loan once, and says when it is a deny.
        - The history shows a scheduled run as scheduled. It named whoever last edited
          the schedule, or a container's login.
        - The page ``plan.md`` says "No change to any ACL". It said "No change" of
          a baseline that had lost a rule.
        - The playbook ``adopt`` makes a role optional only for the hosts that lack
          it, so a role that is renamed elsewhere is an error there.
        - The playbook ``adopt`` no longer overrules an exception that a person wrote,
          and refuses an exception for only one of two hosts that cover a namespace.
        - The playbook ``undo`` finds a run in a subfolder or under another file name,
          as ``history`` does.
        - The playbook ``validate`` refuses a baseline in which nobody could manage
          an ACL, or that leaves no namespace, and a variable or key that one file
          sets twice.
        - The playbooks ``undo`` and ``restore`` warn of a variables file that Ansible
          does not read.
        - The role's result has ``skipped_names`` also when the role fails before
          any request.
        - Two runs whose clocks differ by a few minutes no longer make the history
          show an outside change.
        - Under a callback such as ``minimal`` or ``json``, a summary that fails has
          its lines in ``msg``.
        - Variables in the ``group_vars`` or ``host_vars`` of an inventory's subfolder,
          which Ansible does not read, are a doubt. Misplaced ones are refused also
          with ``playbook_vars_root=all``, or with a list of hosts after ``-i``.
        - When ``adopt`` accepts drift, its file and label end in a checksum. Two
          tickets got the same, and one replaced the other.
        - With ``cds_explain``, it says what depends on a namespace's name or id,
          and calls an excluded namespace excluded.
      major_changes:
        - Each audit leaves the ACLs that it read in ``cds_journal_dir``. The history
          then shows changes made in the portal, and with ``cds_at`` who had what
          at a given time.
        - The variable ``softwaremanagement_blocked`` denies roles every right, whatever
          else is set. The playbook ``cds.access.block`` makes those denies at once,
          and says where a role is not cut off.
      minor_changes:
        - A summary names a variable that was given with ``-e`` but that the playbook
          does not read.
        - An item of ``softwaremanagement_optional_roles`` may name its ``hosts``.
        - Each exception has a ``status``, and may have ``review_by``. The audit and
          ``validate`` warn from 14 days before that date, and before a loan's end.
        - On the history's page, an undo and its run link to each other, and a search
          marks what matched.
        - The audit also writes ``drift.md``, whose first line is the verdict.
        - The file ``history.csv`` ends with ``not_before``, ``expires``, ``entry_reason``,
          ``trigger`` and ``commit``. The journal has ``follows``, and its ``who``
          has ``trigger`` and ``commit``.
        - The folder ``examples/pipelines`` has a pipeline for GitHub Actions and
          one for GitLab CI.
        - The page ``plan.md`` ends with the scope, rules, blocked roles, running
          loans and number of exceptions.
        - With ``cds_revoke_only``, ``enforce`` makes only the changes that take access
          away.
        - Without ``-v``, a playbook shows four tasks, and one short line for each
          tenant that has drifted or failed. Each doubt has a line of its own in the
          summary.
      release_summary: A restriction always wins, one command cuts a role off, every
        audit goes on record, and there are pipelines to copy.
    fragments:
      - audits-on-record.yml
      - one-reading.yml
      - pipelines.yml
      - restrictions.yml
      - true-statements.yml
    release_date: '2026-12-24'
  1.4.0:
    changes:
      bugfixes:
        - A namespace or tenant that no audit had read was missing from ``held.csv``,
          which read as if nobody had access. It now has an ``unknown`` row. So has
          a namespace that was out of scope or not Active.
        - A printed ``review.html`` left out those who can only read.
        - A role that one host blocks is blocked for the other hosts of its tenant
          in every namespace that ``block`` reaches from that host.
        - A summary's list of namespaces that is cut short points to where the rest
          is. It pointed to the recap.
        - An exclusive ``enforce`` or plan no longer lifts a block that was made with
          ``-e``, and the audit shows drift where such a block failed.
        - For a period without an audit, the history said that no audit was on record.
          It now says that there is none in this period.
        - On AWX, a job with no Vault password, such as ``validate``, no longer fails
          because an encrypted value is in both the synced inventory and the project's
          ``group_vars`` or ``host_vars``.
        - The GitHub example applied every merge if the environment ``cds-approval``
          had no required reviewers. It now fails unless a person approved.
        - The GitLab example takes a block's role and reason as inputs, since GitLab
          refuses variables by default and expands a ``$`` in them. A merge no longer
          cancels a block that waits.
        - The example ``journal.sh`` left out files that a global ignore file named,
          such as the audits' records, and still succeeded.
        - The example pipelines planned without the journal. Every job that needs
          it, except ``block``, now stops if it cannot be fetched.
        - The example pipelines' drift step passed when one tenant was down and another
          had drifted.
        - The example pipelines' nightly run took rights away by a merge that nobody
          had approved. It now goes by the last approved commit.
        - The history gave the longest time that a tenant went unseen, which hid a
          namespace that could not be read. It now names the namespace that went unseen
          for longest, even if it is still unseen.
        - The history's page gives both times between which an outside change was
          made.
        - The history's search hid changes that lacked a word such as ``of``, and
          did not find a pasted line, ``1042`` in ``CHG-1042``, or ``portal``.
        - The manual promised that rules and blocked roles add up in every place.
          Under one name, that holds for the inventory, ``vars_files`` and ``-e``.
          Lists with different labels add up everywhere.
        - The modules no longer show two private options in ``ansible-doc``.
        - The playbook ``apply`` fails a tenant in which the plan was applied before
          and a later run has changed one of its entries again.
        - The playbook ``block`` fails on an empty or misspelled variable given with
          ``-e``, also when the inventory blocks other roles.
        - The playbook ``block`` lists a tenant that lacks the role, or for which
          it is not blocked, on a line of its own. It fails where the tenant has a
          role with a similar name, or the baseline names a namespace that the client
          cannot list.
        - The playbook ``block`` only warns of a role in the inventory that has been
          deleted everywhere.
        - The playbook ``undo`` lifts a block whole. It left the denies that a retry
          or the nightly run had made, and lifted those that another block still needed.
        - The playbooks ``audit`` and ``validate`` advised removing an exception that
          a host or namespace outside the run still needed. They now give that advice
          only if every host that has the exception was fully checked. After ``--limit``,
          a failure, a scope given with ``-e``, a namespace that is not Active, or
          in an AWX job that may be a slice, an exception that seems needless or overruled
          has the new status ``unknown``.
        - The playbooks ``audit`` and ``validate`` advised removing an exception whose
          template is needed with another host's values.
        - The undo of a block no longer fails for sparing a role that the inventory
          blocked all along.
        - Two blocked roles whose names differ only in letter case are both denied.
        - When ``apply``, ``undo`` or ``restore`` allows a further right such as share,
          a blocked role's deny covers it.
        - Where AWX's inventory lacks a value of the project's ``group_vars`` or ``host_vars``,
          the error says how to correct the sync. It advised moving the files into
          the job's temporary folder.
        - Where ``cds_revoke_only`` would make only half of a move of the client's
          own right, the guard advises a plan. It advised ``allow_lockout``.
        - Where ``undo`` spares the deny of a blocked role, it no longer advises changing
          that deny by hand. It names the blocks that it has ended.
        - Where a module's task has credentials or a tenant of its own and cannot
          connect, the error names the host's ``cds_`` variables that were left out.
          A task that takes its tenant from the environment in place of the host's
          warns.
        - Where two hosts cover one namespace, the audit counted the namespace and
          its differences, breaches and loans twice, the review its breaches, and
          ``plan.md`` listed who gains and loses twice. The review also counted a
          tenant's holders once for each host.
        - Where two hosts stand for one tenant, ``plan.md`` named each host twice,
          and ``drift.json`` and ``drift.html`` each rule.
        - With ``cds_revoke_only``, a deny that cancels a grant is no doubt.
        - With ``cds_revoke_only``, a namespace that cannot be read or is refused,
          or a role that the tenant lacks, no longer keeps the run from ending loans
          and making denies. The tenant fails afterwards.
        - softwaremanagement_acl - a task lifted the deny of a role that its host
          blocks, or wrote a breach of its host's rules, and succeeded. It now fails
          before any write.
        - softwaremanagement_acl - an item of a loop took back what an earlier item
          had set, with no word. The task now warns.
      major_changes:
        - A role that the playbook ``block`` is given with ``-e`` stays blocked until
          the block is undone or the inventory takes it over. Every playbook that
          writes or compares, and the role, find it in ``cds_journal_dir``. Blocks
          that 1.3.0 made do not stand.
      minor_changes:
        - An audit's record names the namespaces and tenants that the audit did not
          read. Release 1.3.0 still opens it.
        - In the example pipelines, the reason of an ``apply`` or ``undo`` names who
          approved it.
        - The audit's page counts the exceptions that are due for review, and marks
          each where it is listed. It also marks loans that end soon.
        - The example pipelines can undo a run, and so lift a block, after an approval.
        - The example pipelines have changed. Copies of the earlier ones keep working,
          but keep the faults that are listed here. To update, copy the pipeline,
          ``journal.sh`` and ``requirements.txt`` from ``examples/pipelines``, and
          approve that merge. A run by hand now takes ``action``, ``target`` and ``reason``.
        - The example pipelines install pinned packages from one file, and use actions
          that run on Node 24.
        - The history's search is at the top of the page and also filters who had
          what. Each row explains its status, and fits a phone.
        - The line that ``block`` offers to commit has a label, so that it adds to
          other blocked roles on AWX too.
        - The manual has a page on the modules in your own plays, and ``ansible-doc``
          has an example for the role.
        - The manual lists as unconfirmed that this ACL governs existing edge systems
          and binds a namespace's owner. ``make live-check`` tests the second where
          the client owns a namespace.
        - The manual's page on AWX gives a layout, and asks for "Overwrite variables"
          and a sync on launch.
        - The playbook ``audit`` warns of a namespace that the tenant's last audit
          knew and that the service no longer lists.
        - The playbook ``validate`` warns where one group or host sets rules or blocked
          roles twice under one name, since AWX keeps only one. The examples and recipes
          use labels.
        - The summaries, ``plan.md``, the audit's report and refusals name a block's
          time and reason, and the command that lifts it.
        - While a block stands, the role records its writes in the journal.
        - With a date in ``cds_at``, ``history`` says that ``held.csv`` is the start
          of that day, and names the rights that were or may have been gained during
          it, in the summary, on the page and in ``gained.csv``.
        - softwaremanagement_acl - a task that takes its host's connection keeps to
          that host's ``softwaremanagement_blocked`` and ``softwaremanagement_rules``.
          It fails if they cannot be read, and a doubt about them fails a ``strict``
          task.
        - softwaremanagement_acl - the documentation says that ``state=absent`` removes
          a deny only with ``access=deny``, and its examples show loops.
      release_summary: A block stands until it is lifted, the nightly run takes away
        what it can, the pipelines' approval is real, and the modules keep to their
        host's restrictions.
    fragments:
      - approval.yml
      - blocks.yml
      - claims.yml
      - history.yml
      - modules.yml
      - nights.yml
      - reports.yml
      - summary.yml
    release_date: '2026-12-25'
  1.5.0:
    changes:
      bugfixes:
        - A block's journal that broke off among its notes passed for a whole one.
        - A host to which one inventory file gave two tenants was valid, and runs
          wrote to the last one. It now fails in every playbook. If two files or two
          of its groups differ in that, ``validate`` fails.
        - A job of a scheduled AWX workflow was not recorded as scheduled if its variables
          had only the prefix ``tower_``.
        - A run from another folder lifted a block. Without ``cds_journal_dir``, a
          run now also reads the ``cds-journal`` beside its inventory.
        - A run that could not read a block's journal lifted the block. It now narrows
          no deny of all rights, and so it does for an ``undo`` that it cannot read
          and that may have put a block back. ``adopt`` names that doubt too.
        - A secret whose lookup failed was called no valid template, with advice that
          would have turned the lookup off.
        - A task could give a blocked role a right that its deny did not cover. It
          now fails, also if it gives share to any other role, and warns of such a
          right that is there already.
        - A task of ``softwaremanagement_acl`` lifted a block that stood. It now fails
          before any write.
        - A task with credentials of its own, as from ``module_defaults``, ignored
          its host's rules and blocked roles on that host's tenant. It now keeps to
          them.
        - A template that only servers can fill, such as one for ``ansible_become_password``
          in the group ``all``, stopped every playbook at its first task. Within the
          playbooks, the ``ansible_become_`` and ``ansible_ssh_`` settings are now
          empty. ``ansible_host``, ``ansible_user`` and ``ansible_password`` keep
          their values.
        - A write stayed ``unconfirmed`` in the history after a later run or audit
          had found it in place. It is now ``made``.
        - An audit or a run with ``cds_revoke_only`` let the inventory take a block
          over, so that a branch or an old line could end it. Only ``apply`` and a
          whole ``enforce`` now do, and not for a tenant that fails.
        - In an AWX job whose journal vanishes with it, ``block`` said that the block
          stands, and each run offered an ``undo``. Set ``cds_journal_dir`` in the
          inventory, since the recipe's plan and audit did not see the blocks.
        - In who had what, an uncertain deny read as if it had won, and an allow did
          not say what a deny took away.
        - Of several copies of one journal, the largest was read even if it was damaged.
          The fullest readable one now counts.
        - On a phone, the pages broke hosts' names. Reloading a link to a late run
          of the history did not show that run.
        - The ``undo`` of a block said "Already as before" while the role was still
          denied. It now says where and why, and no longer counts such a tenant as
          ``unchanged``.
        - The audit and ``plan.md`` said that a role "has" what a loan or an exception
          gives, even where it did not. They now say what is lent or allowed, and
          where that is not held. The ``entries`` of an exception in ``drift.json``
          are worded so too.
        - The audit left out the loans, exceptions and blocks of a tenant or namespace
          that it could not read, and what was due there. It now lists them as not
          checked. Such a loan's ``namespace`` may have no ``id``.
        - The audit's page gave a tenant with only a breach 0 differences, and a partly
          read one "at least 0".
        - The history called a deleted role by its id. It now gives the last name
          on record, also in the CSV files.
        - The history left out an outside change that may lie in the period if it
          was found afterwards. It now lists it, and counts it as ``maybe_outside``.
        - The history rounded a time unseen up to whole days, and headed a ``cds_at``
          in the future as if it were known.
        - The line to commit that ``block`` printed covered the whole fleet, even
          after ``--limit`` or a scope.
        - The manual's advice to protect ``cds-journal`` on GitLab locked the token
          out, or gave every Developer the Vault password. Check whom that branch
          allows to push.
        - The module and the role no longer warn that there is nothing to enforce
          if all they ask is optional, and for namespaces that the tenant does not
          have.
        - The playbook ``block`` took ``Guests,Engineers`` for one role, and blocked
          nobody. It is now two, unless a tenant has a role of that name. In any other
          run, such a blocked name is a doubt.
        - The script ``journal.sh`` published a takeover by whatever was checked out
          at the push, and any before the first approval. It now publishes only one
          that the approved inventory made.
        - The search did not find names with letters such as the Danish o or a curly
          apostrophe, and took ``Shift A`` for any shift and ``CHG-104`` for ``CHG-1041``.
        - The summary of ``block`` says "Cut off in every namespace that the clients
          list" in place of "Not cut off - nowhere", and a refused ``undo`` gives
          the lifting command once.
        - Two approvals could leave ``journal.sh`` stuck in a rebase, and an ``.approved``
          that could not be read let an older commit be approved. The new script also
          frees a folder that is stuck, and no longer publishes the deletion of a
          file unless that was made with ``git rm``.
        - Where a blocked role's deny was missing, ``apply``, ``undo`` and ``restore``
          could give that role rights. They now make the deny too.
        - Where a denied optional role was missing, ``exclusive`` doubted the removal
          of every deny. It no longer does for a built-in role, or one that the baseline
          names.
      minor_changes:
        - A run that lifts a deny of all rights names it, and who made it, at the
          top of its summary and of ``plan.md``. The role and the module warn of it.
        - A takeover records the commit of the inventory that made it. Copy the new
          ``journal.sh``, which goes by that.
        - A tenant's missing roles are named once, with the advice to create them
          or mark them optional. The failure of a run's only tenant is printed once,
          in the summary.
        - In ``drift.json``, a loan has ``status`` and ``description``, and an exception
          has ``checked`` and ``remarks``. ``history.csv`` has the new last columns
          ``found_later`` and ``confirmed_by``.
        - In ``plan.md``, each person has one line for the whole fleet, and nearly
          all hosts are called "every tenant".
        - In a journal's folder that its group may write to, new files can be read
          by that group.
        - The audit's page names a standing block below the verdict, and ``drift.md``
          in its first section.
        - The history and the review share one search, with its rule beside the box.
          The history finds a renamed role or namespace by any of its names, and its
          tables can show more rows.
        - The playbook ``block`` prints its id and its ``undo`` before it works on
          any tenant. It advises committing the role only where the block cannot stand.
        - The role heads each ACL of its ``--diff`` with the host, where the host's
          variables name the tenant.
        - The script ``journal.sh`` records each approval as a commit that names the
          approver, also for an empty plan. It takes the hash format from the outer
          repository, and on GitLab trusts the runner's certificate authority.
      release_summary: Nothing but a decision lifts a block, also in the modules and
        from another folder. The collection sits better among other Ansible content,
        the pipelines' journal cannot get stuck, and the pages say only what is so.
        To upgrade, set ``cds_journal_dir`` once in the inventory, and copy the new
        ``journal.sh``.
    fragments:
      - blocks.yml
      - fleet.yml
      - pages.yml
    release_date: '2026-12-25'
