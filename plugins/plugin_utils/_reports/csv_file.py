# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A report as a spreadsheet."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

from ...module_utils._base.text import fold, printable


def to_csv(columns: Sequence[str], rows: Iterable[Mapping[str, str]]) -> str:
    return "".join(csv_lines(columns, rows))


def csv_lines(columns: Sequence[str], rows: Iterable[Mapping[str, str]]) -> Iterator[str]:
    """For a table too long to hold at once. A column that a row lacks is left empty."""
    writer = csv.DictWriter(_Echo(), columns, quoting=csv.QUOTE_ALL)
    yield "\ufeff" + writer.writeheader()  # Without this mark Excel misreads accents.
    for row in rows:
        yield writer.writerow({column: _cell(value) for column, value in row.items()})


class _Echo:
    """A writer returns what its file's `write` returns."""

    def write(self, line: str) -> str:
        return line


@lru_cache(maxsize=1024)  # Most cells repeat the one above.
def _cell(value: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, quoted or not."""
    return ("'" if fold(value).startswith(("=", "+", "-", "@")) else "") + printable(value)
