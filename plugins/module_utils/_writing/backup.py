"""The backup file: written before a PUT, read by the restore playbook."""

from __future__ import annotations

import json
import os
import re
import secrets
from contextlib import suppress
from datetime import datetime, timezone
from typing import Any, NamedTuple

from .._base.documents import read_object
from .._base.errors import CdsError
from .._base.text import quoted
from .._model.acl import COLLECTION

_FORMAT_VERSION = 1


class Backup(NamedTuple):
    tenant_id: str
    namespace: str
    acl: dict[str, Any]


def save(backup: Backup, directory: str) -> str:
    """Returns the path once the file would survive a power cut."""
    now = datetime.now(timezone.utc)
    # The ids are only a hint in the name: the file holds them whole.
    hints = "_".join(re.sub(r"[^A-Za-z0-9-]", "-", part)[:100] for part in (backup.tenant_id, backup.namespace))
    path = os.path.abspath(os.path.join(directory, f"{hints}_{now:%Y%m%dT%H%M%S.%fZ}_{secrets.token_hex(3)}.json"))
    header = {
        "format_version": _FORMAT_VERSION,
        "collection": COLLECTION,
        "saved_at": now.isoformat(timespec="seconds"),
    }
    try:
        os.makedirs(directory, mode=0o700, exist_ok=True)
        _write_new(path, json.dumps({**header, **backup._asdict()}, indent=2) + "\n")
    except (OSError, ValueError) as error:
        raise CdsError(
            f"No backup could be saved in {quoted(directory)}, so the ACL was not written: "
            f"{getattr(error, 'strerror', error)}. Set backup_dir to a writable folder."
        ) from None
    return path


def load(path: str) -> Backup:
    what = f"The backup {quoted(path)}"
    document = read_object(path, what)
    version = document.get("format_version")
    if isinstance(version, int) and version > _FORMAT_VERSION:
        raise CdsError(f"{what} has the newer format {version}. Upgrade cds.access to restore it.")
    tenant_id, namespace, acl = (document.get(key) for key in Backup._fields)
    is_ours = version == _FORMAT_VERSION and document.get("collection") == COLLECTION
    if not (is_ours and isinstance(tenant_id, str) and isinstance(namespace, str) and isinstance(acl, dict)):
        raise CdsError(f"{quoted(path)} is not a backup of a {COLLECTION} ACL. Give a file from backup_dir.")
    return Backup(tenant_id, namespace, acl)


def _write_new(path: str, text: str) -> None:
    with open(path, "x", encoding="ascii", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        try:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        except OSError:
            os.unlink(path)
            raise
    with suppress(OSError):  # Some network file systems cannot sync a folder.
        folder = os.open(os.path.dirname(path), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
