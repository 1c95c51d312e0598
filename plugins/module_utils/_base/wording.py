# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The way out for every message: with no secret, in the names that this user typed, and with their files.

Ansible's own masking knows only the task's options, and rewrites every string in a result: a secret such as "read"
would ruin `previous`. So prose and foreign documents are masked here, and the data that we build is left whole.
"""

from __future__ import annotations

import html
import json
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, quote_plus

from .messages import Message, Place
from .text import as_guid, printable

SECRET_VARIABLES = {"client_secret": "CDS_CLIENT_SECRET", "token": "CDS_TOKEN"}  # by option
# The option that carries them from a task's `environment`, which Ansible would print in a module's command line.
SECRET_ENVIRONMENT = "_secret_environment"
MASK = "********"
_SHORTEST_DISTINCTIVE = 8


class Secrets:
    def __init__(self) -> None:
        self._spellings: list[str] = []

    def add(self, *values: object) -> None:
        for secret in (str(value).strip() for value in values if value):
            raw = secret.encode(errors="backslashreplace")
            echoes = (secret, quote(raw, safe=""), quote_plus(raw), json.dumps(secret)[1:-1], html.escape(secret))
            # Longest first, so that a secret inside another leaves no remainder.
            self._spellings = sorted({*self._spellings, *echoes, printable(secret)} - {""}, key=len, reverse=True)

    def hide(self, text: str) -> str:
        for spelling in self._spellings:
            if len(spelling) >= _SHORTEST_DISTINCTIVE:
                text = text.replace(spelling, MASK)
            elif spelling in text:
                # A short one is also part of ordinary words and ids, which give nothing away.
                text = re.sub(rf"(?<!\w){re.escape(spelling)}(?!\w)", MASK, text)
        return text

    def hide_in(self, value: Any) -> Any:
        """Mask every string of a document. An id is masked only if the whole of it is a secret."""
        if isinstance(value, dict):
            return {self.hide_in(key): self.hide_in(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.hide_in(item) for item in value]
        if guid := as_guid(value):
            return MASK if guid in map(as_guid, self._spellings) else value
        return self.hide(value) if isinstance(value, str) else value

    def are_in(self, value: Any) -> bool:
        """YAML may have read a secret as a number."""
        as_text = json.loads(json.dumps(value), parse_int=str, parse_float=str)
        return bool(self.hide_in(as_text) != as_text)


def secrets_in(params: Mapping[str, Any]) -> Secrets:
    secrets = Secrets()
    secrets.add(*map(params.get, SECRET_VARIABLES), *map(os.environ.get, SECRET_VARIABLES.values()))
    user_info, _at, _host = str(params.get("url")).rpartition("@")
    secrets.add(user_info.partition("//")[2])
    if (path := str(params.get("settings_file"))).lstrip("\ufeff \n").startswith("{"):
        secrets.add(path)  # It is the file's content, given by mistake.
    return secrets


# What stands in double quotes is somebody's name, and stays as it is.
_OPTION = re.compile(r'"[^"]*"|`([a-z_]+)`')


@dataclass(frozen=True)
class Wording:
    variables: Mapping[str, Place] = field(default_factory=dict)  # the one that stands for each option
    secrets: Secrets = field(default_factory=Secrets)

    def say(self, message: Message) -> str:
        options = [self.variables[name] for name in _OPTION.findall(message.text) if name in self.variables]
        locations = ", ".join(dict.fromkeys(place.location for place in (*message.places, *options) if place.location))
        text = self.phrase(message.text)
        return f"{text} See {locations}." if locations else text

    def say_all(self, messages: Iterable[Message]) -> list[Message]:
        """Each of them once."""
        return list(dict.fromkeys(Message(message.level, self.say(message)) for message in messages))

    def phrase(self, text: str) -> str:
        """For a part of a sentence, which can name no file."""
        return _OPTION.sub(self._variable, self.secrets.hide(text))

    def _variable(self, match: re.Match[str]) -> str:
        option = match[1]
        return str(self.variables.get(option, option)) if option else match[0]
