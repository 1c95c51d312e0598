# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Reading JSON and users' files within the limits."""

from __future__ import annotations

import gzip
import json
import os
import re
import zlib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from .errors import CdsError
from .limits import MAX_DEPTH, MAX_MEBIBYTES
from .names import fold

# Strings come first, so that the // of a URL is no comment. Closing marks are optional, so that
# a broken file is scanned once instead of once for each opening mark.
_STRING = r'("[^"\\]*(?:\\.[^"\\]*)*"?)'
_COMMENT = re.compile(_STRING + r"|(?://|#)[^\n]*|/\*.*?(?:\*/|\Z)|[^\S\n ]", re.DOTALL)
_TRAILING_COMMA = re.compile(_STRING + r"|,(?=\s*[}\]])", re.DOTALL)
_MEBIBYTE = 2**20


def parse(text: str | bytes, what: str) -> Any:
    """The value of a JSON text. No error quotes the text, which may hold a secret."""
    too_deep = CdsError(f"{what} is nested deeper than the limit of {MAX_DEPTH} levels.")
    try:
        value = json.loads(text, object_pairs_hook=lambda pairs: _without_clashes(pairs, what))
    except json.JSONDecodeError as error:
        cause = f"{error.msg.removesuffix(' at')} at line {error.lineno}, column {error.colno}"
        raise CdsError(f"{what} is not valid JSON: {cause}.") from None
    except ValueError:
        raise CdsError(f"{what} is not valid JSON.") from None
    except RecursionError:
        raise too_deep from None
    if _is_too_deep(value):
        raise too_deep
    return value


def read_text(path: str, what: str, mebibytes: int = MAX_MEBIBYTES) -> str:
    """A file's text, in whichever encoding and line ending an editor saved it."""
    too_large = CdsError(f"{what} is larger than the limit of {mebibytes} MiB. Check the path.")
    try:
        if os.path.getsize(path) > mebibytes * _MEBIBYTE:
            raise too_large
        # A pipe has no size to go by, so one part more than the limit is read.
        parts = _read_parts(path, mebibytes + 1)
    except (OSError, ValueError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        to_check = "its owner and mode" if isinstance(error, PermissionError) else "the path"
        raise CdsError(f"{what} cannot be read: {cause}. Check {to_check}.") from None
    if sum(map(len, parts)) > mebibytes * _MEBIBYTE:
        raise too_large
    data = b"".join(parts)
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")  # What Windows editors call ANSI.
    if "\r" in text:  # Far quicker than letting the pattern find none.
        text = re.sub(r"\r+\n?", "\n", text)
    return text.lstrip("\ufeff").rstrip("\x1a")


def read_object(path: str, what: str, mebibytes: int = MAX_MEBIBYTES) -> dict[str, Any]:
    """A JSON object from a file, with the comments and trailing commas that .NET allows."""
    text = read_text(path, what, mebibytes)
    with suppress(CdsError):  # Most files are plain JSON, and looking for comments is slow.
        value = parse(text, what)
        if isinstance(value, dict):
            return value
    if text.startswith("$ANSIBLE_VAULT"):
        raise CdsError(f"{what} is encrypted with Ansible Vault. Decrypt it, or keep its values in vaulted variables.")
    for pattern in (_COMMENT, _TRAILING_COMMA):
        text = pattern.sub(_blanked_unless_string, text)
    if not text.strip():
        raise CdsError(f"{what} is empty. Check the path.")
    value = parse(text, what)
    if not isinstance(value, dict):
        raise CdsError(f"{what} must hold a JSON object, between {{ and }}.")
    return value


def enum_number(value: object, words: Sequence[str]) -> int | None:
    """An enum that came as a number or a word, or was left out as the default. None if unknown."""
    text = "0" if value is None else fold(str(value))
    for number, word in enumerate(words):
        if text in (str(number), word.lower()):
            return number
    return None


def _is_too_deep(value: object) -> bool:
    level = [value]
    for _depth in range(MAX_DEPTH + 1):
        containers = [item for item in level if isinstance(item, (dict, list))]
        if not containers:
            return False
        level = []
        for container in containers:
            level.extend(container.values() if isinstance(container, dict) else container)
    return True


def _read_parts(path: str, most_parts: int) -> list[bytes]:
    """Reads a mebibyte at a time, since Python would set the whole limit aside at once."""
    parts: list[bytes] = []
    with gzip.open(path) if path.endswith(".gz") else open(path, "rb") as file:
        while len(parts) < most_parts:
            part = file.read(_MEBIBYTE)
            if not part:
                break
            parts.append(part)
    return parts


def _blanked_unless_string(match: re.Match[str]) -> str:
    """Blanks keep the lines and columns of an error true."""
    if string := match[1]:
        return string
    return re.sub(r"[^\n]", " ", match[0])


def _without_clashes(pairs: list[tuple[str, Any]], what: str) -> dict[str, Any]:
    merged = dict(pairs)
    if len(merged) < len(pairs) and any(merged[key] != value for key, value in pairs):
        raise CdsError(f"{what} gives one key twice, with different values. Keep one of them.")
    return merged
