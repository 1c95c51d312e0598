# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Writing the files that the playbooks produce, spreadsheets among them."""

from __future__ import annotations

import csv
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from ...module_utils._base.messages import CdsError
from ...module_utils._base.text import fold, printable, quoted


def user_path(typed: object) -> Path:
    return Path(os.path.abspath(os.path.expanduser(str(typed))))


def replace_file(path: Path, text: str | bytes | Iterable[str], variable: str, *, private: bool = False) -> None:
    """Readers see the old file or the new one, never a part. `variable` is the way out of a failure.

    A long text may come in pieces. A `private` file is its owner's alone from the first byte.
    """
    draft = path.with_name(f".cds-access-{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.unlink(missing_ok=True)  # One that a killed run left would keep its mode.
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if private else 0o666)
        with open(descriptor, "wb") as file:
            for piece in [text] if isinstance(text, (str, bytes)) else text:
                file.write(piece if isinstance(piece, bytes) else piece.encode(errors="backslashreplace"))
        draft.replace(path)
    except (OSError, ValueError) as error:
        with suppress(OSError, ValueError):
            draft.unlink()
        cause = getattr(error, "strerror", error)
        raise CdsError(f"{quoted(path)} cannot be written: {cause}. Set {variable} to a writable folder.") from None


# Where one of these is the separator, a spreadsheet splits a line there in spite of our quotes. Tabs are spelled out.
_AFTER_SEPARATOR = re.compile(r"(?<=[;|])")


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
