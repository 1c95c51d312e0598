# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The `entries` and `overrides` options, checked before anything is asked of the service.

Ansible's own check of suboptions cannot say which entry is at fault, and it turns a name that
YAML read as a number back into text that may differ from what was typed.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ansible.module_utils.parsing.convert_bool import boolean

from .._base import times
from .._base.errors import CdsError
from .._base.limits import MAX_ENTRIES
from .._base.text import Name, as_guid, as_name, did_you_mean, fold, quoted
from .._model import rights as _rights
from .._model.acl import Access
from .._model.rights import Rights
from .._model.roles import Kind
from .._model.selectors import parse_selectors
from .wanted import Loan

# Private keys of the role's. One has messages name its variables instead of the module's options, and the other
# marks the layer that is not expected to narrow the denies below it.
ORIGIN, KEEPS_DENIES = "_origin", "_keeps_denies"

_TRUSTEE_KEYS = ("role", "user", "client")
_ENTRY_KEYS = (*_TRUSTEE_KEYS, "tenant_id", "access", "rights", "state", "expires", "reason")
_OVERRIDE_KEYS = ("namespaces", "namespace", "entries", "optional")
_SHAPES = {"entries": "{role: Operators, rights: read}", "overrides": "{namespaces: prod, entries: [...]}"}
_RIGHT_WORDS = (*_rights.NAMES.values(), "all")


@dataclass(frozen=True)
class Entry:
    where: str
    kind: Kind
    name: Name
    tenant_id: str | None
    access: Access
    is_present: bool
    rights: Rights
    says_all: bool
    reason: str | None
    loan: Loan | None

    @property
    def gives(self) -> Rights:
        return self.rights if self.is_present and (not self.loan or self.loan.is_running) else 0


@dataclass(frozen=True)
class Layer:
    """Entries for the namespaces that `selectors` match, or for all. Later layers win."""

    where: str
    selectors: list[Name] | None
    entries: list[Entry]
    is_optional: bool = False
    should_keep_denies: bool = False


def parse_layers(entries: object, overrides: object, state: str) -> list[Layer]:
    room = MAX_ENTRIES

    def parse_entries(value: object, where: str) -> list[Entry]:
        nonlocal room
        room -= max(len(raw_entries := _as_list(value, where)), 1)
        if room < 0:
            raise CdsError(f"There are more than the limit of {MAX_ENTRIES:,} entries. Divide the namespaces.")
        return [_parse_entry(raw, f"{where}[{index}]", state) for index, raw in enumerate(raw_entries)]

    layers = [Layer("entries", None, parse_entries(entries, "entries"))]
    for index, raw in enumerate(_as_list(overrides or [], "overrides")):
        where, override = _as_mapping(raw, f"overrides[{index}]", _OVERRIDE_KEYS)
        selectors = [
            selector
            for key in ("namespaces", "namespace")
            for selector in parse_selectors(override.get(key), f"{where}.{key}")
        ]
        if not selectors:
            raise CdsError(f"{where} needs namespaces: the names or patterns that it applies to.")
        is_optional = _as_boolean(override.get("optional"), f"{where}.optional")
        its_entries = parse_entries(override.get("entries"), f"{where}.entries")
        layers.append(Layer(where, selectors, its_entries, is_optional, KEEPS_DENIES in override))
    return layers


def shape_advice(option: str, value: object) -> str:
    """A sentence if the value is no list of mappings, or nothing. Ansible's own refusal gives no way out."""
    if value is None or (isinstance(value, list) and all(isinstance(item, dict) for item in value)):
        return ""
    return f"`{option}` must be a list of mappings, each on a line like: - {_SHAPES[option]}"


