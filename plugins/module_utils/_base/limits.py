# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Bounds on what one task takes in and asks of the service. docs/guarantees.md lists them."""

from __future__ import annotations

MAX_ENTRIES = 200_000
MAX_NAMESPACES = 1_000
MAX_ROLES = 10_000
MAX_MEBIBYTES = 16
MAX_BYTES = MAX_MEBIBYTES * 1024 * 1024
MAX_STORED_MEBIBYTES = 512  # Our own files are indented, and may hold a whole fleet.
MAX_DEPTH = 32
MAX_PARALLEL_REQUESTS = 6
MAX_RETRIES = 20
MAX_TIMEOUT_SECONDS = 3_600
MAX_RETRY_AFTER_SECONDS = 60
MAX_LOCK_WAIT_SECONDS = 600
