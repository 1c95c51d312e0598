# Copyright (c) 2026 The cds.access contributors
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
name: _role_options
short_description: Turn the role's variables into module options (private)
description:
  - A part of the collection's own role. It may change in any release, so do not use it.
author:
  - The cds.access contributors (!UNKNOWN)
options:
  _terms:
    description: V(connection) or V(overrides).
    type: list
    elements: str
    required: true
"""

RETURN = r"""
_list:
  description: One mapping of the connection options that are set, or the overrides that make up the baseline.
  type: list
  elements: dict
"""

from collections.abc import Iterable
from typing import Any

from ansible.plugins.lookup import LookupBase

from ..module_utils._tasks.options import CONNECTION_OPTIONS
from ..plugin_utils._ansible.values import plain
from ..plugin_utils._fleet.baseline import PREFIX, VARIABLES, as_overrides


class LookupModule(LookupBase):
    def run(self, terms: list[str], variables: Any = None, **kwargs: Any) -> list[Any]:
        def read(prefix: str, names: Iterable[str]) -> dict[str, Any]:
            # Unlike default(omit), this fails on a mistyped reference instead of falling back on another tenant.
            templar: Any = self._templar
            return {
                name: plain(templar.template(variables[prefix + name])) for name in names if prefix + name in variables
            }

        if terms == ["connection"]:
            return [read("cds_", CONNECTION_OPTIONS)]
        return as_overrides(read(PREFIX, VARIABLES))
