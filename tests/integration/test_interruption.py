"""After Ctrl-C or SIGTERM no write begins, and those under way are named."""

import os
import re
import shlex
import signal
import subprocess
import threading
from contextlib import suppress

import pytest
from ansible_collections.cds.access.plugins.module_utils._service.threads import Threads
from ansible_collections.cds.access.plugins.module_utils._writing import interruption

from ..runner import ACL
from ..sandbox import Fault
from ..support import PUT_ACL, SIGN_IN, allow, write_inventory
from ..support.direct import execute

AT_ONCE = 6


@pytest.fixture
def plant(sandbox):
    tenant = sandbox.add_tenant()
    for number in range(30):
        tenant.add_namespace(f"line{number:02}")
    return tenant


@pytest.fixture
def heeds_ctrl_c():
    """A shell's background job ignores SIGINT, and so would each process that it starts."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def hold_writes(sandbox, then, seconds):
    """The first PUTs land and their replies hang. `then` is called when every thread waits for one."""

    def count():
        if len(sandbox.received(PUT_ACL)) == AT_ONCE:
            then()

    sandbox.faults.append(Fault(PUT_ACL, answers=True, delay=seconds, times=AT_ONCE, then=count))


def start_in_own_session(ansible, *arguments):
    """So that a signal for its whole group does not reach the test."""
    return subprocess.Popen(
        ["ansible-playbook", *arguments],
        cwd=ansible.directory,
        env=ansible.environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def named(output, heading):
    found = re.search(rf"{heading}: (.*?)\.", output)
    return set(re.findall(r'"(\w+)"', found[1])) if found else set()


def written(tenant):
    return {name for name, acl in tenant.acls().items() if acl}


@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.killpg, signal.SIGTERM), (os.kill, signal.SIGTERM), (os.kill, signal.SIGKILL)],
    ids=["ctrl-c", "term-all", "term-ansible", "kill-ansible"],
)
@pytest.mark.usefixtures("heeds_ctrl_c")
def test_an_interrupted_playbook(ansible, sandbox, plant, send, number):
    arguments = ansible.prepare(
        {ACL: {**sandbox.connection(plant), "namespaces": "*", "entries": [allow("Guests", 1)]}}
    )
    hold_writes(sandbox, lambda: send(process.pid, number), seconds=2)
    process = start_in_own_session(ansible, *arguments)
    try:
        output = process.communicate(timeout=60)[0]  # It ends when the last worker does.
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert len(written(plant)) == AT_ONCE
    assert named(output, "may have been changed") | named(output, "Changed") == written(plant), output
    assert "Traceback" not in output


def test_a_signal_that_another_thread_takes_still_stops_the_writes(sandbox, plant, capfd, monkeypatch):
    monkeypatch.setattr(interruption._process, "stderr", 2)
    hold_writes(sandbox, lambda: signal.pthread_kill(threading.get_ident(), signal.SIGTERM), 2)
    passed_on = []
    usual = signal.signal(signal.SIGTERM, lambda number, _frame: passed_on.append(number))
    try:
        result = execute(sandbox, plant, namespaces="*")
    finally:
        signal.signal(signal.SIGTERM, usual)
    assert (len(written(plant)), passed_on, result["failed"]) == (AT_ONCE, [signal.SIGTERM], True)
    assert named(capfd.readouterr().err, "may have been changed") == written(plant)
    assert {name for name, outcome in result["namespaces"].items() if outcome["changed"]} == written(plant)


def test_a_tasks_threads_take_no_signal():
    threads = Threads()
    blocked = threads.submit(lambda: signal.pthread_sigmask(signal.SIG_BLOCK, [])).result()
    threads.close()
    assert {signal.SIGINT, signal.SIGTERM} <= blocked
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


def test_a_task_leaves_the_signal_handlers_as_it_found_them(sandbox, tenant):
    before = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    assert execute(sandbox, tenant)["changed"]
    assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == before


BOTH_AT_ONCE = """
import os, signal, time
from unittest.mock import Mock
from ansible_collections.cds.access.plugins.module_utils._writing.interruption import Interruption

signal.signal(signal.SIGINT, signal.default_int_handler)
both = signal.SIGINT, signal.SIGTERM
try:
    with Interruption(Mock(), str).watched():
        signal.pthread_sigmask(signal.SIG_BLOCK, both)
        for number in both:
            os.kill(os.getpid(), number)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, both)
except KeyboardInterrupt:
    time.sleep(0.01)
"""


def test_ctrl_c_and_sigterm_at_the_same_moment_leave_one_message_and_no_traceback(ansible):
    run = ansible.command("python", "-c", BOTH_AT_ONCE)
    assert (run.output.count("Stopped."), "race condition" in run.output) == (1, False)


@pytest.mark.usefixtures("heeds_ctrl_c")
def test_a_block_that_is_stopped_at_its_first_request_has_said_how_to_lift_it(ansible, sandbox, tenant):
    inventory = write_inventory(ansible, sandbox, {"north": tenant}, {"viewers": ["Operators"]})
    sandbox.faults.append(Fault(SIGN_IN, answers=True, delay=2, then=lambda: os.killpg(process.pid, signal.SIGINT)))
    process = start_in_own_session(ansible, *inventory, "cds.access.block", "-e", "softwaremanagement_blocked=Guests")
    output = process.communicate()[0]
    assert (process.returncode != 0, tenant.writes, "holds even if you stop this run" in output) == (True, 0, True)
    assert "Blocks that stand" in ansible.playbook(*inventory, "cds.access.audit").summary
    assert ansible.playbook(*shlex.split(re.search("To lift it: ansible-playbook (.*)", output)[1])).status == 0
    assert "Blocks that stand" not in ansible.playbook(*inventory, "cds.access.audit").summary
