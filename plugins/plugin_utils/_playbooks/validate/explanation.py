# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What a baseline wants in one namespace, and which line wants it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ....module_utils._base import times
from ....module_utils._base.text import as_guid
from ....module_utils._model import rights as _rights
from ....module_utils._model.acl import Access
from ....module_utils._model.namespaces import Namespace, NamespaceIndex
from ....module_utils._model.scope import Selection
from ....module_utils._planning.baseline import Baseline
from ....module_utils._planning.plan import WantedEntry
from .stand_in import wanted_in


def explain(name: str, baseline: Baseline, scope: Selection) -> Iterator[str]:
    selectors = [*scope.include, *scope.exclude, *(it for layer in baseline.layers for it in layer.selectors or ())]
    has_ids = not as_guid(name) and any(map(as_guid, selectors))
    if scope.outside(NamespaceIndex([Namespace(name)])) and not has_ids:
        yield "  It is out of scope, so the baseline leaves it alone."
        return
    yield from _table(wanted_in(name, baseline))
    yield "  Any other entry is removed." if baseline.exclusive else "  Other entries are left as they are."
    if has_ids:
        yield "  The baseline also names namespaces by id. To see what it wants in one of those, give that id."


def _table(entries: Sequence[tuple[str, Access, WantedEntry]]) -> Iterator[str]:
    rows = [(access.name.lower(), name, _wish(entry), entry.source) for name, access, entry in entries]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row, (_name, _access, entry) in zip(rows, entries, strict=True):
        locations = dict.fromkeys(place.item.location for place in entry.places)
        cells = [cell.ljust(width) for cell, width in zip(row, [5, *widths[1:]], strict=True)]
        yield "  " + "  ".join([*cells, ", ".join(filter(None, locations))]).rstrip()
        for earlier in reversed(entry.replaces):
            yield f"{'':9}in place of {_wish(earlier)} from {earlier.source}"


def _wish(entry: WantedEntry) -> str:
    if entry.is_block:
        return "every right (blocked)"
    parts = [_rights.join(entry.grant)] if entry.grant else []
    if entry.revoke:
        parts.append("no entry" if entry.revoke == _rights.EVERY_BIT else f"not {_rights.join(entry.revoke)}")
    for loan in entry.loans:
        word = "until" if loan.is_running(times.now()) else "ended"
        parts.append(f"{_rights.join(loan.rights)} {word} {times.in_words(loan.expires)}")
    return "; ".join(parts)
