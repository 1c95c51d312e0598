"""Runs a module inside the controller's worker, or hands it over to ordinary module execution."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar

from ansible import constants
from ansible.module_utils.common.arg_spec import ArgumentSpecValidator
from ansible.module_utils.errors import UnsupportedError
from ansible.plugins.action import ActionBase
from ansible.plugins.loader import filter_loader, test_loader

from ...module_utils._base.errors import CdsError
from ...module_utils._service.settings import SECRET_VARIABLES
from ...module_utils._service.transport import HAS_REQUESTS, default_ca_path, tls_context
from ...module_utils._tasks.module import Module, secrets_in
from ...module_utils._tasks.options import SECRET_ENVIRONMENT
from ...module_utils._tasks.task import Result
from .values import plain, untemplated

# On macOS, networking in a forked process can crash it.
_CAN_RUN_HERE = HAS_REQUESTS and sys.platform != "darwin"
_OUR_PLAYBOOKS = Path(__file__).resolve().parents[3] / "playbooks"

# Ansible imports this file before it forks, so every worker inherits what is loaded here.
filter_loader.get("default")  # Any one filter or test loads them all.
test_loader.get("defined")
if _CAN_RUN_HERE:
    with suppress(CdsError):
        tls_context(default_ca_path())


class ControllerAction(ActionBase):
    module: ClassVar[Module]
    _supports_check_mode = True
    _supports_async = True

    def run(self, tmp: str | None = None, task_vars: dict[str, Any] | None = None) -> Result:
        super().run(tmp, task_vars)
        return self.act(plain(self._task.args), task_vars or {})

    def act(self, args: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        """For a subclass to add what comes before and after the module."""
        return self.call_module(args, task_vars)

    def call_module(self, args: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        # Local modules start in the playbook's folder, but ours is deep inside the installed collection.
        if Path(self._loader.get_basedir()).resolve() == _OUR_PLAYBOOKS:
            self._loader.set_basedir(os.getcwd())
        templated: dict[str, Any] = {}
        self._compute_environment_string(templated)  # type: ignore[no-untyped-call]
        environment = {str(name): str(value) for name, value in templated.items()}
        with _as_module_process(environment, self._loader.get_basedir()):
            validation = ArgumentSpecValidator(self.module.options).validate(args)
            params = validation.validated_parameters
            if validation.error_messages:
                message = ". ".join([self._describe(validation.errors), *self.module.advice(args)])
                result = self._finish(self.module.refusal(message, params), [], task_vars)
            elif self._is_local():
                result = self._finish(*self.module.execute(params, self._task.check_mode, self._task.diff), task_vars)
            else:
                result = {}
        result = result or self._hand_over(args, environment, task_vars)
        return self._censored_if_item_is_secret(result, args, environment, task_vars)

    def _is_local(self) -> bool:
        return (
            _CAN_RUN_HERE
            and self._connection.transport == "local"
            and (not self._task.delegate_to or self._task.delegate_to in constants.LOCALHOST)
            and not self._task.async_val
            and not self._connection.become
        )

    def _finish(self, result: Result, warnings: list[str], task_vars: dict[str, Any]) -> Result:
        """What AnsibleModule would add or leave out."""
        if {"namespace", "namespaces"} <= self._task.args.keys():
            warnings.insert(0, "Both option namespaces and its alias namespace are set.")
        internals: dict[str, Any] = {}
        self._update_module_args(self._task.action, internals, task_vars)
        if not internals.get("_ansible_inject_invocation", True):
            del result["invocation"]
        return untemplated({**result, "warnings": warnings} if warnings else result)

    def _describe(self, errors: Any) -> str:
        """In AnsibleModule's words."""
        is_unsupported = isinstance(errors[0], UnsupportedError)
        return (
            f"Unsupported parameters for ({self._task.action}) module: {errors.msg}" if is_unsupported else errors.msg
        )

    def _hand_over(self, args: dict[str, Any], environment: Mapping[str, str], task_vars: dict[str, Any]) -> Result:
        # The environment goes on a command line, which -vvv and ps show. Arguments do not.
        secrets = {name: environment[name] for name in SECRET_VARIABLES.values() if name in environment}
        args = {**args, SECRET_ENVIRONMENT: secrets} if secrets else dict(args)
        is_wrapped = bool(self._task.async_val) and not self._connection.has_native_async
        original = self._task.environment
        self._task.environment = [*(original or []), dict.fromkeys(secrets, "")]
        try:
            result: Result = self._execute_module(module_args=args, task_vars=task_vars, wrap_async=is_wrapped)
        finally:
            self._task.environment = original
        if not is_wrapped:
            self._remove_tmp_path(self._connection._shell.tmpdir)  # type: ignore[no-untyped-call]
            result.pop("ansible_parsed", None)  # ansible-core 2.22 leaves this mark of its own.
        return result

    def _censored_if_item_is_secret(
        self, result: Result, args: Mapping[str, Any], environment: Mapping[str, str], task_vars: Mapping[str, Any]
    ) -> Result:
        """Ansible prints a failed loop item whole, after any masking. Only no_log stops that."""
        if not (loop_variable := task_vars.get("ansible_loop_var")):
            return result
        secrets = secrets_in(args)
        secrets.add(*map(environment.get, SECRET_VARIABLES.values()))
        # An unknown option may be a misspelled client_secret.
        secrets.add(*(args[name] for name in args.keys() - {*self.module.options, "namespace"}))
        item = plain(task_vars.get(loop_variable))
        if secrets.hide_in(item) == item:
            return result
        self._display.warning(
            "The loop item holds a secret, so its output is hidden. Loop over names and look the secret up to see it."
        )
        if result.get("failed"):
            self._display.warning(f"A hidden loop item failed: {result.get('msg')}")
        return {**result, "_ansible_no_log": True}


@contextmanager
def _as_module_process(environment: Mapping[str, str], directory: str) -> Iterator[None]:
    """Undone afterwards, because one worker runs every item of a loop."""
    saved_environment, saved_directory = dict(os.environ), os.getcwd()
    os.environ.update(environment)
    os.chdir(directory)
    try:
        yield
    finally:
        os.chdir(saved_directory)
        for name in environment:
            del os.environ[name]
        os.environ.update({name: saved_environment[name] for name in environment if name in saved_environment})
