"""The sandbox's sockets: two regions on loopback, with latency, TLS and faults."""

import re
import socket
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from .messages import Request
from .model import Tenant
from .service import Service


class Sandbox:
    def __init__(self, port=0, round_trip=0.0, tls=None, random_faults=None):
        """A request costs one `round_trip` in seconds, and a new connection two more. `tls` is a server context."""
        self.round_trip = round_trip
        self.tls = tls
        self.random_faults = random_faults
        self.idle_seconds = None  # after which a connection is closed
        self.faults = []
        self.requests = []
        self.connections = 0
        self.most_at_once = 0
        self._at_once = 0
        self._lock = threading.Lock()
        self._counting = threading.Lock()  # Apart, so that a fault's callback can wait for connections.
        self._servers = [_Server(self, region, first_port) for region, first_port in enumerate((port, 0))]
        scheme = "https" if tls else "http"
        self.service = Service([f"{scheme}://127.0.0.1:{server.server_address[1]}" for server in self._servers])
        self.url = self.service.urls[0]

    def __enter__(self):
        for server in self._servers:
            threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_exception):
        for server in self._servers:
            with suppress(OSError):  # On Linux this wakes serve_forever, which otherwise waits for its next poll.
                server.socket.shutdown(socket.SHUT_RDWR)
            server.shutdown()
            server.server_close()

    def add_tenant(self, tenant=None):
        tenant = tenant or Tenant()
        self.service.tenants[tenant.id] = tenant
        return tenant

    def connection(self, tenant):
        """The module options that reach this tenant."""
        return {"url": self.url, "tenant_id": tenant.id, "client_id": tenant.client_id, "client_secret": tenant.secret}

    def environment(self, tenant):
        return {f"CDS_{name.upper()}": value for name, value in self.connection(tenant).items()}

    def host_variables(self, tenant):
        return {f"cds_{name}": value for name, value in self.connection(tenant).items()}

    def received(self, route):
        return [r for r in self.requests if re.search(route, f"{r.method} {r.target}", re.IGNORECASE)]

    def note_connection(self):
        with self._counting:
            self.connections += 1

    def answer(self, request):
        """The response, or None to drop the connection, and the fault that applied."""
        with self._lock:
            self._at_once += 1
            self.most_at_once = max(self.most_at_once, self._at_once)
        time.sleep(self.round_trip)
        with self._lock:
            self._at_once -= 1
            self.requests.append(request)
            fault = next((fault for fault in self.faults if fault.applies_to(request)), None)
            fault = fault or (self.random_faults and self.random_faults.fault_for(request))
            usual_lag = self.service.lagging_reads
            self.service.lagging_reads = (fault and fault.lag) or usual_lag
            true = self.service.answer(request) if not fault or fault.lands or fault.answers else None
            self.service.lagging_reads = usual_lag
            if fault and fault.then:
                fault.then()
        return (true if not fault or fault.answers else fault.response(request)), fault


class _Server(ThreadingHTTPServer):
    request_queue_size = 1024

    def __init__(self, sandbox, region, port):
        self.sandbox = sandbox
        self.region = region
        super().__init__(("127.0.0.1", port), _Handler)

    def finish_request(self, request, client_address):
        self.sandbox.note_connection()
        time.sleep(2 * self.sandbox.round_trip)
        with suppress(OSError):  # Clients hang up, and refuse certificates, on purpose.
            secured = self.sandbox.tls.wrap_socket(request, server_side=True) if self.sandbox.tls else request
            with secured:
                super().finish_request(secured, client_address)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def setup(self):
        self.timeout = self.server.sandbox.idle_seconds
        super().setup()

    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = {name.lower(): value for name, value in self.headers.items()}
        request = Request(self.command, self.path, headers, body, self.server.region, time.monotonic())
        response, fault = self.server.sandbox.answer(request)
        if fault:
            time.sleep(fault.delay)
        if not response:
            self.close_connection = True
            return
        head, body = response.encode()
        if not (fault and (fault.trickles or fault.breaks_in)):
            self.wfile.write(head + body)
            return
        for part, data in (("head", head), ("body", body)):
            if fault.breaks_in == part:
                self.wfile.write(data[: len(data) // 2])
                self.close_connection = True
                return
            for piece in [bytes([byte]) for byte in data] if fault.trickles == part else [data]:
                self.wfile.write(piece)
                time.sleep(0.1)

    do_PUT = do_POST = do_GET  # noqa: N815
