"""Temporary faults are retried. Malformed replies and inputs past a limit are errors."""

import gzip
import socket

import pytest

from ..sandbox import Fault
from ..sandbox.faults import ALWAYS
from ..sandbox.model import ENTRIES, new_id
from ..support import GET_ACL, PUT_ACL, SIGN_IN


def test_temporary_faults_on_every_route_are_retried(call_acl, sandbox, tenant):
    sandbox.faults += [Fault(SIGN_IN, 503), Fault(SIGN_IN), Fault("/Roles", 429), Fault("/Namespaces$", 502, b"<html>")]
    sandbox.faults += [Fault(GET_ACL), Fault(GET_ACL, 408), Fault(PUT_ACL, 504)]
    assert not call_acl()["failed"]
    assert tenant.acl() == {"Operators": 1}
    assert not any(fault.times for fault in sandbox.faults)


@pytest.mark.parametrize(
    ("route", "status", "tries"), [(GET_ACL, 503, 3), (PUT_ACL, 429, 3), (GET_ACL, 501, 1), (PUT_ACL, 400, 1)]
)
def test_retries_are_bounded(call_acl, sandbox, route, status, tries):
    sandbox.faults.append(Fault(route, status, times=ALWAYS))
    result = call_acl(retries=2)
    assert (result["service_error"]["status"], "raise retries" in result["msg"]) == (status, tries > 1)
    assert len(sandbox.received(route)) == tries


def test_an_unreachable_service(call_acl):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert "Connection refused" in call_acl(url=f"http://127.0.0.1:{closed.getsockname()[1]}", retries=1)["msg"]


def test_too_many_entries_are_refused_before_any_request(call_acl, sandbox):
    assert "limit of 200,000 entries" in call_acl(entries=[{}] * 200_001)["msg"]
    assert not sandbox.requests


def page_of_new_roles(_request):
    return [{"Id": new_id()} for _role in range(100)]


TOO_LARGE = b" " * (16 * 2**20 + 1)
MALFORMED_REPLIES = {
    "sign_in_page": ("accesscontrol", b"<html>Please sign in</html>", {}, "not valid JSON"),
    "no_body": ("accesscontrol", b"", {}, "not valid JSON"),
    "other_json": ("accesscontrol", {"status": "ok"}, {}, "not an ACL"),
    "a_list": ("accesscontrol", [], {}, "not an ACL"),
    "odd_access": ("accesscontrol", {ENTRIES: [{"AccessType": 7}]}, {}, "AccessType"),
    "too_deep": ("accesscontrol", b"[" * 100_000, {}, "limit of 32 levels"),
    "too_large": ("accesscontrol", TOO_LARGE, {}, "limit of 16 MiB"),
    "too_large_unzipped": ("accesscontrol", gzip.compress(TOO_LARGE), {"Content-Encoding": "gzip"}, "limit of 16 MiB"),
    "endless_roles": ("/Roles", page_of_new_roles, {}, "limit of 10,000 roles"),
    "one_page_forever": ("/Roles", page_of_new_roles(None), {}, "repeats a page"),
    "roles_not_a_list": ("/Roles", {}, {}, "not a list"),
    "many_namespaces": ("/Namespaces$", [{"Id": f"n{n}", "State": 1} for n in range(1001)], {}, "limit of 1,000"),
}


@pytest.mark.parametrize(("route", "body", "headers", "words"), MALFORMED_REPLIES.values(), ids=MALFORMED_REPLIES)
def test_a_malformed_reply_is_an_error_and_never_an_empty_acl(call_acl, sandbox, tenant, route, body, headers, words):
    sandbox.faults.append(Fault(f"GET .*{tenant.id}.*{route}", 200, body, headers, times=ALWAYS))
    assert words in call_acl(namespaces="*")["msg"]
    assert not sandbox.received(PUT_ACL)
