# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Values on their way between Ansible's templating and our plain Python."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from datetime import date
from functools import cache
from importlib import import_module
from typing import Any

from ansible.errors import AnsibleError

from ...module_utils._base import times
from ...module_utils._base.errors import CdsError
from .command_line import short_path

try:
    _Origin: Any = import_module("ansible._internal._datatag._tags").Origin
except (ImportError, AttributeError):  # Before ansible-core 2.19, a value has the attribute ansible_pos instead.
    _Origin = None


def plain(value: object) -> Any:
    """The value as a module process would get it: JSON's types, with vaulted strings opened."""
    return json.loads(json.dumps(_as_json_types(value)))


def texts_in(written: object) -> Iterator[str]:
    """Every string in a value. No template is run, and Vault text stays shut."""
    if isinstance(written, str):
        yield written
    elif isinstance(written, Mapping):
        yield from texts_in([*written, *written.values()])
    elif isinstance(written, (list, tuple, Set)):
        for item in written:
            yield from texts_in(item)


def needs_templating(written: object) -> bool:
    """Most values are plain, and Ansible's templating takes long to find that out."""
    if isinstance(written, dict):
        return any(map(needs_templating, (*written, *written.values())))
    if isinstance(written, list):
        return any(map(needs_templating, written))
    if isinstance(written, str):
        return "{" in written or written.startswith(("#jinja2", "__omit_place_holder__"))
    return not isinstance(written, (int, float, date, type(None)))


def means_the_same(one: object, other: object) -> bool:
    """Whether they came as YAML or as JSON, in which a date is text."""
    try:
        return one is other or bool(_meaning(plain(one)) == _meaning(plain(other)))
    except AnsibleError:  # Vault cannot open one of them.
        return False


def location_of(written: object) -> str | None:
    """file:line, as far as Ansible knows them."""
    try:
        origin = _Origin.get_tag(written)
        path, line = origin.path, origin.line_num
    except AttributeError:
        path, line, *_column = getattr(written, "ansible_pos", (None, None))
    file = _file_name(path) if path else None
    return f"{file}:{line}" if file and line else file


@cache
def _file_name(path: str) -> str | None:
    """An inventory script has no lines that hold variables."""
    with suppress(OSError), open(path, "rb") as file:
        if not (os.access(path, os.X_OK) and file.read(2) == b"#!"):
            return str(short_path(path))
    return None


def _meaning(value: Any) -> object:
    if isinstance(value, dict):
        return {key: _meaning(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_meaning, value))
    with suppress(CdsError):
        return times.parse(value, "")
    return value


def _as_json_types(value: object) -> object:
    # Ansible's containers run their templates as they are iterated, which the JSON encoder would skip.
    if isinstance(value, Mapping):
        return {str(key): _as_json_types(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, Set)):
        return [_as_json_types(item) for item in value]
    if value is None or isinstance(value, (str, int, float)):
        return value
    return value.isoformat() if isinstance(value, date) else str(value)
