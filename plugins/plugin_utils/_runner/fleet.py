# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The tenants of a run, and the settings that hold for the whole of it."""

from __future__ import annotations

import os
from collections.abc import Collection
from contextlib import suppress
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

from ...module_utils._base.errors import CdsError
from ...module_utils._base.grouping import grouped
from ...module_utils._base.masking import SECRET_VARIABLES, Secrets, secrets_in
from ...module_utils._base.messages import Message
from ...module_utils._base.names import fold
from ...module_utils._base.text import quoted, truncated_list
from ...module_utils._planning.baseline import Baseline
from ...module_utils._service import settings
from ...module_utils._service.settings import find_tenant_id
from ...module_utils._tasks.host_run import Details_co, HostRun
from ...module_utils._tasks.task import Task, Work
from .._ansible import command_line
from .._ansible.context import GROUP, AnsibleContext
from .._ansible.run_store import RunStore
from .._baseline.doubled_hosts import doubled_hosts, tenants_in_files
from .._baseline.host_baseline import with_restrictions_of
from .._baseline.paths import user_path
from .._baseline.specs import CONNECTION, PLAYBOOK_SPECS, ROLE_DEFAULTS, TENANT
from .._baseline.variables import Variables
from .._output.summary import SummaryText

NO_TENANTS = (
    f"The group {GROUP} is missing or empty, or --limit leaves none of it. "
    "Pass -i with an inventory that has one host for each tenant in that group."
)
_SAFETY_SETTINGS = ("cds_plan_digest", "cds_max_removals", "cds_revoke_only")


class Fleet:
    def __init__(self, context: AnsibleContext, shared_in: Path | None = None) -> None:
        """The workers keep what they find out about the tenants in the folder `shared_in`, or else the play's."""
        self.context = context
        self._shared_in = shared_in
        self.variables = cache(self._read_variables)

    @cached_property
    def hosts(self) -> list[str]:
        """The tenants that this play will work on."""
        active = self.context.active_hosts
        return [host for host in self.context.tenants_in_play if host in active]

    def _read_variables(self, host: str) -> Variables:
        return Variables(host, self.context.variables(host, ROLE_DEFAULTS), self.context.sources)

    def run(self, task: Task, work: Work[Details_co]) -> HostRun[Details_co]:
        return self.context.call_with_network(partial(task.run, work))

    def summary_text(self, rest_in: str) -> SummaryText:
        return SummaryText(self.context.tenants_in_play, rest_in, command_line.limit(), len(self.context.tenants))

    @cached_property
    def hosts_by_setting(self) -> dict[str, list[str]]:
        """For each setting, the tenants that set it. --limit must not change that, so all of the inventory's count."""
        found: dict[str, list[str]] = {name: [] for name in PLAYBOOK_SPECS}
        unreadable = []
        for host in self.context.tenants:
            try:
                for name in filter(self.variables(host).host.is_set, PLAYBOOK_SPECS):
                    found[name].append(host)
            except CdsError:
                unreadable.append(host)
        if unreadable:
            hosts = truncated_list(unreadable, "the inventory")
            self.context.warn(f"The variables of {hosts} cannot be read, so a setting for the whole run may be missed.")
        return found

    def variables_with(self, name: str) -> Variables:
        """The variables of the first tenant that sets this setting, or of this task's host if none does."""
        hosts = self.hosts_by_setting[name]
        return self.variables(hosts[0] if hosts else self.context.host)

    def setting(self, name: str) -> Any:
        """One value holds for the whole run: that of the first tenant to set it."""
        return self.variables_with(name).get(name)

    def folder(self, name: str) -> Path:
        return user_path(self.setting(name))

    def check_settings_agree(self, used: Collection[str]) -> None:
        for name, hosts in self.hosts_by_setting.items():
            holds_for_the_run = not PLAYBOOK_SPECS[name].get("per_tenant")
            # A plan is never templated, so that the names in it stay text.
            if name in used and holds_for_the_run and name != "cds_plan" and len(hosts) > 1:
                self._check_setting_agrees(name, hosts)

    def _check_setting_agrees(self, name: str, hosts: list[str]) -> None:
        first = hosts[0]
        value = self.variables(first).host.value(name)
        other = next((host for host in hosts if self.variables(host).host.value(name) != value), None)
        if not other:
            return
        problem = f"{name} holds for the whole run, but {quoted(first)} and {quoted(other)} differ in it."
        if name in _SAFETY_SETTINGS:
            raise CdsError(f"{problem} Set it once, for the group or with -e.")
        self.context.warn(f"{problem} That of {quoted(first)} counts.")

    def warn(self, text: str) -> str:
        """Warns now, and returns the line that repeats the warning in the summary."""
        self.context.warn(text)
        return f"Warning: {text}"

    def tenant_id(self, host: str) -> str | None:
        """From the settings alone, with no sign-in. None if they are at fault, which that host will report."""
        try:
            params = self.variables(host).params(TENANT)
            return fold(find_tenant_id(params, os.environ))
        except CdsError:
            return None

    @cached_property
    def doubled_hosts(self) -> dict[str, list[Message]]:
        """The hosts to which one inventory file gives two tenants, so that nobody can say which is meant."""
        return doubled_hosts(tenants_in_files(self.context.inventory), is_thorough=False)

    @cached_property
    def shared_tenants(self) -> list[list[str]]:
        """Each group of the inventory's hosts that stand for one tenant, whatever the limit."""

        def find() -> list[list[str]]:
            by_tenant = grouped((self.tenant_id(host), host) for host in self.context.tenants)
            return [hosts for tenant_id, hosts in by_tenant.items() if tenant_id and len(hosts) > 1]

        return RunStore[list[list[str]]](self._shared_in or self.context.play_folder).once("shared tenants", find)

    def other_hosts_of_tenant(self, host: str) -> list[str]:
        for hosts in self.shared_tenants:
            if host in hosts:
                return [other for other in hosts if other != host]
        return []

    def bound_by_its_tenant(self, host: str, baseline: Baseline) -> Baseline:
        """A rule or a block binds its namespaces, whichever host of the tenant writes."""
        for other in self.other_hosts_of_tenant(host):
            baseline = with_restrictions_of(self.variables(other), baseline)
        return baseline

    def secrets(self) -> Secrets:
        """Those of every tenant in the play, for a text that is stored outside any tenant's task."""
        secrets = secrets_in({})
        for host in self.hosts:
            with suppress(CdsError):  # A host reports its own settings.
                params = self.variables(host).params(CONNECTION)
                secrets.add(*(params[option] for option in SECRET_VARIABLES))
                settings.load(params, os.environ, secrets)
        return secrets

    def refuse_revoke_only(self, name: str) -> None:
        is_given = "cds_revoke_only" in self.context.extra_variables
        if is_given and self.variables(self.context.host).get("cds_revoke_only"):
            raise CdsError(f"{name} would not keep to cds_revoke_only. Use cds.access.enforce, or leave that out.")
