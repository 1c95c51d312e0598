"""The base of the private actions that the playbooks are made of."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

from ansible.plugins.action import ActionBase

from ...module_utils._base.errors import CdsError
from ...module_utils._tasks.task import Result
from .values import plain, untemplated


class PlaybookStep(ActionBase):
    """Runs on the controller, where relative paths start where the user typed the command."""

    _requires_connection = False

    def run(self, tmp: str | None = None, task_vars: dict[str, Any] | None = None) -> Result:
        super().run(tmp, task_vars)
        try:
            return untemplated(self.step(plain(self._task.args), task_vars or {}))
        except CdsError as error:
            return untemplated({"failed": True, "msg": str(error)})

    @abstractmethod
    def step(self, args: dict[str, Any], task_vars: dict[str, Any]) -> Result: ...
