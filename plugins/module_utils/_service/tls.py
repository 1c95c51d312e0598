# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Whose certificates are trusted."""

from __future__ import annotations

import os
import ssl
import warnings
from contextlib import suppress
from functools import cache

from .._base.errors import CdsError
from .._base.text import quoted

with suppress(ImportError):  # The task says that requests is missing before it comes here.
    import requests
    import urllib3

_CA_VARIABLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE")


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
    # urllib3 1 does not tell OpenSSL an IP address. It checks the host itself where the context does not.
    context.check_hostname = not vars(urllib3)["__version__"].startswith("1.")
    try:
        context.load_verify_locations(**{"capath" if os.path.isdir(ca_path) else "cafile": ca_path})
    except (OSError, ValueError) as error:
        raise CdsError(
            f"No certificates could be loaded from {quoted(ca_path)}: {error}. Set `ca_path` to a PEM file."
        ) from None
    return context
