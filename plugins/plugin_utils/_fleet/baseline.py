"""The role's variables as layers of entries, in their order of precedence."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import quoted
from ...module_utils._model.roles import ADMINISTRATOR, BUILT_IN, CONTRIBUTOR, MEMBER
from ...module_utils._planning.entries import ORIGIN

PREFIX = "softwaremanagement_"

# A built-in role that a preset does not name loses its allow entry.
_PRESETS: dict[str, dict[str, str]] = {
    "none": {},
    "standard": {ADMINISTRATOR: "all", CONTRIBUTOR: "read, write", MEMBER: "read"},
    "read_only": {ADMINISTRATOR: "all", CONTRIBUTOR: "read", MEMBER: "read"},
    "admins_only": {ADMINISTRATOR: "all"},
}
LISTS = {
    "viewers": {"rights": "read"},
    "editors": {"rights": "read, write"},
    "maintainers": {"rights": "read, write, delete"},
    "admins": {"rights": "all"},
    "denied": {"rights": "all", "access": "deny"},
}
VARIABLES = ("preset", *LISTS, "entries", "overrides")


def as_overrides(baseline: Mapping[str, Any]) -> list[Any]:
    """Only the module can tell that two spellings mean one role, so it is left to apply the precedence."""
    if (preset := _PRESETS.get(str(baseline["preset"]))) is None:
        raise CdsError(f"{PREFIX}preset must be one of {', '.join(_PRESETS)}, not {quoted(baseline['preset'])}.")
    preset_entries = [
        {
            "role": role,
            ORIGIN: f"{PREFIX}preset",
            **({"rights": preset[role]} if role in preset else {"state": "absent"}),
        }
        for role in BUILT_IN.values()
        if preset
    ]
    list_entries = [
        {"role": role, ORIGIN: f"{PREFIX}{name}[{index}]", **grant}
        for name, grant in LISTS.items()
        for index, role in enumerate(_as_list(baseline[name]))
    ]
    layers = (preset_entries, list_entries, _with_origins(baseline, "entries"))
    return [
        *({"namespaces": "*", "entries": layer} for layer in layers if layer),
        *_with_origins(baseline, "overrides"),
    ]


def _with_origins(baseline: Mapping[str, Any], name: str) -> list[Any]:
    return [
        {**item, ORIGIN: f"{PREFIX}{name}[{index}]"} if isinstance(item, dict) else item
        for index, item in enumerate(_as_list(baseline[name]))
    ]


def _as_list(value: object) -> list[Any]:
    """A lone name is one name, commas and all."""
    return value if isinstance(value, list) else [] if value in (None, "") else [value]
