# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Messages put an option between backticks, so that it can be shown under the name that this user typed."""

from __future__ import annotations

import re
from collections.abc import Mapping

_MARKED = re.compile(r'"[^"]*"|`([a-z_]+)`')  # What stands in quotes is somebody's name, and stays as it is.


def as_typed(message: str, names: Mapping[str, str] | None = None) -> str:
    return _MARKED.sub(lambda found: (names or {}).get(found[1], found[1]) if found[1] else found[0], message)
