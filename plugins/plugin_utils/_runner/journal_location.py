# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Where a run keeps its journal, and where it looks for blocks."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...module_utils._base.errors import CdsError
from .._ansible import command_line
from .._ansible.run_store import RunStore
from .._baseline.paths import user_path
from .._baseline.specs import PLAYBOOK_SPECS
from .._baseline.variables import Variables
from .awx import job_variable
from .fleet import Fleet

FOLDER = "cds_journal_dir"


class JournalLocation(NamedTuple):
    folder: Path  # The run writes only here.
    is_given: bool

    @classmethod
    def of_run(cls, fleet: Fleet) -> JournalLocation:
        return cls._from(fleet.variables_with(FOLDER))

    @classmethod
    def of_task(cls, fleet: Fleet) -> JournalLocation:
        """For the role or a module. A host that does not set the folder, such as localhost, takes the tenants'."""
        variables = fleet.variables(fleet.context.host)
        try:
            if variables.is_given(FOLDER):
                return cls._from(variables)
        except CdsError:
            if fleet.context.host in fleet.context.tenants:
                raise
            # The group all may use inventory_dir, which localhost lacks. If no tenant has it either, that fails below.
        store = RunStore[JournalLocation](fleet.context.play_folder)
        return store.once("journal", lambda: cls.of_run(fleet))

    @classmethod
    def _from(cls, variables: Variables) -> JournalLocation:
        return cls(user_path(variables.get(FOLDER)), variables.is_given(FOLDER))

    @property
    def folders_to_read(self) -> list[Path]:
        """The default depends on the working folder, so a run from elsewhere also looks beside its inventory."""
        if self.is_given:
            return [self.folder]
        by_real_path = {os.path.realpath(self.folder): self.folder}
        for project in command_line.folders_around_inventory():
            beside = project / PLAYBOOK_SPECS[FOLDER]["default"]
            by_real_path.setdefault(os.path.realpath(beside), beside)
        return list(by_real_path.values())


def vanishes_with_job(fleet: Fleet) -> bool:
    """Is the run's journal in the folder of an AWX job, which holds its project and its inventory?"""
    if job_variable(fleet, "job_id") is None:
        return False
    typed = os.path.expanduser(fleet.setting(FOLDER))
    if not os.path.isabs(typed):
        return True
    of_job = [Path.cwd(), *command_line.folders_around_inventory()]
    with suppress(KeyError):
        of_job.append(Path(os.environ["AWX_PRIVATE_DATA_DIR"]))
    real_path = Path(os.path.realpath(typed))
    return any(real_path.is_relative_to(os.path.realpath(folder)) for folder in of_job)
