---
bugfixes:
  - review, softwaremanagement_access_info, impact - claim mappings are listed as holders of kind ``claim``.
    Where the client may not read them, ``notes`` says so.
  - review, softwaremanagement_access_info - ``notes`` always says that the CONNECT account's administrators, and groups
    without Tenant Member, are not listed.
  - review, softwaremanagement_access_info, impact - status 400 or 404 for the groups of a provider that says it has
    groups is a gap.
  - review, softwaremanagement_access_info, impact - an automation identity holds the roles in its ``RoleTypeIds``.
  - review, softwaremanagement_access_info - an invited user is shown by name and marked ``invited``.
    This takes three more requests, to ``Users/Status``.
  - review - ``review.csv`` holds every note, and the errors, gaps and notes of all tenants come before the first holder.
  - review, audit - a name stays text in a CSV file that is opened with ``;`` or ``|`` as the separator.
  - impact - identities that share a name are told apart by address or id, in the diff and in the key ``namesake``.
minor_changes:
  - review, softwaremanagement_access_info - each holder has ``roles``, all that it holds.
  - review - ``review.csv`` ends with the columns ``roles``, ``invited`` and ``rule``, and ``review.json`` has ``breaches``.
  - make live-check - checks the routes for invitations, claim mappings and a user's groups.
