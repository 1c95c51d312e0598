# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

from __future__ import annotations

from typing import Any

from ..module_utils._tasks.options import FLEET
from ..module_utils._tasks.task import Result
from ..modules.softwaremanagement_acl import _MODULE
from ..plugin_utils._ansible.controller import ControllerAction
from ..plugin_utils._ansible.stage import Stage
from ..plugin_utils._fleet.role import run_role


class ActionModule(ControllerAction):
    module = _MODULE

    def act(self, args: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        if args.get(FLEET) == {"is_role": True}:
            return run_role(Stage(self, task_vars), args)
        return self.call_module(args, task_vars)
