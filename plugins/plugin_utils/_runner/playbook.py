# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What a playbook's class must say."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from ...module_utils._base.messages import Message
from ...module_utils._base.names import Name
from ...module_utils._formats.journal import Journal
from ...module_utils._planning.baseline import Baseline
from ...module_utils._tasks.host_run import HostRun
from ...module_utils._tasks.task import Task
from .._baseline.host_baseline import read_baseline
from .._baseline.specs import PLAYBOOK_SPECS, ROLE_SPECS
from .._baseline.variables import Variables
from .._journal.blocks import RecordedBlock
from .._output.summary import Summary, Words
from .fleet import Fleet
from .lifted_denies import LiftedDeny

Input = TypeVar("Input")
Details = TypeVar("Details")


class Playbook:
    """The file or folder of its name in _playbooks defines one such class."""

    role_variables: ClassVar[tuple[str, ...]] = tuple(ROLE_SPECS)  # those that it reads
    extra_variables: ClassVar[tuple[str, ...]] = ()  # those that count only when -e gives them

    def __init__(self, name: str, fleet: Fleet) -> None:
        self.name = name
        self.fleet = fleet

    @property
    def variables(self) -> tuple[str, ...]:
        own = (name for name, spec in PLAYBOOK_SPECS.items() if self.name in spec["playbooks"])
        return (*self.role_variables, *own)

    def abandon(self, error: str) -> None:
        """The run cannot start. A playbook that leaves files must see that none looks current."""


class OfflinePlaybook(Playbook, ABC):
    """One task for the whole run, with no request: playbooks/_run_once.yml."""

    @abstractmethod
    def run(self) -> Summary: ...


@dataclass
class Preparation(Generic[Input]):
    """What a playbook works out once, before the first tenant."""

    inputs: dict[str, Input] = field(default_factory=dict)  # by host
    refused: dict[str, list[Message]] = field(default_factory=dict)  # These hosts fail with no request.
    plan_digest: str | None = None
    plan_made_at: str | None = None
    undoes: str | None = None
    follows: str | None = None  # as in a journal's header
    left_by_limit: list[str] = field(default_factory=list)
    lifts: list[RecordedBlock] = field(default_factory=list)  # the blocks that the run will end
    to_split: list[Name] = field(default_factory=list)  # the names with commas that stand for several blocked roles
    first_lines: list[str] = field(default_factory=list)  # They are shown before any tenant is worked on.
    journal: Journal | None = None  # The runner sets it for a run that writes.
    lifted_denies: list[LiftedDeny] = field(default_factory=list)  # The runner sets them for the summary.
    summary: Summary = field(default_factory=Summary)  # Its lines and errors are added to the run's.


class TenantPlaybook(Playbook, ABC, Generic[Input, Details]):
    """One task for each tenant, then a summary: playbooks/_each_tenant.yml."""

    words: ClassVar[Words]
    check_mode_words: ClassVar[Words | None] = None
    option_defaults: ClassVar[Mapping[str, Any]] = {}
    writes: ClassVar[bool] = False  # to the service. Any other playbook's tasks run in check mode.
    needs_input: ClassVar[bool] = False  # A host that has none is not even signed in to.
    # Hosts that share a tenant get a dry run first, to find conflicts before any of them writes.
    dry_runs_shared_tenants: ClassVar[bool] = False
    keeps_to_standing_blocks: ClassVar[bool] = True  # The journal's blocks are added to its baseline.

    @property
    def enforces_whole_baseline(self) -> bool:
        """Only such a run ends a block whose role the inventory now lists."""
        return False

    @property
    def names_lifted_denies(self) -> bool:
        return self.writes

    def prepare(self) -> Preparation[Input]:
        """An error here fails every tenant before any request."""
        return Preparation()

    def start_journal(self, journal: Journal, prepared: Preparation[Input]) -> None:
        """Records what must hold even if no tenant is reached."""

    def baseline(self, variables: Variables, params: Mapping[str, Any]) -> Baseline:
        return self.fleet.bound_by_its_tenant(variables.host_name, read_baseline(variables, self.fleet.context, params))

    def stops_other_hosts(self, dry_run: HostRun[Details]) -> bool:
        """Does this host's dry run keep the other hosts of its tenant from writing?"""
        return False

    @abstractmethod
    def run_host(self, task: Task, given: Input) -> HostRun[Details]:
        """`given` is the host's input, or None in a playbook that needs none."""

    def add_to_summary(self, summary: Summary, runs: list[HostRun[Details]], prepared: Preparation[Input]) -> None:
        """Called once, whatever happened to the tenants. `prepared` is empty if `prepare` failed."""
