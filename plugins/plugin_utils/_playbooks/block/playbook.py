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
from ....module_utils._formats.journal import Journal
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
from ..._runner.journal_location import JournalLocation
from ..._runner.mistyped_roles import roles_of_no_tenant
from ..._runner.playbook import Preparation, TenantPlaybook
from ..._runner.standing_blocks import StandingBlocks
from ..._stored.given_limits import Limits
from .blocked_roles import BlockedRoles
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
        has_errors = any(blocks.messages for blocks in self._blocks.values())  # Each host reports its own.
        if not has_errors and not self._roles.typed:
            if given := [name for name in extra if unlabelled(name) == BLOCKED]:
                raise CdsError(f"No role is blocked by {' or '.join(given)}, which is empty. {_NAME_ONE}")
            refuse_without_prefix(variables, BLOCKED)
            if not self._roles.every:
                refuse_near_misses(variables, self.variables)
                raise CdsError(f"No role is blocked in the inventory or with -e. {_NAME_ONE}")
        standing = StandingBlocks.find(fleet, JournalLocation.of_run(fleet))
        inputs = {
            host: BlockOfHost(self._roles.asked, standing.of_host(host, fleet.tenant_id(host))) for host in fleet.hosts
        }
        return Preparation(inputs)

    def start_journal(self, journal: Journal, prepared: Preparation[BlockOfHost]) -> None:
        if self._roles.typed:
            hosts = self.fleet.context.tenants_in_play
            meant = [block for host in hosts for block in self._as_meant(journal, host)]
            note_blocks(journal, meant, self.fleet.secrets())

    def baseline(self, variables: Variables, params: Mapping[str, Any]) -> Baseline:
        blocks = read_blocks(variables)
        concerns = concerns_about(variables, self.fleet.context.inventory, self.role_variables)
        return replace(blocks, messages=[*blocks.messages, *concerns])

    def run_host(self, task: Task, given: BlockOfHost) -> HostRun[BlockedInTenant]:
        scope = self._scope(task.host)
        task.params = {**task.params, "namespaces": list(scope.include), "exclude_namespaces": list(scope.exclude)}
        return self.fleet.run(task, partial(block_tenant, given=given, insisted_on=self._insisted_on(task.host)))

    def add_to_summary(
        self, summary: Summary, runs: list[HostRun[BlockedInTenant]], prepared: Preparation[BlockOfHost]
    ) -> None:
        text = BlockSummary(summary, self.fleet, self._roles, runs)
        text.say_what_is_open()
        if not prepared.journal:
            if not self.fleet.context.check_mode:
                text.say_that_nothing_is_recorded()
        elif self._roles.typed or prepared.journal.close():
            with collecting(summary.errors):
                text.say_what_stands(self._record(prepared.journal, runs))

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

    @cached_property
    def _roles(self) -> BlockedRoles:
        return BlockedRoles.of(self._blocks.values())

    def _scope(self, host: str) -> Selection:
        """All but the host's exclusions, unless -e narrows it. An export does not shut out what -e gives."""
        given = Limits.of(host, "", self.fleet).scope or Selection(["*"])
        if given.exclude:
            return given
        params = self.fleet.variables(host).params([f"{PREFIX}exclude_namespaces"])
        return Selection(given.include, parse_selectors(params["exclude_namespaces"], "`exclude_namespaces`"))

    def _insisted_on(self, host: str) -> Sequence[Name]:
        """The baseline's scope, which may name a namespace that the client cannot list. It may also be broken."""
        with suppress(CdsError):
            return scope_of(self.fleet.variables(host)).include
        return []

    def _as_meant(self, journal: Journal, host: str) -> list[RecordedBlock]:
        try:
            scope = self._scope(host)
        except CdsError:  # The host fails with that error, and is still meant unless -e was to narrow the run.
            if any(unlabelled(str(name)) in SCOPE for name in self.fleet.context.extra_variables):
                return []
            scope = Selection(["*"])
        return as_meant(journal.header, host, self.fleet.tenant_id(host), self._blocks[host], scope)

    def _record(self, journal: Journal, runs: list[HostRun[BlockedInTenant]]) -> list[RecordedBlock]:
        """Returns the blocks that stand."""
        of_no_tenant = roles_of_no_tenant(runs)
        blocks = [as_learned(meant, run, of_no_tenant) for run in runs for meant in self._as_meant(journal, run.host)]
        note_blocks(journal, blocks, self.fleet.secrets())
        return standing_blocks(BlockRecords(blocks))
