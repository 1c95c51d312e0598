# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Checks what was typed in `entries`, `overrides`, `rules` and `optional_roles`, with no request.

Ansible's own check of suboptions cannot say which entry is at fault, and it turns a name that
YAML read as a number back into text that may differ from what was typed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ansible.module_utils.parsing.convert_bool import boolean

from .._base import times
from .._base.errors import CdsError, collecting
from .._base.limits import MAX_ENTRIES
from .._base.masking import Secrets, secrets_in
from .._base.messages import Message, Place
from .._base.names import Name, as_guid, as_name, fold
from .._base.spelling import did_you_mean
from .._base.text import quoted
from .._model.acl import Access
from .._model.blocks import RoleOfBlock
from .._model.loans import Loan
from .._model.rights import parse_rights
from .._model.roles import Kind
from .._model.scope import Selection
from .._model.selectors import parse_selectors
from .baseline import Baseline, Entry, Layer, Precedence, Rule

_Parsed = TypeVar("_Parsed")
Items = Iterable[tuple[Place, Any]]

_TRUSTEE_KEYS = ("role", "user", "client")
_ENTRY_KEYS = (*_TRUSTEE_KEYS, "tenant_id", "access", "rights", "state", "expires", "reason")
_OVERRIDE_KEYS = ("namespaces", "namespace", "entries", "optional")
_EXCEPTION_KEYS = (*_OVERRIDE_KEYS, "hosts", "reason", "review_by")
_RULE_KEYS = ("name", "namespaces", "namespace", "optional", "rights", "only", "never")
SHAPES = {
    "entries": "{role: Operators, rights: read}",
    "overrides": "{namespaces: prod, entries: [...]}",
    "exceptions": "{hosts: [plant_north], namespaces: prod, entries: [...]}",
    "rules": "{name: Contractors never delete, rights: delete, never: [Contractors]}",
}


def parse_options(options: Mapping[str, Any]) -> Baseline:
    """The baseline that the module's options give."""
    parser = Parser(secrets_in(options), options.get("state", "present"))
    entries = _items_of(options, "entries")
    overrides = _items_of(options, "overrides")
    rules = _items_of(options, "rules")
    optional_roles = _items_of(options, "optional_roles")
    layers = [
        Layer(Place("entries"), Precedence.ENTRIES, parser.entries(entries)),
        *parser.layers(overrides, Precedence.OVERRIDE),
    ]
    return parser.baseline(layers, [rules], optional_roles, options)


def block_layer(role: RoleOfBlock, where: Place, scope: Selection | None) -> Layer:
    """For one blocked role that is not read from a variable."""
    denies = Parser(Secrets()).denies([(where, role.name_or_id)])
    return Layer(where, Precedence.BLOCK, denies, given_scope=scope, role=role)


def _items_of(options: Mapping[str, Any], name: str) -> Items:
    return numbered(Place(name), options.get(name) or [])


def numbered(where: Place, value: object) -> list[tuple[Place, Any]]:
    if not isinstance(value, list):
        raise CdsError(f"{where} must be a list, not {quoted(value)}.")
    return [(where.part(f"[{index}]"), item) for index, item in enumerate(value)]


def shape_advice(option: str, value: object, name: str) -> str:
    """A sentence if the value is no list of mappings, or nothing. Ansible's own message gives no way out."""
    if value is None or (isinstance(value, list) and all(isinstance(item, dict) for item in value)):
        return ""
    return f"{name} must be a list of mappings, each on a line like: - {SHAPES[option]}"


