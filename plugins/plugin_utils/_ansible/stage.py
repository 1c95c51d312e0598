# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What the role and the playbooks need of Ansible while one of their tasks runs."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from ansible import constants
from ansible.errors import AnsibleError

from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import quoted
from ...module_utils._tasks.task import Result
from . import command_line
from .controller import ControllerAction
from .variables import HostVariables

GROUP = "cds_tenants"
_VARIABLES_FILE = re.compile(r"(\.(ya?ml|json|txt))+$", re.IGNORECASE)  # Notepad adds .txt.


class Stage:
    def __init__(self, action: ControllerAction, task_vars: dict[str, Any]) -> None:
        self._action = action
        self._task = action._task
        self._task_vars = task_vars
        self._playbook_folder = action._loader.get_basedir()
        self.host = str(task_vars["inventory_hostname"])
        self.check_mode = bool(self._task.check_mode)

    @property
    def tenants(self) -> list[str]:
        """All of the inventory's, whatever the limit."""
        return list(map(str, self._task_vars["groups"].get(GROUP, [])))

    @property
    def tenants_in_play(self) -> list[str]:
        """Within the limit, with those that failed in an earlier play."""
        in_group = set(self.tenants)
        return [str(host) for host in self._task_vars["ansible_play_hosts_all"] if host in in_group]

    @property
    def active_hosts(self) -> set[str]:
        return set(map(str, self._task_vars["ansible_play_hosts"]))

    @property
    def is_in_a_loop(self) -> bool:
        return "ansible_loop_var" in self._task_vars

    @property
    def paths_start(self) -> Path:
        return Path(self._action._loader.get_basedir())

    @property
    def play_folder(self) -> Path:
        """Shared by this play's workers alone. Ansible removes it when it ends."""
        return Path(constants.DEFAULT_LOCAL_TMP, f"cds-access-{self._task.get_play()._uuid}")  # type: ignore[attr-defined]

    @property
    def task_folder(self) -> Path:
        """A role that a play uses twice has the same task both times, under other parents."""
        folder = self.play_folder
        part: Any = self._task
        while part:
            folder, part = folder / part._uuid, part._parent
        return folder

    @property
    def extra_variables(self) -> Mapping[str, Any]:
        return dict(self._task.get_variable_manager().extra_vars)

    def unread_files(self) -> Iterator[Path]:
        """Files beside the inventory that bear the name of this host or a group of it, but that Ansible skips."""
        groups, loader = self._task_vars["groups"], self._action._loader
        known = {"host_vars": groups["all"], "group_vars": groups}
        own = {"host_vars": [self.host], "group_vars": ["all", *map(str, self._task_vars["group_names"])]}
        folded = {name.casefold() for names in own.values() for name in names}
        for folder, kind in product(command_line.inventory_folders(), known):
            for entry in os.listdir(folder / kind) if os.access(folder / kind, os.R_OK | os.X_OK) else ():
                name = _VARIABLES_FILE.sub("", entry)
                if name in own[kind] or (name.casefold() in folded and name not in known[kind]):
                    read = loader.find_vars_files(str(folder / kind), name) if name in own[kind] else []
                    yield from (file for file in _variable_files(folder / kind / entry) if str(file) not in read)

    def variables(self, host: str, defaults: Mapping[str, Any], beside: Path | None = None) -> HostVariables:
        """As this task sees them on that host, or would see them if its playbook stood in the folder `beside`."""
        found = self._task_vars if host == self.host and not beside else self._look_up(host, beside)
        return HostVariables(self._action._templar, found, defaults, self._is_role_default)

    def call_module(self, options: dict[str, Any], *, check_mode: bool = False) -> Result:
        self._task.check_mode = self.check_mode or check_mode
        try:
            return self._action.call_module(options, self._task_vars)
        finally:
            self._task.check_mode = self.check_mode

    def start_paths_where_typed(self) -> None:
        """Local modules start in the playbook's folder, but ours is deep inside the installed collection."""
        self._action._loader.set_basedir(os.getcwd())

    def warn(self, message: str) -> None:
        self._action._display.warning(message)

    def _look_up(self, host: str, beside: Path | None) -> dict[str, Any]:
        manager, loader = self._task.get_variable_manager(), self._action._loader
        paths_start = loader.get_basedir()
        loader.set_basedir(str(beside or self._playbook_folder))
        try:
            found: dict[str, Any] = manager.get_vars(
                play=self._task.get_play(),
                host=manager._inventory.get_host(host),
                task=self._task,
                _hosts=self._task_vars["ansible_play_batch"],
                _hosts_all=self._task_vars["ansible_play_hosts_all"],
            )
        except AnsibleError:  # Its text may quote a secret.
            raise CdsError(f"The variables of {quoted(host)} cannot be read. Try ansible-inventory --host.") from None
        finally:
            loader.set_basedir(paths_start)
        return found

    def _is_role_default(self, name: str) -> bool:
        role = self._task._role
        if not role or self._task_vars[name] is not role.get_default_vars().get(name, role):
            return False
        # A false or a null of the user's is the same object as the default's.
        sources = (
            self._task_vars["hostvars"].raw_get(self.host),
            self._task.get_play().get_vars(),
            self._task.get_vars(),
        )
        return not any(name in source for source in (*sources, role.get_role_params()))


def _variable_files(path: Path) -> list[Path]:
    if os.path.isdir(path):
        return [file for part in sorted(path.glob("[!.]*")) for file in _variable_files(part)]
    return [path] if _VARIABLES_FILE.search(path.name) else []
