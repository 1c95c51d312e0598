# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""For files that not everyone may read, and that must survive a power cut."""

from __future__ import annotations

import os
import stat
from contextlib import suppress
from pathlib import Path


def private(path: str, flags: int) -> int:
    """An opener for `open`."""
    return os.open(path, flags, 0o600)


def share_with_folders_group(descriptor: int, folder: Path) -> None:
    """Those who may write to a journal's folder must be able to read each other's blocks."""
    with suppress(OSError):  # The owner may not be in that group. The file then stays private.
        status = os.stat(folder)
        if status.st_mode & stat.S_IWGRP:
            if os.fstat(descriptor).st_gid != status.st_gid:
                os.fchown(descriptor, -1, status.st_gid)
            os.fchmod(descriptor, 0o640)


def sync_folder(path: str) -> None:
    with suppress(OSError):  # Some network file systems cannot sync a folder.
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
