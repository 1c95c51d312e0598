# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.undo"""

from __future__ import annotations

from typing import Any

from ....module_utils._base.errors import CdsError
from ..._reports.summary import HostRun, Summary, truncated_list
from .. import history
from ..job import Job, Opening
from ._stored import deal, left_by_limit


class Undo(Job):
    name = "undo"
    step = "undo"
    writes = True

    def open(self) -> Opening:
        if not (typed := self.fleet.setting("cds_run")):
            raise CdsError("cds_run is missing. Name the run to take back with -e cds_run=last, or give its id.")
        run = history.read(history.find(typed, self.fleet))
        backwards = (it._replace(changes=[record.backwards() for record in it.changes]) for it in run.tenants)
        dealt = deal(backwards, self.fleet)
        lines = [f"Undoing: {run.id}" + ("" if run.tenants or run.is_cut_off else ", which changed nothing")]
        if run.unconfirmed:
            hosts = truncated_list(run.unconfirmed, "the journal")
            lines.append(f"A write to {hosts} was unconfirmed and may show late, so undo this run again in a minute.")
        notes: dict[str, Any] = {"lines": lines, "undoes": run.id, "left": dealt.left, "lacking": dealt.lacking}
        notes["is_cut_off"] = run.is_cut_off
        return Opening(dealt.orders, {"undoes": run.id}, notes)

    def close(self, runs: list[HostRun], notes: dict[str, Any]) -> Summary:
        is_preview, left = self.fleet.stage.check_mode, notes.get("left", [])
        summary = Summary(runs, "Already as before", "Would take back" if is_preview else "Taken back", is_preview)
        summary.facts |= {"undoes": notes.get("undoes"), "left": len(left)}
        summary.ending += [*notes.get("lines", []), *left_by_limit(left, "the journal")]
        if notes.get("is_cut_off"):
            summary.error = (
                "The journal breaks off, so the run may have changed more than it says. "
                "If this is a copy, undo the original too. After a power cut, nothing is missing."
            )
        # Unlike apply, it does what it can: one tenant that has left the inventory must not block a way back.
        if lacking := notes.get("lacking"):
            summary.error = (
                f"The run also changed {truncated_list(lacking, 'the journal')}, "
                "which no host in cds_tenants stands for. To take that back too, pass the inventory of that run."
            )
        return summary
