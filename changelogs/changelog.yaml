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
