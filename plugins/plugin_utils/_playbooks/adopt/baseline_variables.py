# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A shared baseline as the role's variables, with a preset and the lists wherever they say the same."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from ....module_utils._model import rights as _rights
from ....module_utils._model.acl import Access
from ..._baseline.host_baseline import PRESETS, ROLE_LISTS
from ..._baseline.specs import LABEL_MARK, PREFIX
from .majority import Entries, Override, SharedBaseline
from .names import NamedKey, one_or_list


def baseline_variables(shared: SharedBaseline, taken: Collection[str], *, sets_scope: bool) -> dict[str, Any]:
    """`taken` are variables that the inventory sets. Ansible would use only one of two with the same name."""
    rest = dict(shared.general)
    found: dict[str, Any] = {"namespaces": "*" if sets_scope else None, "strict": True, "exclusive": True}
    for name, preset in PRESETS.items() if f"{PREFIX}preset" not in taken else ():
        entries = {NamedKey(Access.ALLOW, role): _mask(rights) for role, rights in preset.items()}
        if entries and entries.items() <= rest.items():
            found["preset"], rest = name, {key: rights for key, rights in rest.items() if key not in entries}
    lists: dict[str, list[Any]] = {}
    for name, grant in ROLE_LISTS.items():
        same = Access[grant.get("access", "allow").upper()], _mask(grant["rights"])
        lists[name] = [key.name for key, rights in rest.items() if (key.access, rights) == same]
        rest = {key: rights for key, rights in rest.items() if (key.access, rights) != same}
    lists |= {"entries": _entries(rest), "overrides": list(map(_override, shared.overrides))}
    for name, items in {**lists, "optional_roles": shared.optional_roles}.items():
        found[f"{name}{LABEL_MARK}adopted" if PREFIX + name in taken else name] = items
    return {PREFIX + name: value for name, value in found.items() if value}


def _mask(words: str) -> int:
    return _rights.parse(words, "", "")[0]


def _entries(entries: Entries) -> list[dict[str, Any]]:
    return [key.entry(rights) for key, rights in entries.items()]


def _override(override: Override) -> dict[str, Any]:
    optional = {"optional": True} if override.is_optional else {}
    return {"namespaces": one_or_list(override.selectors), **optional, "entries": _entries(override.entries)}
