# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Replaces a file so that readers never see a part of it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path

from ...module_utils._base.durable_files import share_with_folders_group
from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import quoted


class Readers(Enum):
    BY_UMASK = auto()
    OWNER = auto()
    FOLDERS_GROUP = auto()  # if that group may write to the folder, and otherwise the owner


def replace_file(
    path: Path, text: str | bytes | Iterable[str], variable: str, *, readers: Readers = Readers.BY_UMASK
) -> None:
    """Readers see the old file or the new one, never a part. `variable` is the way out of a failure.

    A long text may come in pieces. The `readers` hold from the first byte.
    """
    draft = path.with_name(f".cds-access-{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.unlink(missing_ok=True)  # One that a killed run left would keep its mode.
        descriptor = os.open(
            draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666 if readers is Readers.BY_UMASK else 0o600
        )
        with open(descriptor, "wb") as file:
            if readers is Readers.FOLDERS_GROUP:
                share_with_folders_group(descriptor, path.parent)
            file.writelines(_encoded_pieces(text))
        draft.replace(path)
    except (OSError, ValueError) as error:
        with suppress(OSError, ValueError):
            draft.unlink()
        cause = getattr(error, "strerror", error)
        raise CdsError(f"{quoted(path)} cannot be written: {cause}. Set {variable} to a writable folder.") from None


def _encoded_pieces(text: str | bytes | Iterable[str]) -> Iterator[bytes]:
    if isinstance(text, bytes):
        yield text
        return
    pieces = [text] if isinstance(text, str) else text
    for piece in pieces:
        yield piece.encode(errors="backslashreplace")
