# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The summary of a block: where the roles are still open, and whether the block stands."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ....module_utils._base.messages import Message
from ....module_utils._base.text import quoted
from ....module_utils._tasks.host_run import HostRun
from ..._baseline.specs import BLOCKED, PREFIX
from ..._journal.blocks import RecordedBlock
from ..._output.summary import Summary, SummaryText
from ..._runner.fleet import Fleet
from ..._runner.journal_location import FOLDER
from ..._runner.mistyped_roles import roles_of_no_tenant
from .blocked_roles import BlockedRoles
from .line_to_commit import advice_to_commit
from .still_open import Finding, Findings, find_open
from .tenant import BlockedInTenant

UNCHANGED = "Already blocked"
_WILL_BE_LIFTED = f"so an enforce with {PREFIX}exclusive lifts the deny"
_IN_NO_JOURNAL = f"The block is in no journal, {_WILL_BE_LIFTED}. Set {FOLDER} to a writable folder, and block again."
_VANISHES = (
    f"The block ends with this AWX job, which takes its journal along, {_WILL_BE_LIFTED}. "
    f"Set {FOLDER} to a folder on a volume that outlasts the job, and block again."
)
_ONLY_IN_VARIABLES = f"{BLOCKED} was not given with -e, so they stay blocked only while the variables list them."
_STILL_WORK = (
    "A block covers only this collection. The role's credentials still work elsewhere: disable them in the portal."
)


@dataclass
class BlockSummary:
    """Turns the summary that every playbook has into that of a block."""

    summary: Summary
    fleet: Fleet
    roles: BlockedRoles
    runs: Sequence[HostRun[BlockedInTenant]]

    def say_what_is_open(self) -> None:
        context = self.fleet.context
        findings = find_open(self.runs, self.roles.every, self.roles.asked)
        findings.still_open += [
            Finding("left out by --limit", host) for host in context.tenants if host not in context.tenants_in_play
        ]
        self._report_roles_of_no_tenant(findings)

        title = "Would not be cut off" if context.check_mode else "Not cut off"
        success = "Would be cut off" if context.check_mode else "Cut off"
        lines = self._section(title, findings.still_open) or [f"{success} in every namespace that the clients list."]
        if self.roles.every:
            lines.append(f"Roles to block: {', '.join(map(str, self.roles.every))}")
            if not self.roles.typed:
                lines.append(_ONLY_IN_VARIABLES)
        lines += self._section("Without the role", findings.without_the_role)
        lines += self._section("Blocked only in other tenants", findings.not_blocked)
        lines += self._already_blocked()
        # The first line counts every tenant that needed no change, also one that lacks the role.
        self.summary.lines = [*lines, *self.summary.lines[1:], _STILL_WORK]

    def say_what_stands(self, standing: Sequence[RecordedBlock]) -> None:
        """Also after a failure, when nobody would expect a block to be in force."""
        if not standing:
            if self.roles.typed:
                self.summary.lines.append("No block stands from this run.")
            return
        blocks = [Finding(str(block.role), block.host) for block in standing]
        self.summary.lines += self._section("The block stands until it is undone", blocks)

    def say_why_nothing_stands(self, meant: Sequence[RecordedBlock], *, has_journal: bool, has_own_scope: bool) -> None:
        """`meant` are the blocks that a lasting journal would have kept standing."""
        if all(block.is_in_inventory for block in meant):
            return
        self.summary.lines.append(self.fleet.warn(_VANISHES if has_journal else _IN_NO_JOURNAL))
        found = {role for run in self.runs if run.details for role in run.details.found}  # Any other may be mistyped.
        certain = [block for block in meant if block.role in found]
        self.summary.lines += advice_to_commit(certain, self.fleet, has_own_scope=has_own_scope)

    def _report_roles_of_no_tenant(self, findings: Findings) -> None:
        """Such a role fails the run, unless it only looks as if the inventory still lists one that was deleted."""
        suggestions = roles_of_no_tenant(self.runs)
        names = [name for name in self.roles.every if str(name) in suggestions]
        has_read_every_tenant = all(run.roles for run in self.runs)
        no_tenant = "No tenant of this run" if has_read_every_tenant else "No tenant whose roles could be read"
        for name in names:
            nearest = suggestions[str(name)]
            text = f"{no_tenant} has the role {quoted(name)}.{nearest}"
            may_be_mistyped = name in self.roles.typed or nearest or names == self.roles.every
            if name in self.roles.asked and may_be_mistyped:
                findings.count_as_open(name)
                self.summary.errors.append(Message.error(text))
            else:
                self.summary.lines.append(self.fleet.warn(f"{text} If it was deleted, take it out of {BLOCKED}."))

    def _already_blocked(self) -> list[str]:
        unchanged = [
            run
            for run in self.runs
            if not (run.failure or run.is_changed or run.doubts)
            and run.details
            and run.namespaces
            and any(role in run.details.found for role in self.roles.asked)
        ]
        return self.fleet.summary_text("the recap").counted_hosts(UNCHANGED, unchanged) or [f"{UNCHANGED}: 0"]

    def _section(self, title: str, findings: list[Finding]) -> list[str]:
        text = SummaryText(self.fleet.context.tenants, "the inventory")
        return [f"{title}:", *text.by_message(findings)] if findings else []
