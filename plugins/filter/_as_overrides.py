from __future__ import annotations

DOCUMENTATION = r"""
name: _as_overrides
short_description: Turn the role's variables into overrides (private)
description:
  - A part of the collection's own role. It may change in any release, so do not use it.
author:
  - The cds.access contributors (!UNKNOWN)
options:
  _input:
    description: The role's variables, without their prefix.
    type: dict
    required: true
"""

RETURN = r"""
_value:
  description: The overrides for M(cds.access.softwaremanagement_acl).
  type: list
  elements: dict
"""

from collections.abc import Callable
from typing import Any

from ..plugin_utils._baseline import as_overrides
from ..plugin_utils._values import plain


class FilterModule:
    def filters(self) -> dict[str, Callable[[object], list[Any]]]:
        return {"_as_overrides": lambda baseline: as_overrides(plain(baseline))}