def _parse_entry(raw: object, position: str, default_state: str) -> Entry:
    where, entry = _as_mapping(raw, position, _ENTRY_KEYS)
    given = [key for key in _TRUSTEE_KEYS if entry.get(key) is not None]
    if len(given) != 1:
        raise CdsError(f"{where} needs exactly one of role, user and client. It has {' and '.join(given) or 'none'}.")
    key = given[0]
    tenant_id = None if entry.get("tenant_id") is None else _as_id(entry["tenant_id"], f"{where}.tenant_id")
    name = as_name(entry[key], f"{where}.role") if key == "role" else _as_id(entry[key], f"{where}.{key}")
    access = _choose(entry.get("access"), "allow", ("allow", "deny"), f"{where}.access")
    is_present = _choose(entry.get("state"), default_state, ("present", "absent"), f"{where}.state") == "present"
    if is_present and "rights" not in entry:
        raise CdsError(f"{where} needs rights, such as [read, write]. To remove the entry, set state: absent.")
    rights, says_all = _parse_rights(entry.get("rights", "all"), f"{where}.rights")
    reason = _parse_reason(entry.get("reason"), f"{where}.reason")
    if "expires" in entry and not is_present:
        raise CdsError(f"{where} is absent, so it cannot expire. Remove expires, or make it a present entry.")
    loan = _parse_loan(entry["expires"], rights, reason, f"{where}.expires") if "expires" in entry else None
    kind = Kind[key.upper()]
    return Entry(where, kind, name, tenant_id, Access[access.upper()], is_present, rights, says_all, reason, loan)


def _parse_loan(value: object, rights: Rights, reason: str | None, where: str) -> Loan:
    if not (expires := times.parse(value)):
        raise CdsError(
            f"{where} must be a date such as 2027-01-15, or a time with its offset such as 2027-01-15T18:00:00+01:00, "
            f"not {quoted(value)}. For a grant with no end, leave expires out."
        )
    return Loan(rights, expires, reason, is_running=times.now() < expires)


def _parse_reason(value: object, where: str) -> str | None:
    if isinstance(value, (list, dict)):
        raise CdsError(f"{where} must be text, not {quoted(value)}. Put quotes around it.")
    return None if value is None else str(value).strip() or None


def _as_boolean(value: object, where: str) -> bool:
    try:
        return value is not None and bool(boolean(value))
    except TypeError:
        raise CdsError(f"{where} must be true or false, not {quoted(value)}.") from None


def _parse_rights(value: object, where: str) -> tuple[Rights, bool]:
    words: list[object] = []
    for item in [] if value is None else value if isinstance(value, list) else [value]:
        words += [word for word in item.split(",") if word.strip()] if isinstance(item, str) else [item]
    if not words:
        raise CdsError(f"{where} is empty. List the rights, or set state: absent without rights to remove the entry.")
    rights, says_all = 0, False
    for word in words:
        is_all = isinstance(word, str) and fold(word) == "all"
        bits = _rights.ALL if is_all else _rights.from_word(word)
        if bits is None or not 0 < bits <= _rights.EVERY_BIT:
            raise CdsError(
                f"{where}: {quoted(word)} is not a right.{did_you_mean(word, _RIGHT_WORDS)} "
                f"Use {', '.join(_RIGHT_WORDS)} or a positive 64-bit mask."
            )
        rights, says_all = rights | bits, says_all or is_all
    return rights, says_all


def _as_list(value: object, where: str) -> list[Any]:
    if not isinstance(value, list):
        raise CdsError(f"{where} must be a list, not {quoted(value)}.")
    return value


def _as_mapping(value: object, position: str, keys: Sequence[str]) -> tuple[str, Mapping[str, Any]]:
    if not isinstance(value, dict):
        raise CdsError(f"{position} must be a mapping with keys such as {keys[0]}, not {quoted(value)}.")
    where = str(value.get(ORIGIN, position))
    for key in value:
        if key not in keys and key not in (ORIGIN, KEEPS_DENIES):
            raise CdsError(
                f"{where} has the unknown key {quoted(key)}.{did_you_mean(key, keys)} Use {', '.join(keys)}. "
                "Inside { }, put quotes around a value that has a comma."
            )
    return where, value


def _as_id(value: object, where: str) -> str:
    if not (guid := as_guid(value)):
        raise CdsError(f"{where} must be an id (a GUID), not {quoted(value)}. Copy it from the portal.")
    return guid


def _choose(value: object, default: str, choices: Sequence[str], where: str) -> str:
    choice = default if value is None else fold(str(value))
    if choice not in choices:
        raise CdsError(f"{where} must be {' or '.join(choices)}, not {quoted(value)}.")
    return choice
