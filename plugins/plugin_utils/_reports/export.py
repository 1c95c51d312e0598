# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A tenant's ACLs as the role's variables, in YAML that a person would keep."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from ...module_utils._base.errors import CdsError
from ...module_utils._base.limits import MAX_ENTRIES
from ...module_utils._base.text import printable, quoted
from ...module_utils._model.selectors import literal
from ...module_utils._tasks.task import Result
from .._baseline.host_baseline import ROLE_LISTS
from .._baseline.specs import PREFIX
from . import variables_yaml

_Entry = dict[str, Any]

_NOT_STRICT = (
    "\n# The state above has entries that a strict run would doubt, such as one for a deleted role.\n"
    f"{PREFIX}strict: false\n"
)
_SHUTS_LABELLED_OUT = f"{PREFIX}join_labelled: false\n"
_ID_LINE = re.compile(r"^ +- (.*)$", re.MULTILINE)
_REMARKS = re.compile(r"  # Name: .*|^# Left out as not Active: .*\n", re.MULTILINE)


def to_yaml(found: Result, *, is_doubtful: bool) -> str:
    """`found` is a result of softwaremanagement_acl_info. What all of its ACLs share is written once."""
    namespaces = dict(sorted(found["namespaces"].items()))
    if not namespaces:
        raise CdsError(f"There is no namespace to export. Check {PREFIX}exclude_namespaces.")
    if empty := [quoted(namespace["name"]) for namespace in namespaces.values() if not namespace["entries"]]:
        raise CdsError(
            f"The ACL of {', '.join(empty)} is empty, which no baseline may enforce. "
            f"Add it to {PREFIX}exclude_namespaces."
        )
    state = _state({key: [_tidy(entry) for entry in it["entries"]] for key, it in namespaces.items()})
    neutral = {"exclude_namespaces": [], "preset": "none", **{name: [] for name in ROLE_LISTS}}
    inactive = ", ".join(found["skipped_names"].values())
    return "".join(
        (
            f"---\n# The software management ACLs of tenant {printable(found['tenant_id'])}.\n",
            f"# Left out as not Active: {printable(inactive)}.\n" if inactive else "",
            _with_names(_dump(state), {key: it["name"] for key, it in namespaces.items() if it["name"] != key}),
            f"\n# These keep a group's baseline from mixing with the state above.\n{_dump(neutral)}",
            _SHUTS_LABELLED_OUT,
            _NOT_STRICT if is_doubtful else "",
        )
    )


def is_same_state(earlier: str, today: str) -> bool:
    """A renamed namespace changes only a comment, and an export of version 1.0 lacks the last switches."""
    earlier, today = (_REMARKS.sub("", text) for text in (earlier, today))
    return earlier in (today, today.rpartition(_SHUTS_LABELLED_OUT)[0])


def _state(acls: Mapping[str, list[_Entry]]) -> dict[str, Any]:
    uses = Counter(repr(entry) for entries in acls.values() for entry in entries)
    shared = [entry for entry in next(iter(acls.values())) if uses[repr(entry)] == len(acls)]
    overrides: dict[str, dict[str, list[Any]]] = {}
    for namespace_id, entries in acls.items():
        if own := [entry for entry in entries if uses[repr(entry)] < len(acls)]:
            override = overrides.setdefault(repr(own), {"namespaces": [], "entries": own})
            override["namespaces"].append(literal(namespace_id))
    if len(shared) + sum(len(override["entries"]) for override in overrides.values()) > MAX_ENTRIES:
        raise CdsError(
            f"The export would hold more than the limit of {MAX_ENTRIES:,} entries, so it could not be enforced. "
            "Divide the namespaces between two inventory hosts."
        )
    namespaces = list(map(literal, acls))
    return {"namespaces": namespaces, "exclusive": True, "entries": shared, "overrides": list(overrides.values())}


def _with_names(text: str, names: Mapping[str, str]) -> str:
    """The id survives a renaming, and the name beside it is for people."""
    by_spelling = {variables_yaml.to_yaml([literal(key)]).strip()[2:]: printable(name) for key, name in names.items()}
    return _ID_LINE.sub(
        lambda line: f"{line[0]}  # Name: {by_spelling[line[1]]}" if line[1] in by_spelling else line[0], text
    )


def _tidy(entry: _Entry) -> _Entry:
    keys = ("role", "user", "client", "tenant_id", "access", "rights")
    return {key: entry[key] for key in keys if key in entry and (key, entry[key]) != ("access", "allow")}


def _dump(variables: Mapping[str, Any]) -> str:
    return variables_yaml.to_yaml({PREFIX + name: value for name, value in variables.items()})
