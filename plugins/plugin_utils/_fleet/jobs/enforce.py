# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.enforce"""

from __future__ import annotations

from typing import Any

from ..._reports.summary import HostRun, Summary
from ._baseline import BaselineJob


class Enforce(BaselineJob):
    name = "enforce"
    writes = True

    def close(self, runs: list[HostRun], notes: dict[str, Any]) -> Summary:
        is_preview = self.fleet.stage.check_mode
        words = "In line", "Would change" if is_preview else "Changed"
        return Summary(runs, *words, is_pending=is_preview, coverage_in="the report of cds.access.audit")
