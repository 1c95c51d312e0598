# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What a baseline alone can tell, by planning it for a stand-in tenant.

The stand-in has the built-in roles, every role that the baseline names, and a namespace for each name and pattern.
"""

from __future__ import annotations

import re
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fnmatch import fnmatchcase

from ....module_utils._base import times
from ....module_utils._base.messages import Message, collecting
from ....module_utils._base.text import Name, as_guid, fold, quoted
from ....module_utils._model import selectors as _selectors
from ....module_utils._model.acl import Access, Acl, EntryKey
from ....module_utils._model.namespaces import Namespace, NamespaceIndex
from ....module_utils._model.roles import BUILT_IN, MEMBER, Kind, Role, Roles
from ....module_utils._model.scope import Scope, Selection
from ....module_utils._planning import concerns as _concerns
from ....module_utils._planning.baseline import Baseline, Layer, Rule
from ....module_utils._planning.layers import require_an_entry, resolve
from ....module_utils._planning.lookup import Lookup
from ....module_utils._planning.plan import Plan, Wanted, WantedEntry, make_plan
from ....module_utils._planning.rules import Breach, describe, find_breaches, resolve_rules

_WILDCARD = re.compile(r"[*?]|\[!?\]?[^]]*\]")


def check_offline(baseline: Baseline, scope: Selection) -> list[Message]:
    """Only what holds whatever the tenant has."""
    now, baseline, roles = times.now(), _for_stand_in(baseline), _stand_in_roles(baseline)
    scoped: list[Layer | Rule] = [*baseline.layers, *baseline.rules]
    typed = [*scope.include, *(selector for item in scoped for selector in item.selectors or ())]
    selector_of = {_namespace_for(selector): selector for selector in _one_by_one(typed)}
    index = NamespaceIndex(selector_of)
    selector_by_id = {namespace.id: selector for namespace, selector in selector_of.items()}
    entries = [entry for layer in baseline.layers for entry in layer.entries]
    found = [
        Message.warning(
            f"{entry.where}: the loan to {quoted(entry.name)} ended on {times.in_words(entry.loan.expires)}. "
            "Remove it once every tenant has been enforced.",
            entry.where,
        )
        for entry in entries
        if entry.loan and not entry.loan.is_running(now)
    ]
    with collecting(found):
        # A namespace that seems out of scope may be in it under its id, so every layer is checked for contradictions.
        everywhere = resolve(baseline, Lookup(roles, Scope(index, index.namespaces)), now)
        if not any(entry.gives(now) for entry in entries):
            require_an_entry(everywhere.wanted, now)
        outside = scope.outside(index)
        lookup = Lookup(roles, Scope(index, [it for it in index.namespaces if it not in outside]), (), found)
        named = [roles.trustee(entry.kind, str(entry.name)) for entry in entries if entry.kind is not Kind.ROLE]
        wanted, rules = resolve(baseline, lookup, now).wanted, resolve_rules(baseline.rules, lookup, named)
        for namespace, its_wanted in wanted.items():
            selector = selector_by_id[namespace.id]
            maybe = [layer for layer, its in everywhere.applied if namespace not in its and _may_apply(layer, selector)]
            unsure = {key for layer in maybe for key in _keys_of(layer, roles)}
            certain = {key: entry for key, entry in its_wanted.entries.items() if key not in unsure}
            plan = make_plan(Wanted(certain), Acl.parse({}, roles, ""), now)
            found += [replace(doubt, text=f"{doubt.text}.") for doubt in _concerns.doubts(plan, roles)]
            for breach in find_breaches(rules[namespace], roles, {}, plan.after):
                if _is_certain(breach, plan, unsure, roles):
                    described = describe(breach, namespace, plan, roles)
                    found.append(Message.error(f"{described.sentence} (in {quoted(selector)}).", *described.places))
    return found


def wanted_in(name: str, baseline: Baseline) -> list[tuple[str, Access, WantedEntry]]:
    """What the baseline wants in a namespace of this name, by trustee."""
    roles, index = _stand_in_roles(baseline), NamespaceIndex([Namespace(name)])
    lookup = Lookup(roles, Scope(index, index.namespaces))
    (wanted,) = resolve(_for_stand_in(baseline), lookup, times.now()).wanted.values()
    found = [(roles.label(key.trustee), key.access, entry) for key, entry in wanted.entries.items()]
    return sorted(found, key=lambda it: (it[1], fold(it[0])))


def _for_stand_in(baseline: Baseline) -> Baseline:
    """Whether a namespace exists, and whose a role is, only the real tenant can tell."""
    layers = [
        replace(
            layer,
            is_optional=True,
            entries=[
                it if as_guid(it.name) else replace(it, name=str(it.name), tenant_id=None) for it in layer.entries
            ],
        )
        for layer in baseline.layers
    ]
    rules = [replace(rule, is_optional=True, roles=list(map(str, rule.roles))) for rule in baseline.rules]
    blocks = [
        replace(layer, entries=[replace(it, name=str(it.name)) for it in layer.entries]) for layer in baseline.blocks
    ]
    return replace(baseline, layers=layers, rules=rules, blocks=blocks)


def _stand_in_roles(baseline: Baseline) -> Roles:
    entries = [entry for layer in (*baseline.layers, *baseline.blocks) for entry in layer.entries]
    names = [entry.name for entry in entries if entry.kind is Kind.ROLE]
    no_roles = {entry.name for entry in entries if entry.kind is not Kind.ROLE}
    roles = {fold(name): Role(type_id, name, name) for type_id, name in BUILT_IN.items()}
    for name in map(
        str, (*names, *(name for rule in baseline.rules for name in rule.roles if as_guid(name) not in no_roles))
    ):
        role = Role(role_id, "") if (role_id := as_guid(name)) else Role(str(uuid.UUID(int=len(roles))), name.strip())
        roles.setdefault(role_id or fold(name), role)
    return Roles("stand-in", roles.values())


def _one_by_one(typed: Iterable[Name]) -> list[str]:
    return [str(match.selector) for match in NamespaceIndex([]).matches(typed, "`namespaces`")]


def _namespace_for(selector: str) -> Namespace:
    """One that the selector matches, and no narrower selector does."""
    if not _selectors.is_pattern(selector):
        return Namespace(fold(as_guid(selector) or str(_selectors.unescaped(selector))))
    name = _WILDCARD.sub(lambda it: it[0][1] if it[0][0] == "[" and it[0][1] != "!" else "\u2022", fold(selector))
    return Namespace(name)


def _may_apply(layer: Layer, selector: str) -> bool:
    """Could every real namespace that the selector matches also have this layer? "*" is taken to match others too."""
    return selector != "*" and any(_may_overlap(selector, other) for other in _one_by_one(layer.selectors or ()))


def _may_overlap(one: str, other: str) -> bool:
    if as_guid(one) or as_guid(other):
        return not (as_guid(one) and as_guid(other))
    one, other = fold(one), fold(other)
    if not (_selectors.is_pattern(one) and _selectors.is_pattern(other)):
        return fnmatchcase(one, other) or fnmatchcase(other, one)
    starts, ends = (sorted((_WILDCARD.split(it)[side] for it in (one, other)), key=len) for side in (0, -1))
    return starts[1].startswith(starts[0]) and ends[1].endswith(ends[0])


def _keys_of(layer: Layer, roles: Roles) -> Iterator[EntryKey]:
    for entry in layer.entries:
        if trustee := roles.find(entry.name, entry.where, entry.kind, entry.tenant_id):
            yield EntryKey(trustee, entry.access)


def _is_certain(breach: Breach, plan: Plan, unsure: set[EntryKey], roles: Roles) -> bool:
    """No layer that may apply could deny the rights, and no id may be another way to name the same role."""
    holders = (breach.trustee, roles.built_in(MEMBER))
    if any(key.access is Access.DENY and key.trustee in holders for key in unsure):
        return False
    if breach.trustee.kind is not Kind.ROLE:
        return True
    is_id = roles.name(breach.trustee) == breach.trustee.id
    others = [roles.name(key.trustee) for key in plan.after if key.access is Access.DENY]
    names = [*(breach.rule.roles if breach.rule.is_only else ()), *others]
    return all(bool(as_guid(name)) == is_id for name in names)
