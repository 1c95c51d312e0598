# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A host's variables, checked against their specs, as the module's options."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

from ansible.module_utils.common.arg_spec import ArgumentSpecValidator

from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import as_name, fold, quoted
from ...module_utils._base.wording import Wording
from ...module_utils._planning.parsing import shape_advice
from .._ansible.values import location_of
from .._ansible.variables import OMITTED, HostVariables
from .specs import (
    CONNECTION,
    EXCEPTIONS,
    NAMES,
    PLAYBOOK_SPECS,
    PREFIX,
    ROLE_DEFAULTS,
    RULES,
    SCOPE,
    SECRETS,
    SPECS,
    option_of,
    unlabelled,
)

# A pipeline passes an empty value for one that it failed to fill in, which would turn these checks off.
_NEVER_EMPTY = ("cds_plan_digest", "cds_max_removals")

_Template = Callable[[object, str], Any]


class Variables:
    def __init__(self, host_name: str, host: HostVariables) -> None:
        self.host_name = host_name
        self.host = host
        self._locations: dict[str, str] = {}
        self.wording = Wording(NAMES, self._locations)  # It learns each variable's lines as that is read.

    def get(self, name: str) -> Any:
        """A variable of the role's, as the user gave it. OMITTED if it is not set and has no default."""
        if name.startswith(PREFIX):
            self.note_location(name, self.host.as_written(name))
        value = self.host.value(name, is_secret=name in SECRETS)
        if value is OMITTED:
            return ROLE_DEFAULTS.get(name, OMITTED)
        is_switch = SPECS[unlabelled(name)]["type"] == "bool" and name not in CONNECTION
        if value is None and is_switch:
            raise CdsError(f"{name} is empty. Set it to true or false, or leave it out.")
        checked = value if name in SECRETS else _validated(name, value)
        return checked if is_switch else value

    def note_location(self, place: str, written: object) -> None:
        """Of a value, of its items, and of their entries."""
        if location := location_of(written):
            self._locations[place] = location
        if isinstance(written, list):
            for index, item in enumerate(written):
                self.note_location(f"{place}[{index}]", item)
        elif isinstance(written, Mapping) and "entries" in written:
            self.note_location(f"{place}.entries", written["entries"])

    def setting(self, name: str) -> Any:
        """A variable of the playbooks', in its type. An empty one counts as not set."""
        spec, value = PLAYBOOK_SPECS[name], self.host.value(name)
        if value is not OMITTED and value is not None and str(value).strip():
            return _validated(name, fold(str(value)) if "choices" in spec else value)
        if value is not OMITTED and name in _NEVER_EMPTY:
            raise CdsError(f"{name} is empty. Give it a value, or leave it out.")
        return spec.get("default")

    def names_of(self, name: str) -> list[str]:
        """A list variable and its labelled ones, in their order, as far as they count."""
        labelled = [other for other in self._labelled if unlabelled(other) == name]
        return [other for other in (name, *labelled) if other in self.host.given and other not in self.shut_out]

    def items(self, variable: str) -> list[tuple[str, Any]]:
        """The items of one list variable, each with its place, such as name[0]."""
        return [(f"{variable}[{index}]", item) for index, item in enumerate(as_list(self.get(variable)))]

    def exceptions(self, variable: str) -> Iterator[tuple[str, Any, list[str] | None]]:
        """Each exception's place, value and `hosts`. The value is OMITTED if it is for other hosts.

        Only this host's are templated and checked, since a fleet's register may hold hundreds.
        """
        written = self.host.as_written(variable)
        is_list = isinstance(written, list)
        for index, item in enumerate(written if is_list else as_list(self.get(variable))):
            place, exception = f"{variable}[{index}]", item
            template: _Template = self.host.template if is_list else _already_templated
            if not isinstance(item, dict):  # The whole exception may be one template, with its `hosts` inside.
                self.note_location(place, item)
                exception, template = template(item, place), _already_templated
            has_hosts = isinstance(exception, dict) and "hosts" in exception
            hosts = self._host_names(exception, place, template) if has_hosts else None
            if hosts is not None and self.host_name not in hosts:
                yield place, OMITTED, hosts
            else:
                self.note_location(place, item)
                yield place, template(exception, place), hosts

    def options(self, names: Iterable[str]) -> dict[str, Any]:
        """The module's options that these variables stand for."""
        options = {}
        for name in names:
            joined = self.names_of(name) if name in SCOPE else []
            value = [it for part in joined for _place, it in self.items(part)] if {*joined} - {name} else self.get(name)
            if value is not OMITTED and (value or not name.endswith("_dir")):
                options[option_of(name)] = value
        return options

    @cached_property
    def shut_out(self) -> list[str]:
        """The variables that an export keeps from counting. Rules bind even then."""
        written = self.host.given.get(EXCEPTIONS, [])
        # Vault text is none of these types, and asking whether it is empty would open it.
        is_empty = isinstance(written, (list, dict, str, int, float, type(None))) and not written
        exceptions = [] if is_empty else [EXCEPTIONS]
        names = [name for name in (*exceptions, *self._labelled) if unlabelled(name) not in RULES]
        return names if names and not self.get(f"{PREFIX}join_labelled") else []

    @cached_property
    def _labelled(self) -> list[str]:
        return sorted(name for name in map(str, self.host.given) if unlabelled(name) != name)

    def _host_names(self, exception: Mapping[str, Any], place: str, template: _Template) -> list[str]:
        hosts = exception["hosts"]
        if isinstance(hosts, list) and hosts and all(isinstance(it, str) and it and "{" not in it for it in hosts):
            return hosts
        self.note_location(place, exception)
        hosts = template(hosts, f"{place}.hosts")
        if not (names := [it for it in hosts.split(",") if it.strip()] if isinstance(hosts, str) else as_list(hosts)):
            raise CdsError(
                f"{place}.hosts is empty. If no host needs the exception, delete it. "
                "Otherwise list inventory hosts, or leave hosts out for every host."
            )
        return [str(as_name(name, f"{place}.hosts[{index}]")).strip() for index, name in enumerate(names)]


def _validated(name: str, value: object) -> Any:
    spec = SPECS[unlabelled(name)]
    if spec["type"] == "int" and isinstance(value, bool):
        raise CdsError(f"{name} must be a number, not {quoted(value)}.")
    result = ArgumentSpecValidator({name: spec}).validate({name: value})
    if result.error_messages:
        advice = shape_advice(option_of(unlabelled(name)), value) if spec.get("elements") == "dict" else ""
        raise CdsError(f"{result.error_messages[0].rstrip('.')}. {advice}".rstrip())
    if name == "cds_max_removals" and result.validated_parameters[name] < 0:
        raise CdsError(f"{name} cannot be negative. For no limit, leave it out.")
    return result.validated_parameters[name]


def _already_templated(value: object, _what: str) -> Any:
    return value


def is_blank(value: object) -> bool:
    """With no ==, which would open Vault text and fail without its password."""
    return value is None or value is OMITTED or (isinstance(value, str) and not value)


def as_list(value: object) -> list[Any]:
    """A lone name is one name, commas and all."""
    return value if isinstance(value, list) else [] if is_blank(value) else [value]