class Parser:
    """Notes each mistake in `errors` and goes on, so that one run shows them all."""

    def __init__(self, secrets: Secrets, default_state: str = "present") -> None:
        self.errors: list[Message] = []
        self._secrets = secrets
        self._default_state = default_state
        self._entries_left = MAX_ENTRIES

    def entries(self, items: Items) -> list[Entry]:
        items = list(items)
        self._entries_left -= max(len(items), 1)
        if self._entries_left < 0:
            too_many = f"There are more than the limit of {MAX_ENTRIES:,} entries. Divide the namespaces."
            self.errors.append(Message.error(too_many))
            return []
        return self._each(items, self._entry)

    def denies(self, roles: Items) -> list[Entry]:
        return self.entries((where, {"role": role, "access": "deny", "rights": "all"}) for where, role in roles)

    def layers(self, items: Items, precedence: Precedence) -> list[Layer]:
        return self._each(items, lambda where, raw: self._layer(where, raw, precedence))

    def baseline(
        self, layers: list[Layer], rules: Iterable[Items], optional_roles: Items, options: Mapping[str, Any]
    ) -> Baseline:
        """`rules` holds a list for each place that has rules."""
        distinct_rules = self._distinct_rules(rules)
        optional_names = self._each(optional_roles, lambda where, raw: as_name(raw, str(where)))
        exclusive = bool(options.get("exclusive"))
        if exclusive and self._default_state == "absent":
            clash = "exclusive cannot go with state: absent. List the entries that should stay, or drop exclusive."
            self.errors.append(Message.error(clash))
        return Baseline(
            layers=layers,
            rules=distinct_rules,
            optional_roles=optional_names,
            append=bool(options.get("append")),
            exclusive=exclusive,
            messages=self.errors,
        )

    def _distinct_rules(self, rules_by_place: Iterable[Items]) -> list[Rule]:
        """One name may stand in several places, and the same rule counts once."""
        by_meaning: dict[str, Rule] = {}
        for items in rules_by_place:
            first_by_name: dict[str, Rule] = {}
            for rule in self._each(items, self._rule):
                meaning = _meaning(rule)
                by_meaning.setdefault(meaning, rule)
                first = first_by_name.setdefault(fold(rule.name), rule)
                if _meaning(first) != meaning:
                    clash = f"{rule.where} has the same name as {first.where}, {quoted(rule.name)}. Rename one."
                    self.errors.append(Message.error(clash, rule.where, first.where))
        return list(by_meaning.values())

    def _each(self, items: Items, parse: Callable[[Place, Any], _Parsed]) -> list[_Parsed]:
        parsed = []
        for where, raw in items:
            with collecting(self.errors, where):
                parsed.append(parse(where, raw))
        return parsed

    def _layer(self, where: Place, raw: object, precedence: Precedence) -> Layer:
        keys = _EXCEPTION_KEYS if precedence is Precedence.EXCEPTION else _OVERRIDE_KEYS
        layer = as_mapping(raw, where, keys)
        selectors = _parse_namespaces(layer, where)
        if not selectors:
            raise CdsError(f"{where} needs namespaces: the names or patterns that it applies to.")
        is_optional = _as_boolean(layer.get("optional"), f"{where}.optional")
        reason = self._prose(layer.get("reason"), f"{where}.reason")
        entries = self.entries(numbered(where.part(".entries"), layer.get("entries")))
        entries = [_with_reason(entry, reason) for entry in entries]
        review_by = None
        if "review_by" in layer:
            review_by = times.parse(layer["review_by"], f"{where}.review_by")
        return Layer(where, precedence, entries, selectors, is_optional, reason, review_by, has_hosts="hosts" in layer)

    def _entry(self, where: Place, raw: object) -> Entry:
        entry = as_mapping(raw, where, _ENTRY_KEYS)
        key = _trustee_key(entry, where)
        tenant_id = None
        if entry.get("tenant_id") is not None:
            tenant_id = _as_id(entry["tenant_id"], f"{where}.tenant_id")
        parse_name = as_name if key == "role" else _as_id
        name = parse_name(entry[key], f"{where}.{key}")
        access = choose(entry.get("access"), "allow", ("allow", "deny"), f"{where}.access")
        state = choose(entry.get("state"), self._default_state, ("present", "absent"), f"{where}.state")
        is_present = state == "present"
        if is_present and "rights" not in entry:
            raise CdsError(f"{where} needs rights, such as [read, write]. To remove the entry, set state: absent.")
        advice = "List the rights, or set state: absent without rights to remove the entry."
        rights, says_all = parse_rights(entry.get("rights", "all"), f"{where}.rights", advice)
        reason = self._prose(entry.get("reason"), f"{where}.reason")
        loan = None
        if "expires" in entry:
            if not is_present:
                raise CdsError(f"{where} is absent, so it cannot expire. Remove expires, or make it a present entry.")
            expires = times.parse(entry["expires"], f"{where}.expires", "For a grant with no end, leave expires out.")
            loan = Loan(rights, expires, reason)
        kind = Kind[key.upper()]
        return Entry(where, kind, name, tenant_id, Access[access.upper()], is_present, rights, says_all, reason, loan)

    def _rule(self, where: Place, raw: object) -> Rule:
        rule = as_mapping(raw, where, _RULE_KEYS)
        name = self._prose(rule.get("name"), f"{where}.name")
        if not name:
            raise CdsError(f"{where} needs a name, which every breach of it shows.")
        advice = "List the rights that the rule is about."
        rights, _says_all = parse_rights(rule.get("rights"), f"{where}.rights", advice)
        key = _only_or_never(rule, where)
        role_items = _role_items(rule, key, where)
        selectors = _parse_namespaces(rule, where)
        if not selectors and rule.keys() & {"namespaces", "namespace"}:
            raise CdsError(f"{where}.namespaces is empty. List names or patterns, or leave it out for every namespace.")
        is_optional = _as_boolean(rule.get("optional"), f"{where}.optional")
        roles = [as_name(item, str(place)) for place, item in role_items]
        return Rule(where, name, selectors or None, is_optional, rights, roles, is_only=key == "only")

    def _prose(self, value: object, where: str) -> str | None:
        """Free text goes into plans, journals and reports, so it is masked as it comes in."""
        if isinstance(value, (list, dict)):
            raise CdsError(f"{where} must be text, not {quoted(value)}. Put quotes around it.")
        if value is None:
            return None
        return self._secrets.hide(str(value).strip()) or None


