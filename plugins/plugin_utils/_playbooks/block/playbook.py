# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.block: deny the blocked roles every right now, and make no other change."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from ....module_utils._base.errors import CdsError, collecting
from ....module_utils._base.names import Name
from ....module_utils._formats.journal import Header, Journal
from ....module_utils._model.scope import Selection
from ....module_utils._model.selectors import parse_selectors
from ....module_utils._planning.baseline import Baseline
from ....module_utils._tasks.host_run import HostRun
from ....module_utils._tasks.task import Task
from ..._baseline.concerns import concerns_about
from ..._baseline.host_baseline import read_blocks, scope_of
from ..._baseline.misspellings import refuse_misspelled_extra_variables, refuse_near_misses, refuse_without_prefix
from ..._baseline.specs import BLOCKED, CONNECTION, PREFIX, SAFEGUARDS, SCOPE, unlabelled
from ..._baseline.variables import Variables
from ..._journal.block_files import note_blocks
from ..._journal.blocks import BlockRecords, RecordedBlock, standing_blocks
from ..._output.sentences import MADE, TO_BE_MADE
from ..._output.summary import Summary, Words
from ..._runner.journal_location import JournalLocation, vanishes_with_job
from ..._runner.journaling import undo_command
from ..._runner.mistyped_roles import roles_of_no_tenant
from ..._runner.playbook import Preparation, TenantPlaybook
from ..._runner.standing_blocks import StandingBlocks
from ..._stored.given_limits import Limits
from .blocked_roles import BlockedRoles
from .commas import names_of_several_roles, split_at_commas
from .records import as_learned, as_meant
from .summary import UNCHANGED, BlockSummary
from .tenant import BlockedInTenant, BlockOfHost, block_tenant

_NAME_ONE = f"Name one with -e {BLOCKED}=ROLE."


