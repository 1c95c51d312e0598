# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Work that is done once, before Ansible forks, so that no worker has to repeat it."""

from __future__ import annotations

import gc
import sys
from contextlib import suppress
from functools import cache

from ansible.plugins.loader import filter_loader, test_loader
from jinja2 import Environment

from ...module_utils._base.errors import CdsError
from ...module_utils._service.tls import default_ca_path, tls_context
from ...module_utils._service.transport import HAS_REQUESTS
from ...module_utils._writing.interruption import prepare_for_forks

# On macOS, networking in a forked process can crash it.
CAN_RUN_HERE = HAS_REQUESTS and sys.platform != "darwin"


@cache
def preload() -> None:
    prepare_for_forks()
    filter_loader.get("default")  # Any one filter or test loads them all.
    test_loader.get("defined")
    Environment(trim_blocks=True).parse("")  # Jinja builds its lexer once for these settings, which are Ansible's.
    if CAN_RUN_HERE:
        with suppress(CdsError):
            tls_context(default_ca_path())
    # A worker's garbage collector would touch every object, and so copy all of the controller's memory.
    gc.freeze()
