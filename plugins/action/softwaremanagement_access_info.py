from __future__ import annotations

from ..modules.softwaremanagement_access_info import _MODULE
from ..plugin_utils._ansible.controller import ControllerAction


class ActionModule(ControllerAction):
    module = _MODULE
