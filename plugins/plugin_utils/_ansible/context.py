# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What the role and the playbooks need of Ansible while one of their tasks runs."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from ansible import constants
from ansible.errors import AnsibleError
from ansible.module_utils.basic import missing_required_lib

from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import quoted
from ...module_utils._service.transport import HAS_REQUESTS
from .action import PreloadedAction
from .inventory import Inventory
from .module_process import as_module_process
from .own_process import CAN_RUN_HERE, call_in_own_process
from .run_store import RunStore
from .sources import Sources
from .templating import HostVariables

_Answer = TypeVar("_Answer")

GROUP = "cds_tenants"


class AnsibleContext:
    def __init__(self, action: PreloadedAction, task_vars: dict[str, Any]) -> None:
        self._action = action
        self._task = action._task
        self._task_vars = task_vars
        self._playbook_folder = action._loader.get_basedir()
        self.host = str(task_vars["inventory_hostname"])
        self.task_arguments: Mapping[str, Any] = self._task.args
        self.check_mode = bool(self._task.check_mode)
        self.diff_mode = bool(self._task.diff)

    @cached_property
    def inventory(self) -> Inventory:
        return Inventory(self._task.get_variable_manager(), self._action._loader)

    @cached_property
    def sources(self) -> Sources:
        store = RunStore[Any](self.play_folder)
        return Sources(self._task, self._action._loader, self.inventory, self._playbook_folder, store)

    @property
    def tenants(self) -> list[str]:
        """All of the inventory's tenants, whatever the limit."""
        return list(map(str, self._task_vars["groups"].get(GROUP, [])))

    @cached_property
    def tenants_in_play(self) -> list[str]:
        """The tenants within the limit, with those that failed in an earlier play."""
        in_group = set(self.tenants)
        return [str(host) for host in self._task_vars["ansible_play_hosts_all"] if host in in_group]

    @property
    def active_hosts(self) -> set[str]:
        return set(map(str, self._task_vars["ansible_play_hosts"]))

    @property
    def is_async(self) -> bool:
        return bool(self._task.async_val)

    @property
    def is_in_a_loop(self) -> bool:
        return "ansible_loop_var" in self._task_vars

    @cached_property
    def place_in_loop(self) -> list[str]:
        """The same for this task in each item of its loop, or of a loop around its include. Empty if there is none."""
        parts = self._task_and_parents()
        looping = [position for position, part in enumerate(parts) if getattr(part, "loop", None) is not None]
        if not looping:
            return []
        outermost = looping[-1]
        # An included file is loaded anew for each item, so only their lines tell its tasks apart.
        return [*(part.get_path() for part in parts[:outermost]), *(part._uuid for part in parts[outermost:])]

    @property
    def paths_start(self) -> Path:
        return Path(self._action._loader.get_basedir())

    @property
    def play_folder(self) -> Path:
        """A folder that only this play's workers share. Ansible removes it when it ends."""
        return Path(constants.DEFAULT_LOCAL_TMP, f"cds-access-{self._task.get_play()._uuid}")  # type: ignore[attr-defined]

    @property
    def task_folder(self) -> Path:
        """A role that a play uses twice has the same task both times, under other parents."""
        return self.play_folder.joinpath(*(part._uuid for part in self._task_and_parents()))

    @property
    def extra_variables(self) -> Mapping[str, Any]:
        return dict(self._task.get_variable_manager().extra_vars)

    def module_defaults(self) -> dict[str, Any]:
        """What the play gives softwaremanagement_acl. It holds for the role too."""
        by_target: dict[str, Any] = {}
        for layer in self._task.module_defaults or ():
            by_target.update(layer)
        variables = self.variables(self.host, {})
        defaults: dict[str, Any] = {}
        for target in ("group/cds.access.all", "cds.access.softwaremanagement_acl"):
            defaults.update(variables.template(by_target.get(target, {}), "module_defaults", is_secret=True).items())
        return defaults

    def variables(self, host: str, defaults: Mapping[str, Any], beside: Path | None = None) -> HostVariables:
        """The host's variables as this task sees them, or would if Ansible also read the folder `beside`."""
        is_at_hand = host == self.host and not beside
        given = self._task_vars if is_at_hand else self._look_up(host, beside)
        return HostVariables(given, self._action._templar, defaults, self._is_role_default, self._expand_path)

    def as_module_process(self) -> AbstractContextManager[None]:
        """Runs a block with the task's `environment`, in the folder where relative paths start."""
        return as_module_process(self._action.task_environment(), self._action._loader.get_basedir())

    def call_with_network(self, function: Callable[[], _Answer]) -> _Answer:
        if not HAS_REQUESTS:
            raise CdsError(missing_required_lib("requests"))
        with self.as_module_process():
            return function() if CAN_RUN_HERE else call_in_own_process(function)

    def start_paths_in_working_folder(self) -> None:
        """Local modules start in the playbook's folder, but ours is deep inside the installed collection."""
        self._action._loader.set_basedir(os.getcwd())

    def warn(self, message: str) -> None:
        self._action._display.warning(message)

    def _task_and_parents(self) -> list[Any]:
        parts = []
        part: Any = self._task
        while part:
            parts.append(part)
            part = part._parent
        return parts

    def _expand_path(self, path: str) -> str:
        with self.as_module_process():  # It may hold ~ or a variable of the task's environment.
            return os.path.expanduser(os.path.expandvars(path))

    def _look_up(self, host: str, beside: Path | None) -> dict[str, Any]:
        manager = self._task.get_variable_manager()
        loader = self._action._loader
        paths_start = loader.get_basedir()
        sources = manager._inventory._sources
        if beside:
            manager._inventory._sources = [*sources, str(beside)]
        loader.set_basedir(self._playbook_folder)
        try:
            variables: dict[str, Any] = manager.get_vars(
                play=self._task.get_play(),
                host=manager._inventory.get_host(host),
                task=self._task,
                _hosts=self._task_vars["ansible_play_batch"],
                _hosts_all=self._task_vars["ansible_play_hosts_all"],
            )
        except AnsibleError:  # Its text may quote a secret.
            raise CdsError(f"The variables of {quoted(host)} cannot be read. Try ansible-inventory --host.") from None
        finally:
            manager._inventory._sources = sources
            loader.set_basedir(paths_start)
        return variables

    def _is_role_default(self, name: str) -> bool:
        role = self._task._role
        if not role:
            return False
        defaults = role.get_default_vars()
        if name not in defaults or self._task_vars[name] is not defaults[name]:
            return False
        # A false or a null of the user's is the same object as the default's.
        set_by_user = (
            self._task_vars["hostvars"].raw_get(self.host),
            self._task.get_play().get_vars(),
            self._task.get_vars(),
            role.get_role_params(),
        )
        return not any(name in variables for variables in set_by_user)
