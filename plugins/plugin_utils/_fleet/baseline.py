# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The role's variables as layers of entries, in their order of precedence."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ansible.module_utils.parsing.convert_bool import boolean

from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import fold, quoted
from ...module_utils._model.roles import ADMINISTRATOR, BUILT_IN, CONTRIBUTOR, MEMBER
from ...module_utils._planning.entries import KEEPS_DENIES, ORIGIN
from .specs import CONNECTION, PREFIX, SAFEGUARDS, SCOPE
from .variables import Variables

# A built-in role that a preset does not name loses its allow entry.
_PRESETS: dict[str, dict[str, str]] = {
    "none": {},
    "standard": {ADMINISTRATOR: "all", CONTRIBUTOR: "read, write", MEMBER: "read"},
    "read_only": {ADMINISTRATOR: "all", CONTRIBUTOR: "read", MEMBER: "read"},
    "admins_only": {ADMINISTRATOR: "all"},
}
ROLE_LISTS = {
    "viewers": {"rights": "read"},
    "editors": {"rights": "read, write"},
    "maintainers": {"rights": "read, write, delete"},
    "admins": {"rights": "all"},
    "denied": {"rights": "all", "access": "deny"},
}
_SWITCHES = tuple(PREFIX + option for option in ("exclusive", "strict", "impact"))


def baseline_options(variables: Variables) -> dict[str, Any]:
    """Only the module can tell that two spellings mean one role, so it is left to apply the precedence."""
    list_entries = [
        {"role": role, ORIGIN: place, **grant}
        for name, grant in ROLE_LISTS.items()
        for place, role in variables.items(PREFIX + name)
    ]
    layers = (
        {"entries": _preset_entries(variables.get(f"{PREFIX}preset"))},
        {"entries": list_entries},
        {"entries": _with_origins(variables, "entries"), KEEPS_DENIES: True},
    )
    overrides = [{"namespaces": "*", **layer} for layer in layers if layer["entries"]]
    return {
        **variables.options((*CONNECTION, *SCOPE, *SAFEGUARDS, *_SWITCHES)),
        "entries": [],
        "overrides": overrides + _with_origins(variables, "overrides"),
    }


def in_sentences(options: Mapping[str, Any], names: Mapping[str, str]) -> Iterator[str]:
    """The baseline as the report states it. A later sentence wins."""
    for layer in options["overrides"]:
        selectors = [layer[key] for key in ("namespaces", "namespace") if layer.get(key) not in (None, "*")]
        place = f"In {_joined(selectors, names)}: " if selectors else ""
        for entry in layer["entries"]:
            who = entry.get(
                "role", f"{'user' if 'user' in entry else 'client'} {entry.get('user', entry.get('client'))}"
            )
            is_deny, is_absent = (
                fold(str(entry.get(key))) == word for key, word in (("access", "deny"), ("state", "absent"))
            )
            verb = (("has", "is denied"), ("does not have", "is not denied"))[is_absent][is_deny]
            until = f" until {entry['expires']}" if "expires" in entry else ""
            why = f" ({entry['reason']})" if entry.get("reason") else ""
            yield f"{place}{who} {verb} {_joined(entry.get('rights', 'any right'))}{until}{why}."
    yield "Any other entry is drift." if boolean(options["exclusive"]) else "Other entries are not checked."


def _joined(value: object, names: Mapping[str, str] | None = None) -> str:
    if isinstance(value, list):
        return ", ".join(_joined(item, names) for item in value)
    return (names or {}).get(str(value).lower(), str(value))


def _preset_entries(typed: object) -> list[dict[str, str]]:
    if (preset := _PRESETS.get(fold(str(typed)).replace("-", "_").replace(" ", "_"))) is None:
        raise CdsError(f"{PREFIX}preset must be one of {', '.join(_PRESETS)}, not {quoted(typed)}.")
    return [
        {
            "role": role,
            ORIGIN: f"{PREFIX}preset",
            **({"rights": preset[role]} if role in preset else {"state": "absent"}),
        }
        for role in BUILT_IN.values()
        if preset
    ]


def _with_origins(variables: Variables, name: str) -> list[Any]:
    return [
        {**item, ORIGIN: place} if isinstance(item, dict) else item for place, item in variables.items(PREFIX + name)
    ]
