---
major_changes:
  - The variable ``softwaremanagement_blocked`` denies roles every right, whatever else is set. The playbook
    ``cds.access.block`` makes those denies at once, and says where a role is not cut off.
minor_changes:
  - With ``cds_revoke_only``, ``enforce`` makes only the changes that take access away.
  - An item of ``softwaremanagement_optional_roles`` may name its ``hosts``.
bugfixes:
  - Every place that sets ``softwaremanagement_rules`` for a host counts. A sibling group, a later file or a second
    inventory dropped a rule in silence. Rules of one name from different places both bind, and the doubt about a dropped
    rule is gone.
  - A rule binds its namespaces whichever host of the tenant writes.
  - Variables in the ``group_vars`` or ``host_vars`` of an inventory's subfolder, which Ansible does not read, are a doubt.
    Misplaced ones are refused also with ``playbook_vars_root=all``, or with a list of hosts after ``-i``.
  - An exception that a person wrote is a doubt if it loses to an adopted one that gives more. So is a host's own, if it
    loses to a group's that names the host and gives more.
  - The playbook ``adopt`` makes a role optional only for the hosts that lack it, so a role that is renamed elsewhere is an
    error there.
  - An optional role that no tenant of the run has, while one has a near spelling, is a doubt.
  - A user's or client's id in ``only`` or ``never`` counts before any ACL names it.
  - An undefined variable is an error also with ``error_on_undefined_vars=false``. Before ansible-core 2.19 it was taken
    as text, so a mistyped exclusion excluded nothing.
