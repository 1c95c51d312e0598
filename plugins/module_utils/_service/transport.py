"""One HTTP exchange: bounded in time and size, on kept-alive connections.

It uses requests' adapter without a Session, so that no .netrc, cookie or redirect can send a
credential anywhere that we did not choose.
"""

from __future__ import annotations

import os
import ssl
import time
import warnings
from collections.abc import Mapping
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import urljoin, urlsplit

from .._base.errors import CdsError, ServiceError
from .._base.limits import MAX_BYTES, MAX_MEBIBYTES, MAX_PARALLEL_REQUESTS
from .._base.text import printable, quoted
from .settings import Settings
from .urls import Origin

try:
    import requests
    import urllib3
    from requests.adapters import HTTPAdapter
except ImportError:
    HAS_REQUESTS = False
    if not TYPE_CHECKING:
        HTTPAdapter = object
else:
    HAS_REQUESTS = True

_CA_VARIABLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE")
_CHUNK_BYTES = 64 * 1024
_MAX_REDIRECTS = 3


class Reply(NamedTuple):
    request: str  # such as "GET https://…", for messages
    status: int
    headers: Mapping[str, str]
    body: bytes


def default_ca_path() -> str:
    return next(filter(None, map(os.environ.get, _CA_VARIABLES)), requests.utils.DEFAULT_CA_BUNDLE_PATH)


@cache
def tls_context(ca_path: str | None) -> ssl.SSLContext:
    """Cached, because loading a CA bundle takes longer than the rest of a task's work. None trusts anyone."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if ca_path is None:
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
        warnings.filterwarnings("ignore", category=urllib3.exceptions.InsecureRequestWarning)
        return context
    try:
        context.load_verify_locations(**{"capath" if os.path.isdir(ca_path) else "cafile": ca_path})
    except (OSError, ValueError) as error:
        raise CdsError(
            f"No certificates could be loaded from {quoted(ca_path)}: {error}. Set `ca_path` to a PEM file."
        ) from None
    return context


class _Adapter(HTTPAdapter):
    """Shares one TLS context. By default requests loads the CA bundle again for each connection."""

    def __init__(self, context: ssl.SSLContext) -> None:
        self._context = context
        super().__init__(pool_maxsize=MAX_PARALLEL_REQUESTS)

    def init_poolmanager(self, *args: Any, **kwargs: Any) -> None:
        super().init_poolmanager(*args, ssl_context=self._context, **kwargs)

    def proxy_manager_for(self, proxy: str, **kwargs: Any) -> Any:
        return super().proxy_manager_for(proxy, ssl_context=self._context, **kwargs)

    def cert_verify(self, conn: Any, url: str, verify: Any, cert: Any) -> None:
        conn.cert_reqs = self._context.verify_mode


class Transport:
    def __init__(self, settings: Settings) -> None:
        self._timeout = settings.timeout
        self._verify = settings.validate_certs
        self._adapter = _Adapter(tls_context((settings.ca_path or default_ca_path()) if self._verify else None))
        self._proxies_for = cache(requests.utils.get_environ_proxies)

    def close(self) -> None:
        self._adapter.close()

    def send(self, method: str, url: str, headers: Mapping[str, str], body: bytes | None = None) -> Reply:
        """Follows a redirect only within the origin, and only if that keeps the method."""
        origin = Origin.of(url)
        for _hop in range(_MAX_REDIRECTS + 1):
            reply = self._exchange(method, url, headers, body)
            keeps_method = reply.status in (307, 308) or (method == "GET" and reply.status in (301, 302, 303))
            try:
                url = urljoin(url, reply.headers["Location"])
            except (KeyError, ValueError):
                break
            if not keeps_method or Origin.of(url) != origin:
                break
        return reply

    def _exchange(self, method: str, url: str, headers: Mapping[str, str], body: bytes | None) -> Reply:
        origin = str(Origin.of(url))
        label = f"{method} {origin}{printable(urlsplit(url).path)}"
        deadline = time.monotonic() + self._timeout
        try:
            request = requests.Request(method, url, headers, data=body).prepare()
            with self._adapter.send(
                request, stream=True, timeout=self._timeout, verify=self._verify, proxies=self._proxies_for(origin)
            ) as response:
                return Reply(label, response.status_code, response.headers, _read_body(response, label, deadline))
        except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
            raise self._explain(label, error) from None

    def _explain(self, label: str, error: BaseException) -> ServiceError:
        is_mistyped = isinstance(error, ValueError)
        # A CdsError in the chain is an earlier failure that was being handled, not this one's cause.
        while isinstance(cause := error.__cause__ or error.__context__, Exception) and not isinstance(cause, CdsError):
            error = cause
        if isinstance(error, TimeoutError):
            return ServiceError(
                f"{label} timed out after {self._timeout:g} s. Raise `timeout`, or try later.", passing=True
            )
        if isinstance(error, ssl.SSLCertVerificationError):
            return ServiceError(
                f"{label} failed: {error.verify_message}. For a private CA, set `ca_path` to its certificate."
            )
        # Only the system's own words are quoted: other exceptions repeat a proxy's URL or the reply.
        detail = error if isinstance(error, OSError) and not is_mistyped else type(error).__name__
        return ServiceError(
            f"{label} failed: {printable(str(detail))}. Check `url`, the network and the proxy variables.",
            passing=not is_mistyped,
        )


def _read_body(response: requests.Response, label: str, deadline: float) -> bytes:
    # read1 (urllib3 2.2) returns as bytes arrive, so a reply that trickles in still meets the deadline.
    if hasattr(response.raw, "read1"):
        chunks = iter(partial(response.raw.read1, _CHUNK_BYTES, decode_content=True), b"")
    else:
        chunks = response.iter_content(_CHUNK_BYTES)
    body = bytearray()
    for chunk in chunks:
        body += chunk
        if len(body) > MAX_BYTES:
            raise ServiceError(f"The reply to {label} is larger than the limit of {MAX_MEBIBYTES} MiB. Check `url`.")
        if time.monotonic() > deadline:
            raise TimeoutError
    return bytes(body)
