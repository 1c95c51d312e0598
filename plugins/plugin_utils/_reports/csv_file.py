# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A report as a spreadsheet."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

from ...module_utils._base.text import fold, printable

# Where one of these is the separator, a spreadsheet splits a line there in spite of our quotes. Tabs are spelled out.
_AFTER_SEPARATOR = re.compile(r"(?<=[;|])")


def to_csv(columns: Sequence[str], rows: Iterable[Mapping[str, str]]) -> str:
    return "".join(csv_lines(columns, rows))


def csv_lines(columns: Sequence[str], rows: Iterable[Mapping[str, str]]) -> Iterator[str]:
    """For a table too long to hold at once. A column that a row lacks is left empty."""
    writer = csv.DictWriter(_LineReturner(), columns, quoting=csv.QUOTE_ALL)
    yield "\ufeff" + writer.writeheader()  # Without this mark Excel misreads accents.
    for row in rows:
        yield writer.writerow({column: _cell(value) for column, value in row.items()})


class _LineReturner:
    """A file that returns each line, so that a CSV writer's `writerow` does too."""

    def write(self, line: str) -> str:
        return line


@lru_cache(maxsize=1024)  # Most cells repeat the one above.
def _cell(value: str) -> str:
    if ";" in value or "|" in value:
        return "".join(map(_as_text, _AFTER_SEPARATOR.split(value)))
    return _as_text(value)


def _as_text(value: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, quoted or not."""
    return ("'" if fold(value).lstrip('" ').startswith(("=", "+", "-", "@")) else "") + printable(value)
