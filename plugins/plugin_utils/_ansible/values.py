"""Values on their way between Ansible's templating and our plain Python."""

from __future__ import annotations

import json
from collections.abc import Mapping, Set
from datetime import date
from typing import Any

from ansible import template
from ansible.utils.unsafe_proxy import wrap_var

# Since ansible-core 2.19 a string is no template unless it is marked as one.
_TEMPLATES_NEED_TRUST = hasattr(template, "trust_as_template")


def plain(value: object) -> Any:
    """The value as a module process would get it: JSON's types, with vaulted strings opened."""
    return json.loads(json.dumps(_as_json_types(value)))


def untemplated(result: dict[str, Any]) -> dict[str, Any]:
    """Keep a name such as {{ x }} in an action's result from being run as a template."""
    return result if _TEMPLATES_NEED_TRUST else dict(wrap_var(result))


def _as_json_types(value: object) -> object:
    # Ansible's containers run their templates as they are iterated, which the JSON encoder would skip.
    if isinstance(value, Mapping):
        return {str(key): _as_json_types(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, Set)):
        return [_as_json_types(item) for item in value]
    if value is None or isinstance(value, (str, int, float)):
        return value
    return value.isoformat() if isinstance(value, date) else str(value)
