# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Puts a message in this user's terms: the names that they typed, and the files that they typed them in."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

# Messages put an option between backticks. What stands in double quotes is somebody's name, and stays as it is.
_OPTION = re.compile(r'"[^"]*"|`([a-z_]+)`')
_VARIABLE = re.compile(r'"[^"]*"|\b(\w+_\w+)(\[\d+\])?(\.entries\[\d+\])?')


@dataclass(frozen=True)
class Wording:
    names: Mapping[str, str] = field(default_factory=dict)  # the variable that stands for each option
    locations: Mapping[str, str] = field(default_factory=dict)  # file:line of variables and items, such as name[0]

    def apply(self, message: str) -> str:
        """Doing it twice changes nothing."""
        message = self.rename(message)
        found = (self.location_of(match[0]) for match in _VARIABLE.finditer(message) if match[1])
        missing = [location for location in dict.fromkeys(found) if location and location not in message]
        return f"{message} See {', '.join(missing)}." if missing else message

    def rename(self, message: str) -> str:
        return _OPTION.sub(lambda match: self.names.get(match[1], match[1]) if match[1] else match[0], message)

    def location_of(self, path: str) -> str | None:
        """An item that has no line of its own, as in a template's result, gets that of what holds it."""
        paths = (path, path.partition(".")[0], path.partition("[")[0])
        return next((self.locations[it] for it in paths if it in self.locations), None)
