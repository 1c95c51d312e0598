# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What a playbook's class must say. runner.py calls it, and docs/architecture.md shows how."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, Generic, TypeVar

from .._baseline.specs import PLAYBOOK_SPECS
from .._reports.host_run import HostRun
from .._reports.summary import Summary
from .fleet import Fleet
from .host import Host

Input = TypeVar("Input")
Details = TypeVar("Details")


class Playbook:
    name: ClassVar[str]
    role_variables: ClassVar[tuple[str, ...]] = ()  # those that it reads

    def __init__(self, fleet: Fleet) -> None:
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

    host_inputs: dict[str, Input] | None = None  # If there are any, a host without one is not even signed in to.
    host_errors: dict[str, str] = field(default_factory=dict)  # These hosts fail with no request.
    plan_digest: str | None = None
    undoes: str | None = None
    left_by_limit: list[str] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)  # for the summary
    late_errors: list[str] = field(default_factory=list)  # They fail the run after it has done what it can.


class TenantPlaybook(Playbook, ABC, Generic[Input, Details]):
    """One task for each tenant, then a summary: playbooks/_each_tenant.yml."""

    writes: ClassVar[bool] = False  # to the service. Any other playbook's tasks run in check mode.
    # Hosts that share a tenant get a dry run first, to find conflicts before any of them writes.
    dry_runs_shared_tenants: ClassVar[bool] = False

    def prepare(self) -> Preparation[Input]:
        """An error here fails every tenant before any request."""
        return Preparation()

    def blocks_its_tenant(self, dry_run: HostRun[Details]) -> bool:
        """Does this host's dry run keep the other hosts of its tenant from writing?"""
        return False

    @abstractmethod
    def run_host(self, host: Host, given: Input) -> HostRun[Details]:
        """`given` is the host's input, or None in a playbook that prepares none."""

    @abstractmethod
    def summarize(self, runs: list[HostRun[Details]], prepared: Preparation[Input]) -> Summary:
        """Called once, whatever happened to the tenants. `prepared` is empty if `prepare` failed."""
