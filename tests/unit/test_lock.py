"""One task at a time writes an ACL. The lock files are in a folder that the user may choose."""

import fcntl
import os

import pytest
from ansible_collections.cds.access.plugins.module_utils._writing import lock

from ..sandbox import Fault
from ..support import GET_ACL, PUT_ACL
from ..support.direct import execute


class WaitedError(Exception):
    pass


def refuse_to_wait(_seconds):
    raise WaitedError


def test_a_lock_on_a_file_that_was_replaced_does_not_count(tmp_path, monkeypatch):
    """Between our open and our flock, the last holder leaves and a third task locks a new file."""
    flock, third = fcntl.flock, lock.acl_lock("t", "n", refuse_to_wait, str(tmp_path))

    def flock_after_the_third_task(descriptor, operation):
        monkeypatch.setattr(fcntl, "flock", flock)
        os.unlink(lock.lock_path("t", "n", str(tmp_path)))
        third.__enter__()
        flock(descriptor, operation)

    monkeypatch.setattr(fcntl, "flock", flock_after_the_third_task)
    with pytest.raises(WaitedError), lock.acl_lock("t", "n", refuse_to_wait, str(tmp_path)):
        pass
    third.__exit__(None, None, None)


@pytest.mark.parametrize(("option", "used"), [(None, "variable"), ("", "variable"), ("option", "option")])
def test_the_lock_is_held_in_the_chosen_folder_until_the_read_back(
    sandbox, tenant, tmp_path, monkeypatch, option, used
):
    monkeypatch.setenv("CDS_LOCK_DIR", str(tmp_path / "variable"))
    seen = []

    def look():
        seen.append([path.parent.name for path in tmp_path.glob("*/*.lock")])

    sandbox.faults.append(Fault(f"{GET_ACL}|{PUT_ACL}", answers=True, times=4, then=look))
    assert execute(sandbox, tenant, lock_dir=option and str(tmp_path / option))["changed"]
    assert seen == [[], [used], [used], [used]]


def test_no_lock_no_write(sandbox, tenant, tmp_path):
    (tmp_path / "a-file").touch()
    assert "Set lock_dir or CDS_LOCK_DIR" in execute(sandbox, tenant, lock_dir=str(tmp_path / "a-file/locks"))["msg"]
    assert tenant.writes == 0
