# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

from __future__ import annotations

from typing import Any

from ..module_utils._tasks.task import Result
from ..modules._step import _MODULE
from ..plugin_utils._ansible.controller import ControllerAction
from ..plugin_utils._ansible.stage import Stage
from ..plugin_utils._fleet.frame import Frame


class ActionModule(ControllerAction):
    module = _MODULE

    def act(self, args: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        return Frame(Stage(self, task_vars)).run(args["phase"])
