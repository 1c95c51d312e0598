"""Writing the files that the playbooks produce."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import quoted


def user_path(typed: object) -> Path:
    return Path(os.path.abspath(os.path.expanduser(str(typed))))


def replace_file(path: Path, text: str, variable: str) -> None:
    """Readers see the old file or the new one, never a part. `variable` is the way out of a failure."""
    draft = path.with_name(f".cds-access-{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(text.encode(errors="backslashreplace"))
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise CdsError(
            f"{quoted(path)} cannot be written: {error.strerror}. Set {variable} to a writable folder."
        ) from None
