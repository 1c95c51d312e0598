---
ancestor: null
releases:
  1.0.0:
    release_date: "2026-12-21"
    changes:
      release_summary: >-
        Grant, preview, audit, export and restore access to the software management collection of
        AVEVA CONNECT data services, on one tenant or many.
      major_changes:
        - The playbooks ``cds.access.enforce``, ``cds.access.audit``, ``cds.access.export`` and ``cds.access.restore``
          work on every tenant of an inventory. The audit writes an HTML, CSV and JSON report.
        - Writes are guarded against a lock-out, take turns on one machine, are planned again on a retry,
          and can be backed up first.
    modules:
      - name: softwaremanagement_acl
        description: Grant, deny and revoke rights on the software management collection.
        namespace: ""
      - name: softwaremanagement_acl_info
        description: Read the ACL of the software management collection.
        namespace: ""
      - name: softwaremanagement_rights_info
        description: Read the caller's own rights on the software management collection.
        namespace: ""
    objects:
      role:
        - name: softwaremanagement
          description: Enforce one baseline of software management rights on a tenant.
          namespace: null
  1.1.0:
    release_date: "2026-12-22"
    changes:
      release_summary: >-
        Plan, approve, apply and undo changes, see who gains and loses, and name namespaces as the portal does.
        Before the first run after upgrading, preview it with ``--check --diff``, and read the list of corrections
        under Bugfixes. Above all, patterns now match the names of namespaces too.
      major_changes:
        - The playbooks ``cds.access.plan`` and ``cds.access.apply`` make exactly the changes that were approved.
        - The playbooks that write keep a journal, in ``cds-journal`` unless ``cds_journal_dir`` is set, and
          ``cds.access.undo`` takes a whole run back.
        - The playbook ``cds.access.review`` lists who has access, and the option ``impact`` who gains and loses.
        - Namespaces can be given by name, and are shown by name. Results stay keyed by id, and gain ``name``.
      minor_changes:
        - With ``strict``, a sign that the baseline may not do what its author thinks fails before any write.
        - An entry with ``expires`` lends its rights, and any entry can have a ``reason``.
        - List variables that carry a label, such as ``softwaremanagement_editors__north``, add up. If you use them,
          export again, because only a new export shuts them out.
        - The audit has a ``verdict`` and a ``scope``, and ``cds_fail_on`` tells drift from an outage. Every playbook
          publishes the statistic ``cds_summary``, and prints its summary as plain lines.
        - The columns ``checked_at`` and ``namespace_name`` are new at the end of ``drift.csv``.
        - Write without read, a deny on Tenant Member, and an ``exclusive`` change that removes Tenant Administrator
          now warn.
        - The option ``lock_dir`` and the variable ``CDS_LOCK_DIR`` move the lock files.
        - A settings file may have its one connection nested, and ``softwaremanagement_preset`` may be in any case.
        - A task may have 200,000 entries, so large backups and exports can be put back.
        - Modules and playbooks are faster, and give up sooner on a service that is down.
      security_fixes:
        - With requests 2.32.2, ``ca_path`` was ignored and the default certificate authorities were trusted.
        - With ``http_proxy`` set, a plain ``http`` address on loopback sent the secret through the proxy.
        - A secret could be printed from a loop item, and from the ``environment`` of an ``async`` task at ``-vvv``.
      bugfixes:
        - Patterns in ``namespaces``, ``exclude_namespaces`` and overrides match names too, so they may select more than
          before. They no longer match a GUID by chance, only if they begin with four hex digits.
        - Selectors that are typed as text, such as ``'["dev"]'`` or one on each line, mean what the list would.
          Exclusions and overrides in these forms were ignored.
        - A pattern no longer passes over a namespace that is listed with no ``State``.
        - An ACL that reads as empty is an error, unless ``allow_lockout`` is set. A write on it wiped every other entry.
        - A write that no read has shown is reported as changed and ``unconfirmed``. It was reported as made or not made.
        - An empty list of roles, or one that is shorter than the service counts, is no longer believed. It left nothing
          to revoke from a role that was given by name.
        - A colleague's change is no longer counted among a task's ``changes``.
        - A variable that looks like a misspelling of one of ours fails the tenant, while that one is not set.
          So does a value that ``-e`` cuts off at a space. They were ignored.
        - The playbooks stop if variables of ours stand in ``group_vars`` or ``host_vars`` where Ansible does not read
          them. Move them beside the inventory.
        - A list variable or preset that is set to nothing, and a variables file that Ansible skips, now warn.
        - Two hosts of one tenant that want different rights for an entry fail. They undid each other's changes.
        - A tenant with a doubt is shown as "In doubt", and a namespace that no entry applies to as ``not_covered``.
          Both were shown as in line.
        - The audit no longer reports a tenant as changed. Read ``softwaremanagement_result.drifted`` instead.
        - An audit that cannot start replaces the last report, and a summary holds the results of its own play alone.
        - The restore playbook restores all of several backups, refuses one with an entry that it cannot read, and
          warns of a role that has been deleted.
        - A role that another tenant shares is found by its name, and no longer gets a second entry. A new entry
          for it names the tenant that owns it.
        - Roles whose names differ only in case are exported by id. Export such tenants again.
        - No write begins after Ctrl-C or SIGTERM, and a task no longer crashes in a folder that it cannot enter.
        - The option ``timeout`` bounds a whole request, a ``Retry-After`` holds for all of a task's requests, and a
          proxy's 407 is not retried.
        - With urllib3 1.26, a reply that breaks off is retried, and an ``https`` address may be an IP address.
        - The role keeps its diff in an ``include_role`` loop, and a delegated or remote task works under Mitogen.
    modules:
      - name: softwaremanagement_access_info
        description: List who has access to the software management collection.
        namespace: ""
  1.2.0:
    release_date: "2026-12-24"
    changes:
      release_summary: >-
        Adopt a fleet, state rules, validate a baseline with no secret, and print the history of every change.
        After upgrading, run ``cds.access.validate`` and read the corrections under Bugfixes, since some runs that
        passed now fail. Upgrade ``plan`` and ``apply`` together: a plan with loans has the new format 2.
      major_changes:
        - The playbook ``cds.access.adopt`` writes the baseline that most tenants hold, or accepts today's drift.
        - The variable ``softwaremanagement_exceptions`` is the register of accepted differences.
        - The option ``rules`` and the variable ``softwaremanagement_rules`` say what an ACL must never be.
        - The playbook ``cds.access.validate`` checks a baseline with no network, and ``cds_explain`` shows which line
          wants an entry.
        - The playbook ``cds.access.history`` turns the journal into a page and a spreadsheet.
      minor_changes:
        - The option ``optional_roles`` and the variable ``softwaremanagement_optional_roles`` name roles that a tenant
          may lack.
        - Summaries name each change, doubt and failure once, with the hosts that share it. A failed host's own line
          is short, unless ``-v`` is given. In the playbooks, a diff's header names the host.
        - Errors and doubts give the file and line of their variable.
        - A loan's end may be any date that can mean only one day, such as ``15.01.2027`` or ``15 Jan 2027``.
        - Changes and differences have ``source``, and each namespace's result has ``breaches``. The audit's report has
          ``breaches``, ``exceptions`` and ``pinned``, and ``drift.csv`` ends with ``source``.
        - Each holder has ``roles``. ``review.csv`` ends with ``roles``, ``invited`` and ``rule``, and ``review.json``
          has ``breaches`` and the verdict ``breached``.
        - The journal has ``ci_user`` and ``ci_job``, and its ``at`` has milliseconds.
        - A plan that is damaged is refused with the change and the key that are at fault.
        - The audit no longer needs a task with a tag, so ``--tags`` selects all of a playbook or none of it.
        - The target ``make sandbox`` takes ``ARGS=--grown``, and ``make live-check`` checks invitations, claim mappings
          and a user's groups.
      bugfixes:
        - Each lent right has its own end in the plan, the journal and the audit. A lasting right beside a loan was shown
          as temporary, two loans both showed the earlier end, and ``apply`` refused after that end.
        - Under ``exclusive``, only the lent rights are put down to a loan that has ended.
        - The undo of a run that ended a loan spares that entry. It gave the rights back with no end.
        - A loan's end is judged before each write, also after a wait for ``Retry-After``.
        - The digest of a new plan covers its loans' ends. Plans without loans, and stored plans, keep their digests.
        - The playbooks ``apply``, ``undo`` and ``restore`` refuse stored changes that go beyond a scope or
          ``cds_max_removals`` given with ``-e``, and such a scope that is misspelled or empty. They ignored those.
        - Once a run has a journal, it makes no write that the journal cannot record.
        - A setting of the whole run, such as ``cds_plan_digest`` or ``cds_journal_dir``, counts even if ``--limit``
          leaves out the host that sets it.
        - Where two hosts changed one entry, ``undo`` takes back both changes.
        - Two identities with one name are told apart by address or id, in ``plan.md``, the diff and ``namesake``.
        - An inventory source that Ansible cannot parse is a doubt on every tenant, and a gap in the review.
        - An override or loan of a host or child group that loses to a wider group only by its label is a doubt.
        - An encrypted variables file that Ansible skips is a doubt, and so is one in JSON on a single line.
        - A labelled list that a host or child group leaves blank is a doubt if that drops a wider group's items.
        - A playbook that is given ``--limit`` but no inventory fails. Ansible skipped it and reported success.
        - A tenant that an export pins is called pinned in the summary and the report.
        - A strict audit of a tenant with a doubt and drift fails once, and names the doubt.
        - Every role that a tenant lacks is named, and only a near spelling is suggested.
        - The playbook ``apply`` fails the hosts that the plan never covered, unless either run had ``--limit``.
          After a sliced plan it reported success.
        - A plan that AWX hands on keeps names such as ``2024``, ``007`` and ``true``.
        - A date in a project's ``host_vars`` and the same date as text in AWX's inventory count as one value.
        - The review, ``softwaremanagement_access_info`` and ``impact`` list claim mappings as holders of kind ``claim``,
          and give an automation identity the roles in its ``RoleTypeIds``.
        - The review notes that the CONNECT account's administrators, and groups without Tenant Member, are not listed.
        - Status 400 or 404 for the groups of a provider that says it has groups is a gap.
        - An invited user is shown by name and marked ``invited``.
        - In ``review.csv``, all errors, gaps and notes come before the first holder.
        - A name stays text in a CSV file that is opened with ``;`` or ``|`` as the separator.