class Block(TenantPlaybook[BlockOfHost, BlockedInTenant]):
    role_variables = (*CONNECTION, *SAFEGUARDS, BLOCKED, f"{PREFIX}exclude_namespaces")
    words = Words(UNCHANGED, "Blocked", MADE, changes_in="the journal", names_missing_roles=False)
    check_mode_words = Words(UNCHANGED, "Would block", TO_BE_MADE, is_pending=True, names_missing_roles=False)
    extra_variables = SCOPE
    writes = True
    keeps_to_standing_blocks = False  # Another incident's block is not this run's to finish or to report.

    def prepare(self) -> Preparation[BlockOfHost]:
        fleet = self.fleet
        variables = fleet.variables(fleet.context.host)
        extra = sorted(map(str, fleet.context.extra_variables))
        refuse_misspelled_extra_variables(variables, [BLOCKED], extra)
        as_typed = BlockedRoles.of(self._blocks)
        has_errors = any(blocks.messages for blocks in self._blocks.values())  # Each host reports its own.
        if not has_errors and not as_typed.typed:
            if given := [name for name in extra if unlabelled(name) == BLOCKED]:
                raise CdsError(f"No role is blocked by {' or '.join(given)}, which is empty. {_NAME_ONE}")
            refuse_without_prefix(variables, BLOCKED)
            if not as_typed.every:
                refuse_near_misses(variables, self.variables)
                raise CdsError(f"No role is blocked in the inventory or with -e. {_NAME_ONE}")
        standing = StandingBlocks.find(fleet, JournalLocation.of_run(fleet))
        to_split = names_of_several_roles(as_typed.typed, standing.blocks, fleet)
        asked = BlockedRoles.of(self._blocks, to_split).asked
        inputs = {
            host: BlockOfHost(asked, standing.of_host(host, fleet.tenant_id(host)), to_split) for host in fleet.hosts
        }
        return Preparation(inputs, to_split=to_split)

    def start_journal(self, journal: Journal, prepared: Preparation[BlockOfHost]) -> None:
        fleet = self.fleet
        roles = BlockedRoles.of(self._blocks, prepared.to_split)
        if not roles.typed:
            return
        meant = [
            block for host in fleet.context.tenants_in_play for block in self._as_meant(journal.header, host, roles)
        ]
        note_blocks(journal, meant, fleet.secrets())
        if standing_blocks(BlockRecords(meant)) and not vanishes_with_job(fleet):
            # After Ctrl-C there is no summary to say this.
            prepared.first_lines += [
                f"The block is on record as {journal.header.run}, and holds even if you stop this run.",
                f"To lift it: {undo_command(fleet, journal.header.run, journal.folder)}",
            ]

    def baseline(self, variables: Variables, params: Mapping[str, Any]) -> Baseline:
        blocks = read_blocks(variables)
        concerns = concerns_about(variables, self.fleet.context.inventory, self.role_variables)
        return replace(blocks, messages=[*blocks.messages, *concerns])

    def run_host(self, task: Task, given: BlockOfHost) -> HostRun[BlockedInTenant]:
        task.baseline = split_at_commas(task.baseline, given.to_split)
        scope = self._scope(task.host)
        task.params = {**task.params, "namespaces": list(scope.include), "exclude_namespaces": list(scope.exclude)}
        return self.fleet.run(task, partial(block_tenant, given=given, insisted_on=self._insisted_on(task.host)))

    def add_to_summary(
        self, summary: Summary, runs: list[HostRun[BlockedInTenant]], prepared: Preparation[BlockOfHost]
    ) -> None:
        roles = BlockedRoles.of(self._blocks, prepared.to_split)
        text = BlockSummary(summary, self.fleet, roles, runs)
        text.say_what_is_open()
        if self.fleet.context.check_mode:
            return
        journal = prepared.journal
        with collecting(summary.errors):
            blocks = self._as_learned(journal.header if journal else Header.begin(self.name), runs, roles)
            if journal and (roles.typed or journal.close()):
                note_blocks(journal, blocks, self.fleet.secrets())
            standing = standing_blocks(BlockRecords(blocks))
            if journal and not vanishes_with_job(self.fleet):
                text.say_what_stands(standing)
            elif any(run.namespaces for run in runs):  # Otherwise no deny was even tried.
                has_own_scope = any(self._is_narrowed(block.host) for block in standing)
                text.say_why_nothing_stands(standing, has_journal=bool(journal), has_own_scope=has_own_scope)

    @cached_property
    def _blocks(self) -> dict[str, Baseline]:
        """Each host's blocked roles."""
        by_host = {}
        for host in self.fleet.context.tenants_in_play:
            try:
                by_host[host] = read_blocks(self.fleet.variables(host))
            except CdsError as error:
                by_host[host] = Baseline(messages=error.messages)
        return by_host

    def _scope(self, host: str) -> Selection:
        """All but the host's exclusions, unless -e narrows it. An export does not shut out what -e gives."""
        given = Limits.of(host, "", self.fleet).scope or Selection(["*"])
        if given.exclude:
            return given
        params = self.fleet.variables(host).params([f"{PREFIX}exclude_namespaces"])
        return Selection(given.include, parse_selectors(params["exclude_namespaces"], "`exclude_namespaces`"))

    def _is_narrowed(self, host: str) -> bool:
        """By a scope that -e gives."""
        given = Limits.of(host, "", self.fleet).scope
        return given is not None and bool(given.exclude or "*" not in given.include)

    def _insisted_on(self, host: str) -> Sequence[Name]:
        """The baseline's scope, which may name a namespace that the client cannot list. It may also be broken."""
        with suppress(CdsError):
            return scope_of(self.fleet.variables(host)).include
        return []

    def _as_meant(self, header: Header, host: str, roles: BlockedRoles) -> list[RecordedBlock]:
        if host in self.fleet.doubled_hosts:  # It fails, and the night must not block a tenant that nobody meant.
            return []
        try:
            scope = self._scope(host)
        except CdsError:  # The host fails with that error, and is still meant unless -e was to narrow the run.
            if any(unlabelled(str(name)) in SCOPE for name in self.fleet.context.extra_variables):
                return []
            scope = Selection(["*"])
        return as_meant(header, host, self.fleet.tenant_id(host), roles.by_host[host], scope)

    def _as_learned(
        self, header: Header, runs: list[HostRun[BlockedInTenant]], roles: BlockedRoles
    ) -> list[RecordedBlock]:
        of_no_tenant = roles_of_no_tenant(runs)
        return [
            as_learned(meant, run, of_no_tenant) for run in runs for meant in self._as_meant(header, run.host, roles)
        ]
