"""A report as a spreadsheet."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from ...module_utils._base.text import fold, printable


def to_csv(columns: Sequence[str], rows: Iterable[Mapping[str, str]]) -> str:
    """A column that a row lacks is left empty."""
    text = io.StringIO()
    text.write("\ufeff")  # Without this mark Excel misreads accents.
    writer = csv.DictWriter(text, columns, quoting=csv.QUOTE_ALL)
    writer.writeheader()
    writer.writerows({column: _cell(value) for column, value in row.items()} for row in rows)
    return text.getvalue()


@lru_cache(maxsize=1024)  # Most cells repeat the one above.
def _cell(value: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, quoted or not."""
    return ("'" if fold(value).startswith(("=", "+", "-", "@")) else "") + printable(value)
