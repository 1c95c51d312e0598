# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""One host name that the inventory gives two tenants. Ansible merges the two, and the last one wins in silence."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import yaml
from ansible.module_utils.common.yaml import SafeLoader

from ...module_utils._base.grouping import grouped
from ...module_utils._base.messages import Message, Place
from ...module_utils._base.names import as_guid
from ...module_utils._base.text import quoted
from .._ansible import command_line
from .._ansible.inventory import Inventory
from .._ansible.locations import is_script
from .._ansible.sources import is_in_inventory
from .._ansible.values import meaning
from .specs import TENANT
from .variables import Variables

_MERGE_KEY = "<<"


class TenantOfHost(NamedTuple):
    """One line of an inventory file that names a host's tenant."""

    host: str
    variable: str
    value: str
    file: str
    line: int


def tenants_in_files(inventory: Inventory) -> Iterator[TenantOfHost]:
    """Ansible keeps no trace of a host that one mapping has twice, so the files are read once more."""
    for path in inventory.source_files:
        if os.path.isfile(path) and not is_script(path):
            content = inventory.content_of(Path(path)) or b""
            if any(name.encode() in content for name in TENANT):
                yield from _in_file(content, command_line.short_path(path))


def doubled_hosts(found: Iterable[TenantOfHost], *, is_thorough: bool) -> dict[str, list[Message]]:
    """The messages for each such host.

    Only with `is_thorough` is there one for what may be meant: a later source that replaces an earlier one's tenant,
    or a template that may give the same tenant as the other line.
    """
    errors: dict[str, list[Message]] = {}
    by_setting = grouped(((item.host, item.variable, is_thorough or item.file), item) for item in found)
    for (host, variable, _file), items in by_setting.items():
        values = {as_guid(item.value) or item.value for item in items}
        places = [Place(variable, f"{item.file}:{item.line}") for item in items]
        if sum(not value.startswith("$ANSIBLE_VAULT") and "{{" not in value for value in values) > 1:
            errors.setdefault(host, []).append(_error(host, variable, places))
        elif is_thorough and len(values) > 1:
            text = f"The inventory sets {variable} twice for {quoted(host)}, and the two may be different tenants."
            errors.setdefault(host, []).append(Message.doubt(f"{text} Keep one of them.", *places))
    return errors


def in_rival_groups(variables: Variables) -> Iterator[Message]:
    """Of two groups of which neither contains the other, the name that sorts later wins."""
    for variable in TENANT:
        definitions = [known for known in variables.definitions(variable) if is_in_inventory(known.set_in)]
        for one, other in combinations(definitions, 2):
            is_overridden = any({one.set_in.name, other.set_in.name} <= known.set_in.wider for known in definitions)
            are_rivals = one.set_in != other.set_in and one.set_in.name not in other.set_in.wider
            if are_rivals and not is_overridden and _as_tenant(one.value) != _as_tenant(other.value):
                yield _error(variables.host_name, variable, [one.place, other.place])


def _as_tenant(written: object) -> object:
    return as_guid(written) or meaning(written)


def _error(host: str, variable: str, places: list[Place]) -> Message:
    return Message.error(
        f"The inventory gives the host {quoted(host)} two different values of {variable}, and Ansible keeps only one. "
        "Give each tenant a host name of its own.",
        *places,
    )


def _in_file(content: bytes, file: str) -> list[TenantOfHost]:
    with suppress(yaml.YAMLError, RecursionError):
        root = yaml.compose(content, SafeLoader)
        if isinstance(root, yaml.MappingNode):
            return list(_in_yaml_groups(root, file))
    return list(_in_ini(content.decode(errors="replace"), file))


def _in_yaml_groups(groups: yaml.Node, file: str) -> Iterator[TenantOfHost]:
    for _name, group in _items(groups):
        for key, content in _items(group):
            if key == "children":
                yield from _in_yaml_groups(content, file)
            elif key == "hosts":
                yield from _in_yaml_hosts(content, file)


def _in_yaml_hosts(hosts: yaml.Node, file: str) -> Iterator[TenantOfHost]:
    for host, variables in _items(hosts):
        for name, value in dict(_items(variables)).items():
            if name in TENANT and isinstance(value, yaml.ScalarNode):
                yield TenantOfHost(host, name, value.value, file, value.start_mark.line + 1)


def _items(node: yaml.Node) -> list[tuple[str, yaml.Node]]:
    """Each item of a mapping, also one whose key comes twice, and those that << adds."""
    if not isinstance(node, yaml.MappingNode):
        return []
    own = [(str(key.value), value) for key, value in node.value if key.value != _MERGE_KEY]
    merged: dict[str, yaml.Node] = {}
    for key, value in node.value:
        if key.value == _MERGE_KEY:
            for mapping in reversed(value.value if isinstance(value, yaml.SequenceNode) else [value]):
                merged.update(_items(mapping))
    replaced = dict(own)
    return [*((key, value) for key, value in merged.items() if key not in replaced), *own]


def _in_ini(text: str, file: str) -> Iterator[TenantOfHost]:
    lists_hosts = True
    for number, line in enumerate(text.splitlines(), start=1):
        line = line.strip()
        if line.startswith("["):
            lists_hosts = ":" not in line.partition("]")[0]
        elif lists_hosts and not line.startswith(";"):
            with suppress(ValueError):  # An empty line, or one that Ansible reports as broken.
                host, *assignments = shlex.split(line, comments=True)
                for name, _equals, value in (assignment.partition("=") for assignment in assignments):
                    if name in TENANT:
                        yield TenantOfHost(host, name, value, file, number)
