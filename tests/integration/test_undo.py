"""The journal, and taking a run back."""

import json
import os
import re
import signal
import threading

import pytest

from ..sandbox import Fault
from ..sandbox.faults import echo
from ..support import GET_ACL, PUT_ACL, SIGN_IN, fast_start, write_inventory

pytestmark = fast_start

BASELINE = {"editors": ["Operators"], "denied": ["Guests"]}
ENFORCED = {"Operators": 3, "deny Guests": 15}
LAST = "-e", "cds_run=last"


@pytest.fixture
def tenants(sandbox):
    tenants = {host: sandbox.add_tenant() for host in ("north", "south", "west")}
    for host, tenant in tenants.items():
        tenant.add_named("Production", ENFORCED if host == "west" else {"Operators": 1})
    return tenants


@pytest.fixture
def inventory(ansible, sandbox, tenants):
    return write_inventory(ansible, sandbox, tenants, BASELINE)


@pytest.fixture
def run(ansible, inventory):
    return lambda name, *args, **more: ansible.playbook(*inventory, f"cds.access.{name}", *args, **more)


def acls(tenants):
    return [tenant.acl("Production") for tenant in tenants.values()]


def test_undo_takes_back_the_last_run_once(ansible, sandbox, tenants, run):
    at_start = acls(tenants)
    run("enforce", "-e", "cds_reason=CHG-7", env={"LOGNAME": "deployer"})
    run("enforce")
    (journal,) = ansible.directory.glob("cds-journal/*")
    header, first, *_rest = map(json.loads, journal.read_text().splitlines())
    assert (header["who"]["login"], header["reason"], journal.stat().st_mode & 0o777) == ("deployer", "CHG-7", 0o600)
    assert first["client_id"] == tenants[first["host"]].client_id

    tenants["north"].grant("Production", "Tenant Viewer", 1)
    at_start[0]["Tenant Viewer"] = 1
    assert "Would take back: 2" in run("undo", *LAST, "--check").summary
    sandbox.requests.clear()
    assert (run("undo", *LAST).status, acls(tenants), len(sandbox.received(SIGN_IN))) == (0, at_start, 2)
    assert ("Already as before: 2" in run("undo", *LAST).summary, acls(tenants)) == (True, at_start)


def test_a_later_change_is_kept_and_named(ansible, tenants, run):
    command = re.search(r"To take it back: (.*)", run("enforce", "-e", '{"cds_journal_dir": "my runs"}').output)[1]
    tenants["north"].set_entry("Production", "Operators", 7)
    undone = ansible.command("sh", "-c", command)
    assert (undone.status, 'the allow entry of "Operators" has changed since' in undone.summary) == (2, True)
    assert acls(tenants)[:2] == [{"Operators": 7}, {"Operators": 1}]


def test_a_tenant_that_the_inventory_lacks_is_named_and_the_rest_is_taken_back(ansible, sandbox, tenants, run):
    run("enforce")
    write_inventory(ansible, sandbox, {"south": tenants["south"]})
    undone = run("undo", *LAST)
    assert (undone.status, "also changed north" in undone.summary) == (2, True)
    assert acls(tenants)[:2] == [ENFORCED, {"Operators": 1}]
    assert "holds no run" in run("undo", "-e", "cds_run=lsat").summary


def test_a_folder_that_cannot_be_written(ansible, tenants, run):
    ansible.write("cds-journal", "a file")
    assert run("enforce", "-e", "cds_journal_dir=cds-journal").status == 2
    assert [tenant.writes for tenant in tenants.values()] == [0, 0, 0]
    enforced = run("enforce")
    assert (enforced.status, "cannot be undone" in enforced.summary, acls(tenants)) == (0, True, [ENFORCED] * 3)


def test_a_run_that_is_killed_between_writes_is_undone_whole(ansible, sandbox, tenants, inventory, run):
    at_start, second_write = acls(tenants), threading.Event()
    sandbox.faults.append(Fault(PUT_ACL, skip=1, answers=True, delay=30, then=second_write.set))
    with ansible.start("ansible-playbook", *inventory, "cds.access.enforce", "--forks", "1") as process:
        assert second_write.wait(120)
        # A worker has a session of its own, and would outlive the controller.
        workers = ansible.command("pgrep", "-P", process.pid).output.split()
        for process_id in (process.pid, *map(int, workers)):
            os.kill(process_id, signal.SIGKILL)
    assert acls(tenants) == [ENFORCED] * 3
    assert (run("undo", *LAST).status, acls(tenants)) == (0, at_start)


def test_runs_at_the_same_time_keep_their_own_journals(ansible, tenants, inventory, run):
    command = "ansible-playbook", *inventory, "cds.access.enforce", "--limit"
    outputs = [job.communicate()[0] for job in [ansible.start(*command, host) for host in ("north", "south")]]
    north_run = re.search(r"^Run: (.*)", outputs[0], re.MULTILINE)[1]
    assert run("undo", "-e", f"cds_run={north_run}").status == 0
    assert acls(tenants) == [{"Operators": 1}, ENFORCED, ENFORCED]


@pytest.mark.parametrize("length", [0, 50], ids=["first-line-only", "within-a-line"])
def test_a_journal_that_is_cut_off_fails_the_undo(ansible, run, length):
    run("enforce")
    (journal,) = ansible.directory.glob("cds-journal/*")
    header, first, *_rest = journal.read_text().splitlines()
    journal.write_text(f"{header}\n{first[:length]}")
    undone = run("undo", *LAST)
    assert (undone.status, "The journal breaks off" in undone.text) == (2, True)


def test_an_undo_says_that_an_unconfirmed_write_may_show_late(sandbox, run):
    sandbox.faults += [Fault(PUT_ACL, 200, echo), Fault(GET_ACL, 503, skip=2)]
    run("enforce", "--limit", "north", "-e", "cds_retries=0")
    assert "A write to north was unconfirmed" in run("undo", *LAST).summary
