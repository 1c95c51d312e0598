# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A host's variables as a Baseline: layers in their order of precedence, and rules."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ...module_utils._base.messages import CdsError, Place, collecting
from ...module_utils._base.text import fold, quoted
from ...module_utils._base.wording import secrets_in
from ...module_utils._model.roles import ADMINISTRATOR, BUILT_IN, CONTRIBUTOR, MEMBER
from ...module_utils._planning.baseline import Baseline, Layer, Precedence
from ...module_utils._planning.parsing import Parser, numbered
from .._ansible.inventory import Inventory
from .._ansible.variables import OMITTED, means_the_same
from .specs import EXCEPTIONS, PREFIX, ROLE_SPECS, RULES
from .variable_warnings import concerns_about
from .variables import Variables

# A built-in role that a preset does not name loses its allow entry.
PRESETS: dict[str, dict[str, str]] = {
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


def read_baseline(variables: Variables, inventory: Inventory, options: Mapping[str, Any]) -> Baseline:
    """With all that there is to say about the host's variables."""
    baseline = parse_baseline(variables, options)
    messages = [*baseline.messages, *concerns_about(variables, inventory, ROLE_SPECS)]
    return replace(baseline, messages=messages, is_pinned=_is_pinned(variables, inventory))


def read_rules(variables: Variables, inventory: Inventory, options: Mapping[str, Any]) -> Baseline:
    """For the playbooks that the rest of the baseline must not disturb."""
    baseline = _with_rules([], variables, Parser(secrets_in(options)), {})
    return replace(baseline, messages=[*baseline.messages, *concerns_about(variables, inventory, RULES)])


def parse_baseline(variables: Variables, options: Mapping[str, Any]) -> Baseline:
    """`options` are the task's: `exclusive`, and what module_defaults may add."""
    parser = Parser(secrets_in(options), options.get("state", "present"))
    preset: list[tuple[Place, Any]] = []
    with collecting(parser.errors, place := variables.place(f"{PREFIX}preset")):
        preset = [(place, entry) for entry in _preset_entries(variables.get(place.path))]
    listed = [
        (place, {"role": role, **grant})
        for name, grant in ROLE_LISTS.items()
        for place, role in _items(variables, name, parser)
    ]
    general = {
        Precedence.PRESET: preset,
        Precedence.LISTS: listed,
        Precedence.ENTRIES: _items(variables, "entries", parser),
    }
    layers = [Layer(Place(rank.name.lower()), rank, parser.entries(items)) for rank, items in general.items()]
    layers += _labelled_layers(variables, f"{PREFIX}overrides", parser)
    layers += _labelled_layers(variables, EXCEPTIONS, parser)
    return _with_rules(layers, variables, parser, options)


def _is_pinned(variables: Variables, inventory: Inventory) -> bool:
    """An export of version 1.0 has no switch for that. It only empties the host's lists."""
    host, entries = variables.host, f"{PREFIX}entries"
    lists = (host.given[PREFIX + name] if host.is_set(PREFIX + name) else None for name in ROLE_LISTS)
    has_empty_lists = all(isinstance(it, list) and not it for it in lists)
    is_old_export = has_empty_lists and inventory.is_set_on_host(variables.host_name, entries)
    return is_old_export or not variables.get(f"{PREFIX}join_labelled")


def _with_rules(layers: list[Layer], variables: Variables, parser: Parser, options: Mapping[str, Any]) -> Baseline:
    rules, optional_roles = (
        [*numbered(Place(name), options.get(name) or []), *_items(variables, name, parser)]
        for name in ("rules", "optional_roles")
    )
    return parser.baseline(layers, rules, optional_roles, options)


def _items(variables: Variables, name: str, parser: Parser) -> list[tuple[Place, Any]]:
    items = []
    for variable in variables.names_of(PREFIX + name):
        with collecting(parser.errors):
            items += variables.items(variable)
    return items


def _labelled_layers(variables: Variables, name: str, parser: Parser) -> Iterator[Layer]:
    """Where several variables hold layers, each layer knows the host or group that it comes from."""
    by_variable: dict[str, list[Layer]] = {}
    for variable in variables.names_of(name):
        with collecting(parser.errors):
            if name == EXCEPTIONS:
                own = [(place, item) for place, item, _hosts in variables.exceptions(variable) if item is not OMITTED]
                layers = parser.layers(own, Precedence.EXCEPTION)
            else:
                layers = parser.layers(variables.items(variable), Precedence.OVERRIDE)
            by_variable |= {variable: layers} if layers else {}
    for variable, layers in by_variable.items():
        found = variables.definitions(variable) if len(by_variable) > 1 else []
        # Otherwise a play or a role has set it.
        set_in = found[-1].set_in if found and means_the_same(found[-1].value, variables.host.given[variable]) else None
        yield from (replace(layer, set_in=set_in) for layer in layers)


def _preset_entries(typed: object) -> list[dict[str, str]]:
    if (preset := PRESETS.get(fold(str(typed)).replace("-", "_").replace(" ", "_"))) is None:
        raise CdsError(f"{PREFIX}preset must be one of {', '.join(PRESETS)}, not {quoted(typed)}.")
    return [
        {"role": role, **({"rights": preset[role]} if role in preset else {"state": "absent"})}
        for role in BUILT_IN.values()
        if preset
    ]
