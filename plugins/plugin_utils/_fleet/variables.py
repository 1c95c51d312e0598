# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A host's variables, checked against their specs, as the module's options."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from ansible.module_utils.common.arg_spec import ArgumentSpecValidator

from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import fold, quoted
from ...module_utils._planning.entries import shape_advice
from .._ansible.variables import OMITTED, HostVariables
from .specs import (
    CONNECTION,
    PLAYBOOK_SPECS,
    PREFIX,
    ROLE_DEFAULTS,
    SCOPE,
    SECRETS,
    SPECS,
    option_of,
    unlabelled,
)

# A pipeline passes an empty value for one that it failed to fill in, which would turn these checks off.
_NEVER_EMPTY = ("cds_plan_digest", "cds_max_removals")


class Variables:
    def __init__(self, host: HostVariables) -> None:
        self.host = host

    def get(self, name: str) -> Any:
        """A variable of the role's, as the user gave it. OMITTED if it is not set and has no default."""
        value = self.host.value(name, is_secret=name in SECRETS)
        if value is OMITTED:
            return ROLE_DEFAULTS.get(name, OMITTED)
        if value is None and SPECS[unlabelled(name)]["type"] == "bool" and name not in CONNECTION:
            raise CdsError(f"{name} is empty. Set it to true or false, or leave it out.")
        if name not in SECRETS:
            _validated(name, value)
        return value

    def setting(self, name: str) -> Any:
        """A variable of the playbooks', in its type. An empty one counts as not set."""
        spec, value = PLAYBOOK_SPECS[name], self.host.value(name)
        if value is not OMITTED and value is not None and str(value).strip():
            return _validated(name, fold(str(value)) if "choices" in spec else value)
        if value is not OMITTED and name in _NEVER_EMPTY:
            raise CdsError(f"{name} is empty. Give it a value, or leave it out.")
        return spec.get("default")

    def items(self, name: str) -> list[tuple[str, Any]]:
        """The items of a list variable and of its labelled ones, each with the place that it was typed at."""
        values = ((variable, self.get(variable)) for variable in (name, *self._labelled.get(name, ())))
        return [(f"{variable}[{at}]", item) for variable, value in values for at, item in enumerate(_as_list(value))]

    def options(self, names: Iterable[str]) -> dict[str, Any]:
        """The module's options that these variables stand for."""
        options = {}
        for name in names:
            value = [item for _place, item in self.items(name)] if name in self._joined_scope else self.get(name)
            if value is not OMITTED and (value or not name.endswith("_dir")):
                options[option_of(name)] = value
        return options

    @property
    def shut_out(self) -> list[str]:
        """The labelled variables that do not count."""
        return [] if self._labelled else self._all_labelled

    @cached_property
    def _all_labelled(self) -> list[str]:
        return sorted(name for name in map(str, self.host.given) if unlabelled(name) != name)

    @cached_property
    def _labelled(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name in self._all_labelled:
            found.setdefault(unlabelled(name), []).append(name)
        switch = f"{PREFIX}join_labelled"
        return found if found and _validated(switch, self.get(switch)) else {}

    @property
    def _joined_scope(self) -> list[str]:
        return [name for name in SCOPE if name in self._labelled]


def _validated(name: str, value: object) -> Any:
    spec = SPECS[unlabelled(name)]
    if spec["type"] == "int" and isinstance(value, bool):
        raise CdsError(f"{name} must be a number, not {quoted(value)}.")
    result = ArgumentSpecValidator({name: spec}).validate({name: value})
    if result.error_messages:
        advice = shape_advice(option_of(unlabelled(name)), value) if spec.get("elements") == "dict" else ""
        raise CdsError(f"{result.error_messages[0].rstrip('.')}. {advice}".rstrip())
    return result.validated_parameters[name]


def _as_list(value: object) -> list[Any]:
    """A lone name is one name, commas and all."""
    return value if isinstance(value, list) else [] if value in (None, "", OMITTED) else [value]
