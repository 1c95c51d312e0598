---
namespace: cds
name: access
version: 1.5.0
readme: README.md
authors:
  - The cds.access contributors
description: Manage who may read and change edge system configurations in AVEVA CONNECT data services.
license:
  - GPL-3.0-or-later
tags:
  - security
  - cloud
  - acl
  - aveva
# Galaxy demands an address, and the collection is not published.
repository: https://example.com/cds.access
build_ignore:
  - ".*"
  - "*.tar.gz"
  - "*/__pycache__"
  - Makefile
  - backups
  - context
  - cds-*
  - "*/cds-*"
  - changelogs/.plugin-cache.yaml
  - execution-environment.yml
  - pyproject.toml
  - requirements
  - tests
  - tools
  - vault-password
