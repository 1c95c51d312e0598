# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What one host holds today, what a file calls its trustees and namespaces, and what a baseline would make of it."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from ....module_utils._base.messages import Message, raise_errors
from ....module_utils._base.text import as_guid, fold
from ....module_utils._model.acl import Access, Acl, EntryKey
from ....module_utils._model.namespaces import Namespace, NamespaceIndex, Scope
from ....module_utils._model.rights import Rights, to_words
from ....module_utils._model.roles import BUILT_IN, Kind, Roles
from ....module_utils._model.selectors import literal
from ....module_utils._planning.baseline import Baseline
from ....module_utils._planning.layers import Lookup, resolve
from ....module_utils._planning.plan import Plan, make_plan
from ..._ansible.variables import HostVariables
from ..._baseline.host_baseline import parse_baseline
from ..._baseline.variables import PREFIX, Variables

_FIRST_WORD = re.compile(r"([^\W_]+)(.?)", re.DOTALL)
_NO_NAMESPACES = NamespaceIndex([])


class NamedKey(NamedTuple):
    """An entry's trustee and access, as a file names them."""

    access: Access
    name: str
    kind: Kind = Kind.ROLE
    tenant_id: str = ""

    @classmethod
    def of(cls, key: EntryKey, roles: Roles) -> NamedKey:
        """A built-in role goes by the name that it has in every tenant."""
        trustee = key.trustee
        name = next((it for it in BUILT_IN.values() if roles.built_in(it) == trustee), roles.lasting_name(trustee))
        return cls(key.access, name, trustee.kind, roles.stated_tenant_id(trustee) or "")

    def entry(self, rights: Rights) -> dict[str, Any]:
        """Valid input for exactly these rights."""
        return {
            self.kind.name.lower(): self.name,
            **({"tenant_id": self.tenant_id} if self.tenant_id else {}),
            **({"access": "deny"} if self.access is Access.DENY else {}),
            **({"rights": to_words(rights)} if rights else {"state": "absent"}),
        }


def namespace_name(namespace: Namespace) -> str | None:
    """None for a name that a tenant without this namespace would read as something else, such as two lines."""
    name = namespace.name.strip()
    if as_guid(name) or any("\ud800" <= char <= "\udfff" for char in name):
        return None
    readings = [match.selector for match in _NO_NAMESPACES.matches([literal(name)], "")]
    return name if readings == [literal(name)] else None


def selector_of(namespace: Namespace, index: NamespaceIndex) -> str:
    name = namespace_name(namespace)
    return literal(name if name and index.matched([literal(name)]) == {namespace} else namespace.id)


def one_or_list(selectors: Sequence[str]) -> str | list[str]:
    return selectors[0] if len(selectors) == 1 else list(selectors)


def first_word(name: str) -> str:
    found = _FIRST_WORD.match(name)
    return fold(found[1]) if found else ""


def pattern_of(name: str) -> str:
    """`Lab *` for `Lab (North)`. It keeps the space, so that it does not match `Labels`."""
    found = _FIRST_WORD.match(name)
    return f"{literal(found[0])}*" if found and found[2] else literal(name)


@dataclass(frozen=True)
class HostAcls:
    name: str
    roles: Roles
    scope: Scope
    acls: Mapping[Namespace, Acl]
    baseline: Baseline
    variables: Collection[str] = ()  # the names of the role's variables that the inventory sets
    is_strict: bool = False

    @cached_property
    def named_keys(self) -> dict[EntryKey, NamedKey]:
        keys = {key for acl in self.acls.values() for key in acl.grants}
        return {key: NamedKey.of(key, self.roles) for key in keys}

    def lookup(self, messages: list[Message]) -> Lookup:
        return Lookup(self.roles, self.scope, self.baseline.optional_roles, messages)

    def plans(self, now: datetime, messages: list[Message]) -> dict[Namespace, Plan]:
        wanted = resolve(self.baseline, self.lookup(messages), now).wanted
        return {namespace: make_plan(wanted[namespace], acl, now) for namespace, acl in self.acls.items()}

    def adding(self, new: Baseline) -> HostAcls:
        """With a file of variables whose names are free and whose labels sort last. An export shuts it out."""
        old = self.baseline
        layers, optional = [*old.layers, *new.layers], [*old.optional_roles, *new.optional_roles]
        joined = replace(old, layers=layers, optional_roles=optional, exclusive=old.exclusive or new.exclusive)
        return self if old.is_pinned else replace(self, baseline=joined)

    def excluding(self, selectors: Collection[str]) -> HostAcls:
        ids = {namespace.id for namespace in self.scope.index.matched(selectors)}
        acls = {namespace: acl for namespace, acl in self.acls.items() if namespace.id not in ids}
        skipped = [namespace for namespace in self.scope.skipped if namespace.id not in ids]
        return replace(self, scope=replace(self.scope, chosen=list(acls), skipped=skipped), acls=acls)


def baseline_in(file: Mapping[str, Any], host: str = "") -> Baseline:
    """A new file's variables, read as every playbook reads a host's. What looks like a template is !unsafe there."""
    variables = Variables(host, HostVariables(file))
    baseline = parse_baseline(variables, variables.params([f"{PREFIX}exclusive"]))
    raise_errors(baseline.messages)
    return baseline
