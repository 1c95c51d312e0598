# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Rights as a bit mask, and the words for them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import reduce
from operator import or_

from .._base.text import fold

# Not an IntFlag: bits that have no name must survive every operation.
Rights = int

READ, WRITE, DELETE, MANAGE, SHARE = 1, 2, 4, 8, 16
ALL = READ | WRITE | DELETE | MANAGE
EVERY_BIT = 2**64 - 1

NAMES = {READ: "read", WRITE: "write", DELETE: "delete", MANAGE: "manage_access_control", SHARE: "share"}
_SPELLINGS = {name.replace("_", ""): bit for bit, name in NAMES.items()} | {
    "manage": MANAGE,
    "managepermissions": MANAGE,
}


def union(masks: Iterable[Rights]) -> Rights:
    return reduce(or_, masks, 0)


def to_words(rights: Rights) -> list[str | int]:
    """Valid input for exactly these rights. Never `all`, which would leave other bits in place."""
    words: list[str | int] = [name for bit, name in NAMES.items() if rights & bit]
    unnamed = rights & ~sum(NAMES)
    return [*words, unnamed] if unnamed else words


def join(rights: Rights) -> str:
    return ", ".join(map(str, to_words(rights)))


def from_word(word: object) -> Rights | None:
    """One right in any spelling, or a bit mask. None if it is neither."""
    if isinstance(word, str):
        with suppress(ValueError):
            return int(word, 0) if "x" in word.lower() else int(word)
        return _SPELLINGS.get(re.sub(r"[\s_-]", "", fold(word)))
    return word if isinstance(word, int) and not isinstance(word, bool) else None


def from_service(value: object) -> Rights | None:
    """The service's flags enum: a signed 64-bit number, or words such as "Read, Write"."""
    rights = 0
    for word in value.split(",") if isinstance(value, str) else [value]:
        bits = {"none": 0, "all": ALL | SHARE}.get(fold(str(word)), from_word(word))
        if bits is None or not -(2**63) <= bits <= EVERY_BIT:
            return None
        rights |= bits & EVERY_BIT
    return rights


def to_service(rights: Rights) -> int:
    return rights - 2**64 if rights >= 2**63 else rights
