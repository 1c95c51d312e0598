# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Names as people type them, and as they are safe to show."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Generic, TypeVar, Union

from .messages import CdsError, Message

_Key = TypeVar("_Key")
_Item = TypeVar("_Item")

# YAML reads an unquoted 2024, 1.10 or no as a number or a boolean.
Name = Union[str, int, float]  # noqa: UP007 (the pylint of ansible-test rejects | here)

_GUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_BOOLEANS = {True: ("true", "yes", "on"), False: ("false", "no", "off")}
_LONGEST_QUOTE = 200
_LONG_WORD = 10  # In a shorter one, two typos make another word: auditors is not editors.
MOST_NAMES = 10


def fold(text: str) -> str:
    """The form in which letter case, outer spaces and Unicode form make no difference."""
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold()).strip()


def as_guid(value: object) -> str | None:
    text = value.strip().strip("{}").lower() if isinstance(value, str) else ""
    return text if _GUID.fullmatch(text) else None


def as_name(value: object, where: str) -> Name:
    if isinstance(value, (str, int, float)) and str(value).strip():
        return value
    raise CdsError(f"{where} must be a name or an id, not {quoted(value)}.")


def printable(text: str) -> str:
    """Spell out line breaks and control characters, so that a name cannot forge a line of output."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def quoted(value: object) -> str:
    if value is None:
        return "an empty value"
    if isinstance(value, (list, dict)):
        return "a list" if isinstance(value, list) else "a mapping"
    text = str(value)
    # Cutting it short could split a secret, which masking would then miss.
    return f'"{printable(text)}"' if len(text) <= _LONGEST_QUOTE else f"a text of {len(text):,} characters"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def grouped(pairs: Iterable[tuple[_Key, _Item]]) -> dict[_Key, list[_Item]]:
    groups: dict[_Key, list[_Item]] = {}
    for key, item in pairs:
        groups.setdefault(key, []).append(item)
    return groups


def once_with_namespaces(found: Iterable[tuple[Message, str]]) -> list[Message]:
    """From messages that have no full stop, each with the name of a namespace that it is true of."""
    return [
        replace(message, text=f"{message.text} (in {', '.join(map(quoted, names))}).")
        for message, names in grouped(found).items()
    ]


def did_you_mean(typed: object, choices: Iterable[str], shown: Mapping[str, str] | None = None) -> str:
    """A sentence, with its leading space, or nothing. `shown` holds what to suggest in place of a choice."""
    by_fold = {fold(choice): (shown or {}).get(choice, choice) for choice in choices}
    text = fold(str(typed))
    for choice in difflib.get_close_matches(text, by_fold, cutoff=0.7):
        if is_near_spelling(text, choice) or text in choice or choice in text:
            return f" Did you mean {quoted(by_fold[choice])}?"
    return ""


def nearest_or_all(typed: object, choices: Sequence[str], noun: str) -> str:
    """Something that is not found may have been renamed, so the names that exist come before any other advice."""
    alike_first = sorted(choices, key=lambda name: -difflib.SequenceMatcher(None, fold(str(typed)), fold(name)).ratio())
    listed = truncated_list(list(map(quoted, alike_first)), "the portal")
    all_of_them = f" If it was renamed, give its new name. The {noun} are {listed}." if listed else ""
    return did_you_mean(typed, choices) or all_of_them


def is_near_spelling(typed: str, word: str) -> bool:
    edits = difflib.SequenceMatcher(None, typed, word).get_opcodes()
    typos = sum(max(end - start, to - at) for kind, start, end, at, to in edits if kind != "equal")
    return typos <= (2 if len(word) >= _LONG_WORD or sorted(typed) == sorted(word) else 1)


def truncated_list(names: Sequence[str], rest_in: str, most: int = MOST_NAMES) -> str:
    more = f" and {len(names) - most:,} more in {rest_in}" if len(names) > most else ""
    return ", ".join(names[:most]) + more


class NameIndex(Generic[_Item]):
    """Finds things by a typed name. The closest spelling wins."""

    def __init__(self, named: Iterable[tuple[str, _Item]]) -> None:
        self._by_fold = grouped((fold(name), (name, item)) for name, item in named)

    def find(self, typed: Name) -> list[_Item]:
        if not isinstance(typed, str):
            return [item for key, named in self._by_fold.items() if _reads_as(key, typed) for _name, item in named]
        alike = self._by_fold.get(fold(typed), [])
        return (
            [item for name, item in alike if name == typed]
            or [item for name, item in alike if _tidy(name) == _tidy(typed)]
            or [item for _name, item in alike]
        )

    def find_alike(self, typed: Name) -> list[_Item]:
        """Every spelling that differs from the typed one only in letter case or the like."""
        if not isinstance(typed, str):
            return self.find(typed)
        return [item for _name, item in self._by_fold.get(fold(typed), [])]


def _tidy(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip()


def _reads_as(name: str, value: float) -> bool:
    """Would YAML turn this name into that value? 1.10 becomes 1.1, and 010 becomes 8."""
    if isinstance(value, bool):
        return name in _BOOLEANS[value]
    with suppress(ValueError):
        if isinstance(value, float):
            return "." in name and float(name) == value
        return (int(name, 8) if re.fullmatch(r"0[0-7_]+", name) else int(name, 0)) == value
    return False
