"""Real networks: passing faults, strange replies, limits, TLS and proxies."""

import gzip
import select
import socket
import socketserver
import threading

import pytest

from ..runner import ACL
from ..sandbox import Fault, Sandbox
from ..sandbox.faults import ALWAYS
from ..sandbox.model import ENTRIES, new_id
from ..sandbox.tls import server_context
from .support import GET_ACL, PUT_ACL, SIGN_IN, allow, on_both_paths, run_each

GRANT = {"namespaces": "prod", "entries": [allow("Operators", 1)]}


@on_both_paths
def test_temporary_faults_on_every_route_are_retried(run_acl, sandbox, tenant):
    sandbox.faults += [Fault(SIGN_IN, 503), Fault(SIGN_IN), Fault("/Roles", 429), Fault("/Namespaces$", 502, b"<html>")]
    sandbox.faults += [Fault(GET_ACL), Fault(GET_ACL, 408), Fault(PUT_ACL, 504)]
    assert not run_acl()["failed"]
    assert tenant.acl() == {"Operators": 1}
    assert not any(fault.times for fault in sandbox.faults)


@pytest.mark.parametrize(
    ("route", "status", "tries"), [(GET_ACL, 503, 3), (PUT_ACL, 429, 3), (GET_ACL, 501, 1), (PUT_ACL, 400, 1)]
)
def test_retries_are_bounded(run_acl, sandbox, route, status, tries):
    sandbox.faults.append(Fault(route, status, times=ALWAYS))
    result = run_acl(retries=2)
    assert (result["service_error"]["status"], "raise retries" in result["msg"]) == (status, tries > 1)
    assert len(sandbox.received(route)) == tries


def test_retry_after_is_honoured(run_acl, sandbox):
    sandbox.faults.append(Fault(GET_ACL, 429, headers={"Retry-After": "1"}))
    run_acl()
    refused, repeated, *_rest = sandbox.received(GET_ACL)
    assert repeated.time - refused.time >= 1


@pytest.mark.parametrize(
    "slowness", [{"delay": 5}, {"trickles": "head"}, {"trickles": "body"}], ids=["silent", "headers", "body"]
)
def test_every_request_has_a_time_out(run_acl, sandbox, slowness):
    sandbox.faults.append(Fault(GET_ACL, answers=True, **slowness))
    assert "timed out after 1 s" in run_acl(timeout=1, retries=0)["msg"]


def test_a_failure_after_another_names_its_own_cause(run_acl, sandbox):
    sandbox.faults += [Fault(PUT_ACL), Fault(GET_ACL, answers=True, skip=2, delay=5)]
    assert "timed out" in run_acl(timeout=1, retries=0)["msg"]


def test_an_unreachable_service(run_acl):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert "Connection refused" in run_acl(url=f"http://127.0.0.1:{closed.getsockname()[1]}", retries=1)["msg"]


def test_a_malformed_reply_is_an_error_and_never_an_empty_acl(ansible, sandbox):
    def endless(_request):
        return [{"Id": new_id()} for _role in range(100)]

    huge, acl = b" " * (16 * 2**20 + 1), "accesscontrol"
    bad_replies = {
        "sign_in_page": (acl, b"<html>Please sign in</html>", {}, "not valid JSON"),
        "no_body": (acl, b"", {}, "not valid JSON"),
        "other_json": (acl, {"status": "ok"}, {}, "not an ACL"),
        "a_list": (acl, [], {}, "not an ACL"),
        "odd_access": (acl, {ENTRIES: [{"AccessType": 7}]}, {}, "AccessType"),
        "too_deep": (acl, b"[" * 100_000, {}, "limit of 32 levels"),
        "too_large": (acl, huge, {}, "limit of 16 MiB"),
        "too_large_unzipped": (acl, gzip.compress(huge), {"Content-Encoding": "gzip"}, "limit of 16 MiB"),
        "endless_roles": ("/Roles", endless, {}, "limit of 10,000 roles"),
        "one_page_forever": ("/Roles", endless(None), {}, "repeats a page"),
        "roles_not_a_list": ("/Roles", {}, {}, "not a list"),
        "many_namespaces": ("/Namespaces$", [{"Id": f"n{n}", "State": 1} for n in range(1001)], {}, "limit of 1,000"),
    }
    options = {}
    for name, (route, body, headers, _words) in bad_replies.items():
        tenant = sandbox.add_tenant()
        tenant.add_namespace("prod")
        sandbox.faults.append(Fault(f"GET .*{tenant.id}.*{route}", 200, body, headers, times=ALWAYS))
        options[name] = {**sandbox.connection(tenant), **GRANT, "namespaces": "*"}
    results = run_each(ansible, options)
    assert {
        name: results[name]["msg"] for name in bad_replies if bad_replies[name][-1] not in results[name]["msg"]
    } == {}
    assert not sandbox.received(PUT_ACL)


def test_too_many_entries_are_refused_before_any_request(run_acl, sandbox):
    assert "limit of 200,000 entries" in run_acl(entries="{{ [{}] * 200001 }}")["msg"]
    assert not sandbox.requests


@pytest.fixture
def secure(tmp_path):
    with Sandbox(tls=server_context(tmp_path / "ca.pem")) as sandbox:
        sandbox.tenant = sandbox.add_tenant()
        sandbox.tenant.add_namespace("prod", region=1)
        yield sandbox


@on_both_paths
def test_a_private_ca(ansible, secure, place):
    options = {**secure.connection(secure.tenant), **GRANT}
    variants = {
        "untrusted": options,
        "trusted": {**options, "ca_path": "ca.pem"},
        "unverified": {**options, "validate_certs": False},
        "no_such_file": {**options, "ca_path": "missing.pem"},
        "other_name": {**options, "ca_path": "ca.pem", "url": secure.url.replace("127.0.0.1", "localhost")},
    }
    results = run_each(ansible, variants, **place)
    assert {name for name, result in results.items() if not result["failed"]} == {"trusted", "unverified"}
    assert all("ca_path" in results[name]["msg"] for name in ("untrusted", "no_such_file"))
    assert secure.tenant.acl() == {"Operators": 1}


class Tunnel(socketserver.StreamRequestHandler):
    def handle(self):
        port = int(self.rfile.readline().split()[1].rpartition(b":")[2])
        while self.rfile.readline().strip():
            pass
        self.server.ports.add(port)
        with socket.create_connection(("127.0.0.1", port)) as upstream:
            self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
            peers = {upstream: self.connection, self.connection: upstream}
            while data := (source := select.select(list(peers), [], [])[0][0]).recv(65536):
                peers[source].sendall(data)


@on_both_paths
def test_a_proxy_and_a_ca_from_the_tasks_environment(ansible, secure, place):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Tunnel) as proxy:
        proxy.ports, proxy.daemon_threads = set(), True
        threading.Thread(target=proxy.serve_forever, args=(0.02,), daemon=True).start()
        environment = {"https_proxy": f"http://127.0.0.1:{proxy.server_address[1]}", "REQUESTS_CA_BUNDLE": "ca.pem"}
        ansible.task({ACL: {**secure.connection(secure.tenant), **GRANT}, "environment": environment, **place})
        proxy.shutdown()
    assert secure.tenant.acl() == {"Operators": 1}
    assert len(proxy.ports) == 2
