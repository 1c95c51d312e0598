"""Values on their way between Ansible's templating and our plain Python."""

from __future__ import annotations

import json
from collections.abc import Mapping, Set
from datetime import date
from typing import Any

from ansible.utils.unsafe_proxy import wrap_var


def plain(value: object) -> Any:
    """The value as a module process would get it: JSON's types, with vaulted strings opened."""
    return json.loads(json.dumps(value, default=_to_json))


def untemplated(result: dict[str, Any]) -> dict[str, Any]:
    """Before ansible-core 2.19, a name such as {{ x }} in an action's result would be run as a template."""
    return dict(wrap_var(result))


def _to_json(value: object) -> object:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Set):
        return list(value)
    return value.isoformat() if isinstance(value, date) else str(value)
