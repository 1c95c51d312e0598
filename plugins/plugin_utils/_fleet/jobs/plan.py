# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.plan"""

from __future__ import annotations

from typing import Any

from ....module_utils._base.errors import CdsError
from ....module_utils._base.text import counted
from ..._ansible import command_line
from ..._reports import plan as plans
from ..._reports.plan_files import withdraw_plan, write_plan
from ..._reports.summary import HostRun, Summary
from ..job import Opening
from ..variables import Variables
from ._baseline import BaselineJob


class Plan(BaselineJob):
    name = "plan"

    def open(self) -> Opening:
        self.abandon("The run that makes it has not finished.")  # If it is killed, no earlier plan looks like its own.
        most = self.fleet.setting("cds_max_removals")
        if most is not None and most < 0:
            raise CdsError("cds_max_removals cannot be negative. For no limit, leave it out.")
        return Opening(notes={"most_removals": most})

    def options(self, variables: Variables) -> dict[str, Any]:
        return {"strict": True, "impact": True, **super().options(variables)}

    def close(self, runs: list[HostRun], notes: dict[str, Any]) -> Summary:
        summary = Summary(runs, "In line", "To change", is_pending=True, rest_in="plan.json", coverage_in="plan.json")
        plan = plans.from_runs(runs, command_line.limit())
        totals, most = plan["totals"], notes.get("most_removals")
        with summary.catching():
            folder = self.fleet.folder("cds_plan_dir")
            if len(summary.failed) == len(runs):
                withdraw_plan(folder, f"No tenant could be planned. {runs[0].host}: {runs[0].failure}")
            elif clash := plans.clash_in(plan):
                withdraw_plan(folder, clash)
                raise CdsError(f"{clash} There is no plan to apply.")
            elif most is not None and totals["removals"] > most:
                excess = f"{counted(totals['removals'], 'entry', 'entries')} would lose a right or gain a deny"
                error = f"{excess}, and cds_max_removals is {most}."
                withdraw_plan(folder, error, plan)
                raise CdsError(f"{error} There is no plan to apply. {folder / 'plan.md'} lists them.")
            else:
                path = write_plan(folder, plan)
                summary.facts |= {
                    "digest": plan["digest"],
                    "changes": totals["changes"],
                    "removals": totals["removals"],
                }
                summary.published["cds_plan"] = plans.without_personal_data(plan)
                command = self.fleet.next_command(
                    "apply", cds_plan=command_line.short_path(path), cds_plan_digest=plan["digest"]
                )
                summary.ending.append(f"Plan: {path.with_suffix('.md')}")
                summary.ending.append(f"To apply it: {command}" if totals["changes"] else "It holds no change.")
        return summary

    def abandon(self, error: str) -> None:
        withdraw_plan(self.fleet.folder("cds_plan_dir"), error)
