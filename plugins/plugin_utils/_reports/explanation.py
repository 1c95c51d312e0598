# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What a baseline wants in one namespace, and which line wants it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...module_utils._base import times
from ...module_utils._base.wording import Wording
from ...module_utils._model import rights as _rights
from ...module_utils._model.acl import Access
from ...module_utils._planning.wanted import WantedEntry


def explain(entries: Sequence[tuple[str, Access, WantedEntry]], wording: Wording) -> Iterator[str]:
    rows = [(access.name.lower(), name, _wish(entry), entry.source) for name, access, entry in entries]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row, (_name, _access, entry) in zip(rows, entries, strict=True):
        locations = dict.fromkeys(wording.location_of(place.partition(".")[0]) for place in entry.places)
        cells = [cell.ljust(width) for cell, width in zip(row, [5, *widths[1:]], strict=True)]
        yield "  " + "  ".join([*cells, ", ".join(filter(None, locations))]).rstrip()
        for earlier in reversed(entry.replaces):
            yield f"{'':9}in place of {_wish(earlier)} from {earlier.source}"


def _wish(entry: WantedEntry) -> str:
    parts = [_rights.join(entry.grant)] if entry.grant else []
    if entry.revoke:
        parts.append("no entry" if entry.revoke == _rights.EVERY_BIT else f"not {_rights.join(entry.revoke)}")
    for loan in entry.loans:
        word = "until" if loan.is_running(times.now()) else "ended"
        parts.append(f"{_rights.join(loan.rights)} {word} {times.in_words(loan.expires)}")
    return "; ".join(parts)
