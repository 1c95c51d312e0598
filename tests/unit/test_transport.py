"""What depends on requests and urllib3. `make matrix` runs these on old releases of both too."""

import select
import socket
import socketserver
import ssl
import threading
from contextlib import contextmanager

import pytest
import requests
import trustme

from ..sandbox import Fault, Sandbox
from ..sandbox.tls import server_context
from ..support import GET_ACL, PUT_ACL, SIGN_IN
from ..support.direct import FastClock, execute


@pytest.fixture(autouse=True)
def _fast_clock_and_no_proxy(monkeypatch):
    FastClock(monkeypatch)
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name.lower(), raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


@pytest.fixture
def secure(tmp_path):
    """Runs a task over TLS, to an IP address."""
    with Sandbox(tls=server_context(tmp_path / "ca.pem")) as sandbox:
        tenant = sandbox.add_tenant()
        tenant.add_namespace("prod")
        sandbox.run = lambda **options: execute(sandbox, tenant, **{"ca_path": str(tmp_path / "ca.pem"), **options})
        yield sandbox


class _Proxy(socketserver.StreamRequestHandler):
    def handle(self):
        head = b"".join(iter(self.rfile.readline, b"\r\n")).decode()
        self.server.heads.append(head)
        self.wfile.write(f"HTTP/1.1 {self.server.status} Whatever\r\n\r\n".encode())
        if self.server.status == 200:
            with socket.create_connection(("127.0.0.1", int(head.split()[1].rpartition(":")[2]))) as upstream:
                peers = {upstream: self.connection, self.connection: upstream}
                while data := (source := select.select(list(peers), [], [])[0][0]).recv(65536):
                    peers[source].sendall(data)


@contextmanager
def proxy(monkeypatch, status):
    """Yields the heads of the requests that it gets."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Proxy) as server:
        server.heads, server.status, server.daemon_threads = [], status, True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        monkeypatch.setenv("https_proxy", f"http://user:hush@127.0.0.1:{server.server_address[1]}")
        yield server.heads
        server.shutdown()


def test_a_private_ca_is_trusted_for_an_ip_address_and_no_other_host(secure):
    assert "ca_path" in secure.run(url=secure.url.replace("127.0.0.1", "localhost"))["msg"]
    assert not secure.requests
    assert secure.run()["changed"]


def test_ca_path_takes_the_place_of_the_default_roots(secure, tmp_path, monkeypatch):
    trusts_it = ssl.create_default_context(cafile=tmp_path / "ca.pem")
    monkeypatch.setattr(requests.adapters, "_preloaded_ssl_context", trusts_it, raising=False)  # requests 2.32
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    assert "ca_path" in secure.run(ca_path=str(tmp_path / "other.pem"))["msg"]
    assert not secure.requests
    assert secure.run(ca_path=str(tmp_path / "other.pem"), validate_certs=False)["changed"]


@pytest.mark.parametrize("part", ["head", "body"])
@pytest.mark.parametrize("route", [SIGN_IN, GET_ACL, PUT_ACL])
def test_a_reply_that_breaks_off_is_retried(sandbox, tenant, route, part):
    sandbox.faults.append(Fault(route, answers=True, breaks_in=part))
    assert not execute(sandbox, tenant)["failed"]
    assert (tenant.writes, tenant.acl()) == (1, {"Operators": 1})


@pytest.mark.parametrize("part", ["head", "body"])
def test_the_time_out_covers_a_reply_that_trickles_in(secure, part):
    secure.faults.append(Fault(GET_ACL, answers=True, trickles=part))
    assert "timed out after 1 s" in secure.run(timeout=1, retries=0)["msg"]


def test_the_time_out_covers_all_redirects_together(sandbox, tenant):
    again = {"Location": f"/api/v1/Tenants/{tenant.id}/Namespaces"}
    sandbox.faults.append(Fault("/Namespaces$", 307, headers=again, times=3, delay=0.5))
    assert "timed out after 1 s" in execute(sandbox, tenant, timeout=1, retries=0)["msg"]


def test_the_time_out_covers_a_handshake(sandbox, tenant):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"https://127.0.0.1:{silent.getsockname()[1]}"
        assert "timed out after 0.2 s" in execute(sandbox, tenant, url=url, timeout=0.2, retries=0)["msg"]


def test_a_spare_connection_that_the_service_closed_is_not_used(sandbox, tenant):
    sandbox.idle_seconds, sandbox.round_trip = 0.3, 0.02
    sandbox.faults.append(Fault("/Namespaces$", answers=True, delay=0.6))
    assert not execute(sandbox, tenant, retries=0)["failed"]


def test_https_goes_through_the_proxy_with_its_password(secure, monkeypatch):
    with proxy(monkeypatch, 200) as heads:
        assert secure.run()["changed"]
    assert len(heads) == secure.connections
    assert all("Basic dXNlcjpodXNo" in head for head in heads)


@pytest.mark.parametrize(("status", "tries"), [(407, 1), (403, 1), (503, 3)])
def test_a_proxys_refusal_is_retried_only_if_it_is_temporary(secure, monkeypatch, status, tries):
    with proxy(monkeypatch, status) as heads:
        message = secure.run(retries=2)["msg"]
    assert (f"proxy answered with status {status}" in message, "hush" in message, len(heads)) == (True, False, tries)


@pytest.mark.parametrize("address", ["http://user:hush@", "ftp://user:hush@127.0.0.1:1", "http://user:hush@[::1"])
def test_a_mistyped_proxy_is_an_error_without_its_password(secure, monkeypatch, address):
    monkeypatch.setenv("https_proxy", address)
    message = secure.run(retries=0)["msg"]
    assert ("proxy variables" in message, "hush" in message, secure.connections) == (True, False, 0)


@pytest.mark.parametrize("variable", ["http_proxy", "all_proxy"])
def test_plain_http_never_goes_through_a_proxy(sandbox, tenant, monkeypatch, variable):
    with Sandbox() as http_proxy:
        monkeypatch.setenv(variable, http_proxy.url)
        assert execute(sandbox, tenant)["changed"]
        assert http_proxy.connections == 0
