# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The tenants of a run, and the run's own settings."""

from __future__ import annotations

import json
import os
import shlex
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import fold
from ...module_utils._service.settings import find_tenant_id
from .._ansible import command_line
from .._ansible.stage import Stage
from .._ansible.values import plain
from .._reports.files import user_path
from .specs import CONNECTION, PREFIX, ROLE_DEFAULTS, ROLE_SPECS, SAFEGUARDS, SECRETS, unlabelled
from .variables import Variables

_WORTH_REPEATING = (*CONNECTION, *SAFEGUARDS, "cds_journal_dir")
_NEVER = (*SECRETS, f"{PREFIX}allow_lockout")


class Fleet:
    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self._variables: dict[str, Variables] = {}

    @cached_property
    def hosts(self) -> list[str]:
        """The tenants that this play will work on."""
        active = self.stage.active_hosts
        return [host for host in self.stage.tenants_in_play if host in active]

    def variables(self, host: str) -> Variables:
        if host not in self._variables:
            self._variables[host] = Variables(self.stage.variables(host, ROLE_DEFAULTS))
        return self._variables[host]

    def setting(self, name: str) -> Any:
        """One value holds for the whole run: that of the first tenant to set it."""
        return self.setter_of(name).setting(name)

    def setter_of(self, name: str) -> Variables:
        every = map(self.variables, self.hosts)
        return next((found for found in every if found.host.is_set(name)), None) or self.variables(self.stage.host)

    def folder(self, name: str) -> Path:
        return user_path(self.setting(name))

    def tenant_id(self, host: str) -> str | None:
        """From the settings alone, with no sign-in. None if they are at fault, which that host will report."""
        try:
            options = self.variables(host).options(("cds_tenant_id", "cds_settings_file"))
            return fold(find_tenant_id({key: value and str(value) for key, value in options.items()}, os.environ))
        except CdsError:
            return None

    def twins(self) -> Iterator[list[str]]:
        """Each group of hosts that stand for one tenant."""
        by_tenant: dict[str | None, list[str]] = {}
        for host in self.hosts:
            by_tenant.setdefault(self.tenant_id(host), []).append(host)
        return (hosts for tenant_id, hosts in by_tenant.items() if tenant_id and len(hosts) > 1)

    def next_command(self, playbook: str, *, same_scope: bool = False, **variables: object) -> str:
        """A command to copy, which reaches the tenants in the same way, and with `same_scope` the same baseline."""
        extra, limit = self.stage.extra_variables, command_line.limit()
        repeated = {
            name: plain(extra[name])
            for name in sorted(command_line.typed_variables())
            if (name in _WORTH_REPEATING or (same_scope and unlabelled(name) in ROLE_SPECS)) and name not in _NEVER
        }
        words = ["ansible-playbook", *command_line.options_to_repeat(), f"cds.access.{playbook}"]
        words += ["--limit", limit] if same_scope and limit else []
        for name, value in (repeated | variables).items():
            is_one_word = isinstance(value, str) and shlex.quote(value) == value and "=" not in value
            words += ["-e", f"{name}={value}" if is_one_word else json.dumps({name: value})]
        return shlex.join(words)
