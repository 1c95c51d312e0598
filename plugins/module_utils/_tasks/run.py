# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Runs one task on one tenant: signs in, catches CdsError once, and lets no secret out."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from .._base.errors import CdsError
from .._base.secrets import Secrets
from .._planning.concerns import Concerns
from .._service import settings as _settings
from .._service.tenant import Tenant
from .options import SECRET_ENVIRONMENT
from .task import HostContext, Result, Task

Details = TypeVar("Details")
# Returns the result, which Ansible shows and registers, and the details, which only summaries and reports read.
Work = Callable[[Task], tuple[Result, Details]]


@dataclass(frozen=True)
class Finished(Generic[Details]):
    result: Result
    details: Details | None  # None if the task failed as a whole
    doubts: list[str]
    warnings: list[str]
    out_of_scope: dict[str, str]  # names by id
    secrets: Secrets

    def shown_warnings(self, params: Mapping[str, Any]) -> list[str]:
        """A strict task has failed with its doubts, so they need not be said twice."""
        return self.warnings if params.get("strict") else self.doubts + self.warnings


def run_task(
    work: Work[Details], params: Mapping[str, Any], host: HostContext, *, check_mode: bool, diff_mode: bool
) -> Finished[Details]:
    secrets, concerns = secrets_in(params), Concerns([*host.concerns.warnings], [*host.concerns.doubts])
    result: Result = {"changed": False, "namespaces": {}, "skipped_namespaces": [], "skipped_names": {}}
    details, out_of_scope = None, {}

    def for_user(*messages: str) -> list[str]:
        return [host.wording.apply(secrets.hide(message)) for message in dict.fromkeys(messages)]

    try:
        settings = _settings.load(params, {**os.environ, **(params[SECRET_ENVIRONMENT] or {})}, secrets)
        result["tenant_id"] = settings.tenant_id
        with closing(Tenant(settings, secrets)) as tenant:
            task = Task(params, check_mode, diff_mode, tenant, host, concerns)
            its_result, details = work(task)
        result |= its_result
        out_of_scope = {namespace.id: namespace.name for namespace in task.out_of_scope}
    except CdsError as error:
        result |= {"failed": True, "msg": f"{for_user(str(error))[0]} Nothing was changed.", **error.as_result()}
    if "msg" in result:
        (result["msg"],) = for_user(result["msg"])
    doubts = for_user(*concerns.doubts)
    if "strict" in params:
        result["doubts"] = doubts
    return Finished(result, details, doubts, for_user(*concerns.warnings), out_of_scope, secrets)


def secrets_in(params: Mapping[str, Any]) -> Secrets:
    secrets = Secrets()
    secrets.add(*map(params.get, _settings.SECRET_VARIABLES), *map(os.environ.get, _settings.SECRET_VARIABLES.values()))
    user_info, _at, _host = str(params.get("url")).rpartition("@")
    secrets.add(user_info.partition("//")[2])
    if (path := str(params.get("settings_file"))).lstrip("\ufeff \n").startswith("{"):
        secrets.add(path)  # It is the file's content, given by mistake.
    return secrets
