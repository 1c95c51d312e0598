# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Hosts of one run that stand for the same tenant must not want different things in one namespace.

Each leaves what it wants in a folder of the run's, and then reads the others'. Of two, at least one sees the other.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .._base import times
from .._base.errors import CdsError
from .._base.text import fold, quoted
from .._model.namespaces import Namespace
from .._model.rights import EVERY_BIT
from .._model.roles import Roles
from .._planning.wanted import Wanted

# By entry: the rights that it must have, those that it may have, and its name.
_Bounds = dict[str, tuple[int, int, str]]


def check_other_hosts(folder: str, host: str, wanted: Mapping[Namespace, Wanted], roles: Roles) -> list[str]:
    """Returns a warning for each host that agrees with this one but covers the very same namespaces."""
    ours = {fold(ns.id): {"exclusive": it.exclusive, "entries": _bounds(it, roles)} for ns, it in wanted.items()}
    path = Path(folder, _file_name(roles.tenant_id), f"{_file_name(host)}.json")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".draft")
        draft.write_text(json.dumps([host, ours]))
        draft.replace(path)
        others = [json.loads(other.read_text()) for other in sorted(path.parent.glob("*.json")) if other != path]
    except OSError as error:
        raise CdsError(f"Ansible's local_tmp cannot be written: {error.strerror}. Set ANSIBLE_LOCAL_TEMP.") from None
    for other_host, theirs in others:
        for namespace in wanted:
            key = fold(namespace.id)
            if key in theirs and (name := next(_conflicts(ours[key], theirs[key]), None)):
                hosts = " and ".join(map(quoted, sorted((host, other_host))))
                raise CdsError(
                    f"The hosts {hosts} stand for the same tenant, and want different rights for {quoted(name)} in "
                    f"{quoted(namespace.label)}. Give each namespace to one of them, with `namespaces`."
                )
    copies = (sorted((host, other_host)) for other_host, theirs in others if theirs.keys() == ours.keys())
    return [
        f"The hosts {' and '.join(map(quoted, hosts))} cover the same namespaces of one tenant. Check `tenant_id`."
        for hosts in copies
    ]


def _bounds(wanted: Wanted, roles: Roles) -> _Bounds:
    now = times.now()
    return {
        f"{trustee.kind.name} {trustee.id} {trustee.tenant_id} {access.name}": (
            entry.apply(0, now),
            entry.apply(EVERY_BIT, now),
            roles.label(trustee),
        )
        for (trustee, access), entry in wanted.entries.items()
    }


def _conflicts(one: Mapping[str, Any], other: Mapping[str, Any]) -> Iterator[str]:
    for asking, limiting in ((one, other), (other, one)):
        unlisted = (0, 0 if limiting["exclusive"] else EVERY_BIT, "")
        for key, (must_have, _may_have, name) in asking["entries"].items():
            if must_have & ~limiting["entries"].get(key, unlisted)[1]:
                yield name


def _file_name(text: str) -> str:
    return hashlib.sha256(ascii(text).encode()).hexdigest()[:32]
