# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.apply"""

from __future__ import annotations

import re
from collections.abc import Mapping
from os.path import isdir
from typing import Any

from ....module_utils._base import documents
from ....module_utils._base.errors import CdsError
from ....module_utils._base.limits import MAX_STORED_MEBIBYTES
from ....module_utils._base.text import fold, quoted
from ..._ansible.values import plain
from ..._reports import plan as plans
from ..._reports.files import user_path
from ..._reports.summary import HostRun, Summary, truncated_list
from ..job import Job, Opening
from ._stored import deal, left_by_limit

_JSON_TEXT = re.compile(r'[\s\ufeff]*\{\s*"')


class Apply(Job):
    name = "apply"
    step = "apply"
    writes = True
    rehearses_twins = True

    def open(self) -> Opening:
        plan = plans.parse(*self._document())
        approved = self.fleet.setting("cds_plan_digest")
        if approved is not None and fold(approved) != plan.digest:
            raise CdsError(
                f"This is not the plan that was approved: its digest is {plan.digest}, and cds_plan_digest is "
                f"{quoted(approved)}. Apply the approved plan, or have this one approved."
            )
        dealt = deal(plan.tenants, self.fleet)
        if dealt.lacking:
            raise CdsError(
                f"The plan has changes for {truncated_list(dealt.lacking, 'the plan')}, "
                "which no host in cds_tenants stands for. Pass the inventory that the plan was made with."
            )
        notes = {"left": dealt.left, "unplanned": plan.unplanned, "digest": plan.digest}
        return Opening(dealt.orders, {"plan_digest": plan.digest}, notes)

    def fails_twins(self, rehearsed: HostRun) -> bool:
        return True

    def close(self, runs: list[HostRun], notes: dict[str, Any]) -> Summary:
        is_preview, left = self.fleet.stage.check_mode, notes.get("left", [])
        summary = Summary(runs, "Already as planned", "Would change" if is_preview else "Changed", is_preview)
        summary.facts |= {"digest": notes.get("digest"), "left": len(left)}
        summary.ending += left_by_limit(left, "the plan")
        if unplanned := notes.get("unplanned"):
            summary.ending.append(f"Not in the plan, since planning failed: {truncated_list(unplanned, 'the plan')}")
        return summary

    def _document(self) -> tuple[Any, str]:
        """The plan, and what to call it."""
        variables = self.fleet.setter_of("cds_plan")
        given = variables.host.as_written("cds_plan")
        # A plan itself is not templated, so that the names in it stay text.
        is_the_plan = isinstance(given, Mapping) or (isinstance(given, str) and _JSON_TEXT.match(given))
        value = plain(given) if is_the_plan else variables.setting("cds_plan")
        if value is None:
            raise CdsError("cds_plan is missing. Name the plan to apply with -e cds_plan=cds-plan/plan.json.")
        if not isinstance(value, str):
            return value, "cds_plan"
        if _JSON_TEXT.match(value):
            return documents.parse(value.lstrip("\ufeff"), "cds_plan"), "cds_plan"
        path = user_path(value)
        path = path / "plan.json" if isdir(path) else path
        if path.suffix.lower() == ".md":
            raise CdsError(f"{quoted(value)} is for reading. Set cds_plan to the plan.json beside it.")
        what = f"The plan {quoted(value)}"
        return documents.read_object(str(path), what, MAX_STORED_MEBIBYTES), what
