# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What a playbook adds to the frame."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

from ...module_utils._tasks.task import Result
from .._reports.summary import HostRun, Summary
from .fleet import Fleet
from .specs import CONNECTION, PLAYBOOK_SPECS, SAFEGUARDS
from .variables import Variables


@dataclass
class Opening:
    """What a job works out once, before the first tenant. All of it must be JSON."""

    orders: dict[str, Any] | None = None  # by host. If there are any, a host without is not even signed in to.
    header: dict[str, Any] = field(default_factory=dict)  # for the journal's first line
    notes: dict[str, Any] = field(default_factory=dict)  # for `close`


class Job(ABC):
    name: ClassVar[str]
    step: ClassVar[str]  # of module_utils/_tasks/steps.py
    role_variables: ClassVar[tuple[str, ...]] = (*CONNECTION, *SAFEGUARDS)
    writes: ClassVar[bool] = False  # to the service. Any other job's step runs in check mode.
    rehearses_twins: ClassVar[bool] = False  # Hosts that share a tenant are first tried together in check mode.

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet

    @property
    def variables(self) -> tuple[str, ...]:
        own = (name for name, spec in PLAYBOOK_SPECS.items() if self.name in spec["playbooks"])
        return (*self.role_variables, *own)

    def open(self) -> Opening:
        """An error here fails every tenant before any request."""
        return Opening()

    def options(self, variables: Variables) -> dict[str, Any]:
        """The step's options on one host."""
        return variables.options(self.role_variables)

    def after(self, variables: Variables, run: HostRun) -> Result:
        """The host's result, from the step's."""
        return run.result

    def fails_twins(self, rehearsed: HostRun) -> bool:
        """Must this host's failed rehearsal keep the other hosts of its tenant from writing?"""
        return False

    @abstractmethod
    def close(self, runs: list[HostRun], notes: dict[str, Any]) -> Summary:
        """Called once, whatever happened to the tenants. `notes` are empty if `open` failed."""

    def abandon(self, error: str) -> None:  # noqa: B027 Most jobs leave no file that could look current.
        """The run cannot start, so `close` will have no tenant."""
