"""What a task asks of the service. A new request or connection should be a decision, not an accident."""

from collections import Counter

from .support import absent


def traffic(sandbox):
    """Requests by method and the last part of their route, and connections."""
    routes = Counter(f"{r.method} {r.target.partition('?')[0].rpartition('/')[2]}" for r in sandbox.requests)
    return dict(routes), sandbox.connections


EVERY_TASK = {"POST token": 1, "GET Namespaces": 1, "GET Roles": 1}


def test_a_run_that_changes_nothing(run_acl, sandbox, tenant):
    sandbox.round_trip = 0.2  # Long enough that requests made side by side always overlap.
    for namespace in ("prod", "a", "b", "c", "d"):
        tenant.add_namespace(namespace, {"Operators": 1})
    run_acl(namespaces="*")
    assert traffic(sandbox) == ({**EVERY_TASK, "GET softwaremanagement": 5}, 6)


def test_a_run_that_changes_two_of_five_namespaces(run_acl, sandbox, tenant):
    sandbox.round_trip = 0.2
    for namespace in "abcd":
        tenant.add_namespace(namespace, {} if namespace == "a" else {"Operators": 1})
    run_acl(namespaces="*")
    # Each write has a read before it, within its turn, and one after it.
    assert traffic(sandbox) == ({**EVERY_TASK, "GET softwaremanagement": 5 + 2 * 2, "PUT softwaremanagement": 2}, 6)


def test_many_namespaces_share_six_connections_and_one_listing_of_the_callers_roles(run_acl, sandbox, tenant):
    sandbox.round_trip = 0.02
    for number in range(30):
        tenant.add_namespace(f"line{number}", {"Guests": 15})
    run_acl(namespaces="*", entries=[absent("Guests")])
    assert tenant.writes == 30
    assert 1 < sandbox.most_at_once <= sandbox.connections <= 6
    assert len(sandbox.received("/ClientCredentialClients/")) == 1
