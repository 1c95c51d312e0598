---
# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

version: 1
dependencies:
  python: requirements.txt
