"""Tasks on one machine take turns at an ACL."""

from __future__ import annotations

import fcntl
import hashlib
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from .._base.errors import CdsError
from .._base.limits import MAX_LOCK_WAIT_SECONDS
from .._base.text import fold

# Not TMPDIR, which differs between users and jobs that must still meet here.
_DIRECTORY = "/tmp"
_POLL_SECONDS = 0.02


def lock_path(tenant_id: str, namespace_id: str) -> str:
    # The URL is left out: every region's address leads to the same ACL.
    digest = hashlib.sha256(ascii((fold(tenant_id), fold(namespace_id))).encode()).hexdigest()
    return f"{_DIRECTORY}/cds-access-{digest[:32]}.lock"


@contextmanager
def turn(tenant_id: str, namespace_id: str, sleep: Callable[[float], object]) -> Iterator[None]:
    """The kernel drops the lock with its process, so a killed run blocks nobody."""
    path = lock_path(tenant_id, namespace_id)
    deadline = time.monotonic() + MAX_LOCK_WAIT_SECONDS
    try:
        while (descriptor := _try_lock(path)) is None:
            if time.monotonic() > deadline:
                raise CdsError(f"Another task has held {path} for {MAX_LOCK_WAIT_SECONDS} s. Try again when it ends.")
            sleep(_POLL_SECONDS)
    except OSError as error:
        raise CdsError(f"The lock {path} cannot be taken: {error.strerror}. Make {_DIRECTORY} writable.") from None
    try:
        yield
    finally:
        with suppress(OSError):  # It may be another user's file.
            os.unlink(path)
        os.close(descriptor)


def _try_lock(path: str) -> int | None:
    flags = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
    try:
        # Linux refuses O_CREAT on another user's file in /tmp, so look for one first.
        descriptor = os.open(path, flags)
    except FileNotFoundError:
        try:
            descriptor = os.open(path, flags | os.O_CREAT | os.O_EXCL, 0o444)
        except FileExistsError:
            return None
        os.fchmod(descriptor, 0o444)  # Other users must be able to open it, whatever the umask.
    with suppress(BlockingIOError, FileNotFoundError):
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The last holder may have removed this file since we opened it.
        if os.path.samestat(os.fstat(descriptor), os.lstat(path)):
            return descriptor
    os.close(descriptor)
    return None
