"""Waits and time-outs on the real clock, and TLS and proxies through Ansible."""

import select
import socket
import socketserver
import threading

import pytest

from ..runner import ACL
from ..sandbox import Fault, Sandbox
from ..sandbox.tls import server_context
from ..support import GET_ACL, PLACES, PUT_ACL, allow, on_both_paths
from ..support.direct import execute

GRANT = {"namespaces": "prod", "entries": [allow("Operators", 1)]}


def test_retry_after_is_honoured(sandbox, tenant):
    sandbox.faults.append(Fault(GET_ACL, 429, headers={"Retry-After": "1"}))
    execute(sandbox, tenant)
    refused, repeated, *_rest = sandbox.received(GET_ACL)
    assert repeated.time - refused.time >= 1


@pytest.mark.parametrize(
    "slowness", [{"delay": 5}, {"trickles": "head"}, {"trickles": "body"}], ids=["silent", "headers", "body"]
)
def test_every_request_has_a_time_out(sandbox, tenant, slowness):
    sandbox.faults.append(Fault(GET_ACL, answers=True, **slowness))
    assert "timed out after 1 s" in execute(sandbox, tenant, timeout=1, retries=0)["msg"]


def test_a_failure_after_another_names_its_own_cause(sandbox, tenant):
    sandbox.faults += [Fault(PUT_ACL), Fault(GET_ACL, answers=True, skip=2, delay=5)]
    assert "timed out" in execute(sandbox, tenant, timeout=1, retries=0)["msg"]


@pytest.fixture
def secure(tmp_path):
    with Sandbox(tls=server_context(tmp_path / "ca.pem")) as sandbox:
        sandbox.tenant = sandbox.add_tenant()
        sandbox.tenant.add_namespace("prod", region=1)
        yield sandbox


def test_a_private_ca(secure, tmp_path):
    ca_path = str(tmp_path / "ca.pem")
    variants = {
        "untrusted": {},
        "trusted": {"ca_path": ca_path},
        "unverified": {"validate_certs": False},
        "no_such_file": {"ca_path": str(tmp_path / "missing.pem")},
        "other_name": {"ca_path": ca_path, "url": secure.url.replace("127.0.0.1", "localhost")},
    }
    results = {name: execute(secure, secure.tenant, **options) for name, options in variants.items()}
    assert {name for name, result in results.items() if not result["failed"]} == {"trusted", "unverified"}
    assert all("ca_path" in results[name]["msg"] for name in ("untrusted", "no_such_file"))
    assert secure.tenant.acl() == {"Operators": 1}


def test_a_relative_ca_path_is_found_on_both_paths(ansible, secure):
    options = {**secure.connection(secure.tenant), **GRANT, "ca_path": "ca.pem"}
    runs = ansible.tasks([{ACL: options, **place} for place in PLACES])
    assert [run.result["failed"] for run in runs] == [False, False]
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