def _trustee_key(entry: Mapping[str, Any], where: Place) -> str:
    """Which of role, user and client the entry has."""
    given = [key for key in _TRUSTEE_KEYS if entry.get(key) is not None]
    if len(given) != 1:
        listed = " and ".join(given) or "none"
        raise CdsError(f"{where} needs exactly one of role, user and client. It has {listed}.")
    return given[0]


def _only_or_never(rule: Mapping[str, Any], where: Place) -> str:
    given = [key for key in ("only", "never") if key in rule]
    if len(given) != 1:
        listed = "both" if given else "neither"
        raise CdsError(f"{where} needs exactly one of only and never. It has {listed}.")
    return given[0]


def _role_items(rule: Mapping[str, Any], key: str, where: Place) -> Items:
    """The roles under a rule's `only` or `never`, where a single role needs no list."""
    typed = rule[key]
    if typed in (None, "") or (typed == [] and key == "never"):
        raise CdsError(f"{where}.{key} is empty. List roles. To keep the rights from everyone, write only: [].")
    roles = typed if isinstance(typed, list) else [typed]
    return numbered(where.part(f".{key}"), roles)


def _with_reason(entry: Entry, reason: str | None) -> Entry:
    """An exception's reason holds for each of its entries that has none."""
    if entry.reason or not reason:
        return entry
    loan = entry.loan._replace(reason=reason) if entry.loan else None
    return replace(entry, reason=reason, loan=loan)


def _meaning(rule: Rule) -> str:
    """A key that is equal for two rules that differ only in where they stand."""
    return repr(replace(rule, where=Place("")))


def _parse_namespaces(item: Mapping[str, Any], where: Place) -> list[Name]:
    selectors: list[Name] = []
    for key in ("namespaces", "namespace"):
        selectors += parse_selectors(item.get(key), f"{where}.{key}")
    return selectors


def _as_boolean(value: object, where: str) -> bool:
    if value is None:
        return False
    try:
        return bool(boolean(value))
    except TypeError:
        raise CdsError(f"{where} must be true or false, not {quoted(value)}.") from None


def as_mapping(value: object, where: Place, keys: Sequence[str]) -> Mapping[str, Any]:
    if not isinstance(value, dict):
        raise CdsError(f"{where} must be a mapping with keys such as {keys[0]}, not {quoted(value)}.")
    for key in value:
        if key not in keys:
            raise CdsError(
                f"{where} has the unknown key {quoted(key)}.{did_you_mean(key, keys)} Use {', '.join(keys)}. "
                "Inside { }, put quotes around a value that has a comma."
            )
    return value


def _as_id(value: object, where: str) -> str:
    if not (guid := as_guid(value)):
        raise CdsError(f"{where} must be an id (a GUID), not {quoted(value)}. Copy it from the portal.")
    return guid


def choose(value: object, default: str, choices: Sequence[str], where: str) -> str:
    choice = default if value is None else fold(str(value))
    if choice not in choices:
        raise CdsError(f"{where} must be {' or '.join(choices)}, not {quoted(value)}.")
    return choice
