"""What the modules share, wherever they run: their options, and the frame around a run."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from .._base.errors import CdsError
from .._base.secrets import Secrets
from .._base.text import places_by_message
from .._model import namespaces as _namespaces
from .._model.namespaces import Namespace, Selection
from .._service import settings as _settings
from .._service.tenant import Tenant

Result = dict[str, Any]

# Carries secrets from a task's `environment`, which Ansible would print in the module's command line.
SECRET_ENVIRONMENT = "_secret_environment"

CONNECTION_OPTIONS: dict[str, dict[str, Any]] = {
    "url": {"type": "str"},
    "tenant_id": {"type": "str"},
    "client_id": {"type": "str"},
    "client_secret": {"type": "str", "no_log": True},
    "token": {"type": "str", "no_log": True},
    "settings_file": {"type": "path"},
    "validate_certs": {"type": "bool", "default": True},
    "ca_path": {"type": "path"},
    "timeout": {"type": "float", "default": 30},
    "retries": {"type": "int", "default": 5},
}
COMMON_OPTIONS: dict[str, dict[str, Any]] = {
    **CONNECTION_OPTIONS,
    # As a list, the id 1.10 would reach us as "1.1".
    "namespaces": {"type": "raw", "aliases": ["namespace"]},
    "exclude_namespaces": {"type": "raw"},
    SECRET_ENVIRONMENT: {"type": "dict", "no_log": True},
}

_MOST_ERRORS_IN_MESSAGE = 5
_SHAPES = {"entries": "{role: Operators, rights: read}", "overrides": "{namespaces: prod, entries: [...]}"}


@dataclass
class Task:
    params: Mapping[str, Any]
    check_mode: bool
    diff_mode: bool
    tenant: Tenant
    warnings: list[str] = field(default_factory=list)

    def select_namespaces(self) -> Selection:
        include = _namespaces.parse_selectors(self.params["namespaces"], "namespaces")
        default = self.tenant.settings.default_namespace
        if self.params["namespaces"] is None and default:
            include = [_namespaces.literal(default)]
        if not include:
            raise CdsError(
                'namespaces is missing or empty. Set it (softwaremanagement_namespaces for the role) to ids, or to "*".'
            )
        exclude = _namespaces.parse_selectors(self.params["exclude_namespaces"], "exclude_namespaces")
        selection = self.tenant.select(include, exclude)
        self.warnings += selection.warnings
        return selection

    def result(self, selection: Selection, answers: Mapping[Namespace, Result | CdsError]) -> Result:
        """The task's result, from each namespace's. An answer that failed partway holds its `error`."""
        namespaces, errors = {}, {}
        for namespace, answer in answers.items():
            entry: Result = {"error": answer} if isinstance(answer, CdsError) else answer
            if error := entry.get("error"):
                errors[namespace.id] = error
                entry = {**entry, "error": self.tenant.secrets.hide(str(error)), **error.as_result()}
            namespaces[namespace.id] = entry
        result = {"namespaces": namespaces, "skipped_namespaces": selection.skipped}
        if not errors:
            return result
        places = places_by_message((namespace_id, str(error)) for namespace_id, error in errors.items())
        lines = [f"In {ids}: {message}" for message, ids in places.items()]
        if len(lines) > _MOST_ERRORS_IN_MESSAGE:
            lines[_MOST_ERRORS_IN_MESSAGE:] = [
                f"{len(lines) - _MOST_ERRORS_IN_MESSAGE} more errors are under namespaces."
            ]
        return {**result, "failed": True, "msg": " ".join(lines), **next(iter(errors.values())).as_result()}


@dataclass(frozen=True)
class Module:
    """A module's whole behaviour, which the controller and a module process both run."""

    options: dict[str, dict[str, Any]]
    run: Callable[[Task], Result]

    def execute(self, params: Mapping[str, Any], check_mode: bool, diff_mode: bool) -> tuple[Result, list[str]]:
        """The result and the warnings, with no secret in either."""
        secrets = secrets_in(params)
        result: Result = {"changed": False, "namespaces": {}, "skipped_namespaces": []}
        warnings: list[str] = []
        try:
            settings = _settings.load(params, {**os.environ, **(params[SECRET_ENVIRONMENT] or {})}, secrets)
            result["tenant_id"] = settings.tenant_id
            with closing(Tenant(settings, secrets)) as tenant:
                result |= self.run(Task(params, check_mode, diff_mode, tenant, warnings))
        except CdsError as error:
            result |= {"failed": True, "msg": f"{error} Nothing was changed.", **error.as_result()}
        return self._masked(result, params, secrets), [secrets.hide(warning) for warning in dict.fromkeys(warnings)]

    def refusal(self, message: str, params: Mapping[str, Any]) -> Result:
        """The result when Ansible's own validation fails. Its words for a misshapen list give no way out."""
        if misshapen := re.search(r"'(entries|overrides)' is of type", message):
            message += f". {misshapen[1]} must be a list of mappings, each on a line like: - {_SHAPES[misshapen[1]]}"
        return self._masked({"failed": True, "msg": message}, params, secrets_in(params))

    def _masked(self, result: Result, params: Mapping[str, Any], secrets: Secrets) -> Result:
        # Unknown options are left out: a misspelled client_secret is still a secret.
        shown = {
            name: "VALUE_SPECIFIED_IN_NO_LOG_PARAMETER" if spec.get("no_log") and params.get(name) else params.get(name)
            for name, spec in self.options.items()
            if name != SECRET_ENVIRONMENT
        }
        message = {"msg": secrets.hide(result["msg"])} if "msg" in result else {}
        return {**result, **message, "invocation": {"module_args": secrets.hide_in(shown)}}


def secrets_in(params: Mapping[str, Any]) -> Secrets:
    secrets = Secrets()
    secrets.add(*map(params.get, _settings.SECRET_VARIABLES), *map(os.environ.get, _settings.SECRET_VARIABLES.values()))
    user_info, _at, _host = str(params.get("url")).rpartition("@")
    secrets.add(user_info.partition("//")[2])
    if (path := str(params.get("settings_file"))).lstrip("\ufeff \n").startswith("{"):
        secrets.add(path)  # It is the file's content, given by mistake.
    return secrets
