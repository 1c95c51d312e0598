"""A task gives up on a service that is down, but one namespace that is down does not stop the others."""

import threading

import pytest

from ..sandbox import Fault
from ..sandbox.faults import ALWAYS
from ..support import GET_ACL, PUT_ACL, SIGN_IN
from ..support.direct import RIGHTS_MODULE, FastClock, execute

AT_ONCE, TRIES = 6, 6


@pytest.fixture
def clock(monkeypatch):
    return FastClock(monkeypatch)


@pytest.fixture
def plant(sandbox):
    tenant = sandbox.add_tenant()
    for number in range(50):
        tenant.add_namespace(f"line{number:02}")
    return tenant


def not_tried(result):
    return {name for name, outcome in result["namespaces"].items() if "Not tried" in outcome.get("error", "")}


@pytest.mark.parametrize(
    ("route", "fault", "options"),
    [
        (GET_ACL, {"status": 503}, {}),
        (GET_ACL, {"status": 429, "headers": {"Retry-After": "5"}}, {}),
        (GET_ACL, {"status": 200, "body": {}}, {}),
        (GET_ACL, {"delay": 2}, {"timeout": 0.5, "retries": 2}),
        (PUT_ACL, {"status": 503}, {}),
        ("/accessrights/", {}, {"module": RIGHTS_MODULE}),
    ],
    ids=["reads", "throttled", "empty", "silent", "writes", "rights"],
)
def test_fifty_namespaces_give_up_within_two_rounds(sandbox, plant, clock, route, fault, options):
    sandbox.faults.append(Fault(route, times=ALWAYS, **fault))
    result = execute(sandbox, plant, namespaces="*", **options)
    asked = {request.target.split("/")[-3] for request in sandbox.received(route)}
    assert (result["failed"], result["changed"]) == (True, False)
    assert AT_ONCE < len(asked) <= 2 * AT_ONCE
    assert not_tried(result) == plant.namespaces.keys() - asked
    assert all(f'"{name}"' in result["msg"] for name in not_tried(result))


def test_the_second_round_does_not_use_up_its_retries(sandbox, plant, monkeypatch):
    FastClock(monkeypatch, speed=10)
    sandbox.faults.append(Fault(GET_ACL, 503, times=ALWAYS))
    execute(sandbox, plant, namespaces="*")
    tries = [len(sandbox.received(f"/{name}/accesscontrol")) for name in plant.namespaces]
    assert min(filter(None, tries)) == 1
    assert max(tries) == TRIES


@pytest.mark.parametrize("down", ["line00", "line0[0-4]", "line.[05]"], ids=["one", "five-in-a-row", "every-fifth"])
def test_namespaces_that_are_down_stop_no_other_write(sandbox, plant, clock, down):
    sandbox.faults.append(Fault(f"PUT .*/{down}/", 503, times=ALWAYS))
    result = execute(sandbox, plant, namespaces="*")
    refused = {name for name in plant.namespaces if sandbox.received(f"PUT .*/{name}/")[1:]}
    assert {name for name, acl in plant.acls().items() if not acl} == refused
    assert (result["failed"], not_tried(result)) == (True, set())


def test_a_region_that_is_down_stops_no_write_in_another(sandbox, plant, clock):
    for name, namespace in plant.namespaces.items():
        namespace.region = int(name < "line30")
    sandbox.faults += [Fault("PUT .*/line[012]./", 503, times=ALWAYS), Fault("PUT .*/line30/", 429, times=2)]
    result = execute(sandbox, plant, namespaces="*")
    assert {name for name, acl in plant.acls().items() if acl} == {f"line{number}" for number in range(30, 50)}
    assert all("pending" in result["namespaces"][name] for name in not_tried(result))
    assert len(not_tried(result)) >= 30 - 2 * AT_ONCE


def test_refusals_are_no_outage(sandbox, plant):
    sandbox.faults.append(Fault("PUT .*/line[012]./", 400, times=ALWAYS))
    assert not not_tried(execute(sandbox, plant, namespaces="*"))
    assert plant.writes == 20


def test_retry_after_holds_for_every_namespace(sandbox, plant, clock):
    sandbox.round_trip = 0.02
    sandbox.faults.append(Fault(GET_ACL, 429, headers={"Retry-After": "50"}))
    assert not execute(sandbox, plant, namespaces="*", check=True)["failed"]
    assert sum(seconds > 10 for seconds in clock.paused.values()) == AT_ONCE


def test_a_write_that_had_to_wait_reads_again(sandbox, tenant, monkeypatch):
    FastClock(monkeypatch, speed=20)
    tenant.add_namespace("zone")
    colleague = threading.Timer(0.9, tenant.grant, ("prod", "Guests", 1))
    sandbox.faults += [
        Fault("GET .*/prod/", answers=True, skip=1, delay=0.6, then=colleague.start),
        Fault("PUT .*/zone/", 429, headers={"Retry-After": "40"}, delay=0.1),
    ]
    execute(sandbox, tenant, namespaces="*")
    assert tenant.acl() == {"Operators": 1, "Guests": 1}


def test_those_who_wait_for_a_sign_in_share_its_failure(sandbox, plant, clock):
    sandbox.faults += [Fault(GET_ACL, 401, times=AT_ONCE, delay=0.2), Fault(SIGN_IN, skip=1, times=ALWAYS, delay=0.5)]
    assert execute(sandbox, plant, namespaces="line0[0-5]", retries=0)["failed"]
    assert len(sandbox.received(SIGN_IN)) < AT_ONCE - 1
