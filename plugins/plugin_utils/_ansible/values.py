# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Values on their way between Ansible's templating and our plain Python."""

from __future__ import annotations

import json
from collections.abc import Mapping, Set
from datetime import date
from typing import Any


def plain(value: object) -> Any:
    """The value as a module process would get it: JSON's types, with vaulted strings opened."""
    return json.loads(json.dumps(_as_json_types(value)))


def _as_json_types(value: object) -> object:
    # Ansible's containers run their templates as they are iterated, which the JSON encoder would skip.
    if isinstance(value, Mapping):
        return {str(key): _as_json_types(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, Set)):
        return [_as_json_types(item) for item in value]
    if value is None or isinstance(value, (str, int, float)):
        return value
    return value.isoformat() if isinstance(value, date) else str(value)
