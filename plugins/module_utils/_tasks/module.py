# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The frame around a module's run, wherever it runs: options in, one CdsError caught, a masked result out."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from .._base.errors import CdsError
from .._base.secrets import Secrets
from .._planning.concerns import Concerns
from .._planning.entries import shape_advice
from .._service import settings as _settings
from .._service.tenant import Tenant
from .options import SECRET_ENVIRONMENT, Options
from .task import Result, Task, for_user


@dataclass(frozen=True)
class Module:
    """A module's whole behaviour, which the controller and a module process both run."""

    options: Options
    run: Callable[[Task], Result]

    def execute(self, params: Mapping[str, Any], check_mode: bool, diff_mode: bool) -> tuple[Result, list[str]]:
        """The result and the warnings, with no secret in either."""
        secrets, concerns = secrets_in(params), Concerns()
        result: Result = {"changed": False, "namespaces": {}, "skipped_namespaces": [], "skipped_names": {}}
        try:
            settings = _settings.load(params, {**os.environ, **(params[SECRET_ENVIRONMENT] or {})}, secrets)
            result["tenant_id"] = settings.tenant_id
            with closing(Tenant(settings, secrets)) as tenant:
                result |= self.run(Task(params, check_mode, diff_mode, tenant, concerns))
        except CdsError as error:
            result |= {"failed": True, "msg": f"{error} Nothing was changed.", **error.as_result()}

        def said(messages: list[str]) -> list[str]:
            return [for_user(message, params, secrets) for message in dict.fromkeys(messages)]

        if "strict" in self.options:
            result["doubts"] = said(concerns.doubts)
        # A strict task has failed with its doubts, so they need not be said twice.
        warnings = concerns.warnings if params.get("strict") else concerns.doubts + concerns.warnings
        return self._masked(result, params, secrets), said(warnings)

    def advice(self, args: Mapping[str, Any]) -> list[str]:
        """Ways out that Ansible's own validation does not give."""
        found = (shape_advice(name, args.get(name)) for name in ("entries", "overrides") if name in self.options)
        return list(filter(None, found))

    def refusal(self, message: str, params: Mapping[str, Any]) -> Result:
        """The result when Ansible's own validation fails."""
        return self._masked({"failed": True, "msg": message}, params, secrets_in(params))

    def _masked(self, result: Result, params: Mapping[str, Any], secrets: Secrets) -> Result:
        # Unknown options are left out: a misspelled client_secret is still a secret.
        shown = {
            name: "VALUE_SPECIFIED_IN_NO_LOG_PARAMETER" if spec.get("no_log") and params.get(name) else params.get(name)
            for name, spec in self.options.items()
            if not name.startswith("_")
        }
        message = {"msg": for_user(result["msg"], params, secrets)} if "msg" in result else {}
        return {**result, **message, "invocation": {"module_args": secrets.hide_in(shown)}}


def secrets_in(params: Mapping[str, Any]) -> Secrets:
    secrets = Secrets()
    secrets.add(*map(params.get, _settings.SECRET_VARIABLES), *map(os.environ.get, _settings.SECRET_VARIABLES.values()))
    user_info, _at, _host = str(params.get("url")).rpartition("@")
    secrets.add(user_info.partition("//")[2])
    if (path := str(params.get("settings_file"))).lstrip("\ufeff \n").startswith("{"):
        secrets.add(path)  # It is the file's content, given by mistake.
    return secrets
