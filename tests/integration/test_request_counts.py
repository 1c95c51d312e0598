"""What a task asks of the service. A new request or connection should be a decision, not an accident."""

import time
from collections import Counter

import pytest

from ..sandbox import Fault, Sandbox
from ..sandbox.tls import server_context
from ..support import SIGN_IN, absent
from ..support.direct import execute


def request_counts(sandbox):
    """Requests by method and the last part of their route, and connections."""
    routes = Counter(f"{r.method} {r.target.partition('?')[0].rpartition('/')[2]}" for r in sandbox.requests)
    return dict(routes), sandbox.connections


EVERY_TASK = {"POST token": 1, "GET Namespaces": 1, "GET Roles": 1}


def test_a_run_that_changes_nothing(call_acl, sandbox, tenant):
    sandbox.round_trip = 0.2  # Long enough that requests made side by side always overlap.
    for namespace in ("prod", "a", "b", "c", "d"):
        tenant.add_namespace(namespace, {"Operators": 1})
    call_acl(namespaces="*")
    assert request_counts(sandbox) == ({**EVERY_TASK, "GET softwaremanagement": 5}, 6)


def test_a_run_that_changes_two_of_five_namespaces(call_acl, sandbox, tenant):
    sandbox.round_trip = 0.2
    for namespace in "abcd":
        tenant.add_namespace(namespace, {} if namespace == "a" else {"Operators": 1})
    call_acl(namespaces="*")
    # Each write has a read before it, while it holds the lock, and one after it.
    assert request_counts(sandbox) == (
        {**EVERY_TASK, "GET softwaremanagement": 5 + 2 * 2, "PUT softwaremanagement": 2},
        6,
    )


def test_many_namespaces_share_six_connections_and_one_listing_of_the_callers_roles(call_acl, sandbox, tenant):
    sandbox.round_trip = 0.02
    for number in range(30):
        tenant.add_namespace(f"line{number}", {"Guests": 15})
    call_acl(namespaces="*", entries=[absent("Guests")])
    assert tenant.writes == 30
    assert 1 < sandbox.most_at_once <= sandbox.connections <= 6
    assert len(sandbox.received("/ClientCredentialClients/")) == 1


@pytest.mark.parametrize(("namespaces", "connections"), [("*", 6), (["a", "b"], 3)])
@pytest.mark.parametrize("has_tls", [False, True])
def test_every_connection_is_opened_while_signing_in(tmp_path, has_tls, namespaces, connections):
    with Sandbox(round_trip=0.05, tls=server_context(tmp_path / "ca.pem") if has_tls else None) as sandbox:
        tenant, at_sign_in = sandbox.add_tenant(), []
        for namespace in "abcde":
            tenant.add_namespace(namespace)

        def count_once_all_are_in():
            give_up_at = time.monotonic() + 10
            while sandbox.connections < connections and time.monotonic() < give_up_at:
                time.sleep(0.01)
            at_sign_in.append(sandbox.connections)

        sandbox.faults.append(Fault(SIGN_IN, answers=True, then=count_once_all_are_in))
        ca_path = str(tmp_path / "ca.pem") if has_tls else None
        assert execute(sandbox, tenant, namespaces=namespaces, ca_path=ca_path)["changed"]
        assert (at_sign_in, sandbox.connections) == ([connections], connections)
