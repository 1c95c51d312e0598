"""A tenant's ACLs as the role's variables, in YAML that a person would keep."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import yaml

from ...module_utils._base.errors import CdsError
from ...module_utils._base.limits import MAX_ENTRIES
from ...module_utils._base.text import printable, quoted
from ...module_utils._model.selectors import literal
from .baseline import LISTS, PREFIX

_Entry = dict[str, Any]


def to_yaml(tenant_id: str, acls: Mapping[str, list[_Entry]], inactive: list[str]) -> str:
    """`acls` maps each namespace's id to its entries. What all of them share is written once."""
    if not acls:
        raise CdsError("There is no namespace to export. Check softwaremanagement_exclude_namespaces.")
    if empty := [quoted(namespace_id) for namespace_id, entries in acls.items() if not entries]:
        raise CdsError(
            f"The ACL of {', '.join(empty)} is empty, which no baseline may enforce. "
            "Add it to softwaremanagement_exclude_namespaces."
        )
    shared = [entry for entry in next(iter(acls.values())) if all(entry in entries for entries in acls.values())]
    overrides: dict[str, dict[str, list[Any]]] = {}
    for namespace_id, entries in acls.items():
        if own := [_tidy(entry) for entry in entries if entry not in shared]:
            overrides.setdefault(repr(own), {"namespaces": [], "entries": own})["namespaces"].append(
                literal(namespace_id)
            )
    if len(shared) + sum(len(override["entries"]) for override in overrides.values()) > MAX_ENTRIES:
        raise CdsError(
            f"The export would hold more than the limit of {MAX_ENTRIES:,} entries, so it could not be enforced. "
            "Divide the namespaces between two inventory hosts."
        )

    state = {
        "namespaces": [literal(namespace_id) for namespace_id in acls],
        "exclusive": True,
        "entries": [_tidy(entry) for entry in shared],
        "overrides": list(overrides.values()),
    }
    neutral = {"exclude_namespaces": [], "preset": "none", **{name: [] for name in LISTS}}
    left_out = f"# Left out as not Active: {printable(', '.join(inactive))}.\n" if inactive else ""
    return (
        f"---\n# The software management ACLs of tenant {printable(tenant_id)}.\n{left_out}{_dump(state)}"
        f"\n# These keep a group's baseline from mixing with the state above.\n{_dump(neutral)}"
    )


def _tidy(entry: _Entry) -> _Entry:
    keys = ("role", "user", "client", "tenant_id", "access", "rights")
    return {key: entry[key] for key in keys if key in entry and (key, entry[key]) != ("access", "allow")}


def _dump(variables: Mapping[str, Any]) -> str:
    named = {PREFIX + name: value for name, value in variables.items()}
    return yaml.dump(named, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=sys.maxsize)


class _Dumper(yaml.SafeDumper):
    """One line an entry, lists indented as yamllint likes them, and names that stay text."""

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, indentless=False)

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_data(self, data: Any) -> yaml.Node:
        if isinstance(data, str):
            is_template = "{" in data or data.startswith("#jinja2")
            style = '"' if is_template or not data.isprintable() else None
            return self.represent_scalar("!unsafe" if is_template else "tag:yaml.org,2002:str", data, style)
        node = super().represent_data(data)
        if isinstance(node, yaml.MappingNode):
            node.flow_style = "rights" in data
        elif isinstance(node, yaml.SequenceNode):
            node.flow_style = not data
        return node
