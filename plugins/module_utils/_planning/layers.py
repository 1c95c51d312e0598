# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""From entries to what each namespace should hold: resolved against a tenant, merged and layered."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from .._base.errors import CdsError
from .._base.text import as_guid, quoted
from .._model import rights as _rights
from .._model.acl import Access, EntryKey
from .._model.namespaces import Namespace
from .._model.roles import Kind, Roles, Trustee
from .._model.scope import Scope
from .concerns import Concerns
from .entries import Entry, Layer
from .wanted import Wanted, WantedEntry


def resolve(
    layers: Iterable[Layer], roles: Roles, scope: Scope, concerns: Concerns, *, append: bool, exclusive: bool
) -> dict[Namespace, Wanted]:
    resolver = _Resolver(roles, scope, concerns, append, exclusive)
    rules: dict[Namespace, dict[EntryKey, WantedEntry]] = {namespace: {} for namespace in scope.chosen}
    covered: set[Namespace] = set()
    lending: list[Entry] = []
    for layer in layers:
        targets = [namespace for namespace in resolver.matched_by(layer) if namespace in rules]
        # Without a target its roles are not looked up: a tenant that lacks these namespaces may well lack them too.
        if targets and layer.entries:
            covered.update(targets)
            lending += [entry for entry in layer.entries if entry.loan and entry.loan.is_running]
            layer_rules = {key: resolver.merge(entries) for key, entries in resolver.by_key(layer.entries).items()}
            for namespace in targets:
                resolver.lay_over(rules[namespace], layer, layer_rules)

    lent = {loan for its_rules in rules.values() for rule in its_rules.values() for loan in rule.loans}
    concerns.warnings += [
        f"{entry.where} lends nothing, since a later layer sets that entry in every namespace. Lend in an override."
        for entry in lending
        if entry.loan not in lent
    ]
    for namespace, its_rules in rules.items():
        if exclusive and not any(rule.gives for rule in its_rules.values()):
            raise CdsError(
                f"`exclusive` would empty the ACL of {quoted(namespace.label)}: `entries` holds no present entry "
                "for it. List every entry that should stay."
            )
    return {namespace: Wanted(rules[namespace], exclusive, namespace in covered) for namespace in rules}


@dataclass(frozen=True)
class _Asked:
    """What the entries of one layer ask for one key."""

    rule: WantedEntry
    only_lends: bool


@dataclass(frozen=True)
class _Resolver:
    roles: Roles
    scope: Scope
    concerns: Concerns
    append: bool
    exclusive: bool

    def matched_by(self, layer: Layer) -> Iterable[Namespace]:
        if layer.selectors is None:
            return self.scope.chosen
        index = self.scope.index
        if not (matches := index.matches(layer.selectors, f"{layer.where}.namespaces")):
            raise CdsError(f"{layer.where} needs namespaces: the names or patterns that it applies to.")
        matched = dict.fromkeys(namespace for match in matches for namespace in match.namespaces)
        if not layer.is_optional:
            self.concerns.doubts += [
                f"{layer.where}: {index.describe_unknown(match.selector)} "
                "If this tenant may lack it, give the override optional: true."
                for match in matches
                if not match.namespaces
            ]
            if matched and self.scope.chosen and matched.keys().isdisjoint(self.scope.chosen):
                typed = ", ".join(map(quoted, layer.selectors))
                self.concerns.warnings.append(f"{layer.where}: {typed} matches no namespace of this task.")
        return matched

    def by_key(self, entries: Iterable[Entry]) -> dict[EntryKey, list[Entry]]:
        grouped: dict[EntryKey, list[Entry]] = {}
        for entry in entries:
            if trustee := self._find_trustee(entry):
                grouped.setdefault(EntryKey(trustee, entry.access), []).append(entry)
                if entry.gives and self.roles.is_deleted(trustee):
                    self.concerns.doubts.append(
                        f"{entry.where}: {self.roles.label(trustee)} is no role of this tenant. "
                        "Give an existing role, or remove the entry."
                    )
                continue
            unknown = f"{entry.where}: {self.roles.describe_unknown(entry.name)}"
            if entry.gives:
                raise CdsError(f"{unknown} Give an existing role's name or id.")
            if entry.loan:
                way_out = "If it was renamed, it still has the lent rights: give its new name. Else remove the entry."
                self.concerns.doubts.append(f"{unknown} {way_out}")
            else:
                self.concerns.warnings.append(f"{unknown} There is nothing to revoke.")
        return grouped

    def merge(self, entries: list[Entry]) -> _Asked:
        lasting = [entry for entry in entries if not entry.loan]
        present = [entry for entry in lasting if entry.is_present]
        revoke = 0
        for entry in (entry for entry in lasting if not entry.is_present):
            revoked = _rights.EVERY_BIT if entry.says_all else entry.rights
            if granting := next((other for other in entries if other.gives & revoked), None):
                raise CdsError(
                    f"{granting.where} and {entry.where} contradict each other: "
                    f"{_rights.join(granting.rights & revoked)} is both present and absent for {quoted(entry.name)}. "
                    "Keep one of them."
                )
            revoke |= revoked
        # Under exclusive, a trustee that only has a loan is given nothing else.
        sets_the_entry = bool(present) or (self.exclusive and not lasting)
        rule = WantedEntry(
            where=" and ".join(entry.where for entry in entries),
            grant=_rights.union(entry.rights for entry in present),
            revoke=revoke,
            keeps_the_rest=self.append or not sets_the_entry or any(entry.says_all for entry in present),
            reason="; ".join(dict.fromkeys(entry.reason for entry in lasting if entry.reason)) or None,
            loans=tuple(entry.loan for entry in entries if entry.loan),
        )
        return _Asked(rule, only_lends=not lasting)

    def lay_over(self, rules: dict[EntryKey, WantedEntry], layer: Layer, upper: Mapping[EntryKey, _Asked]) -> None:
        for key, asked in upper.items():
            rule, lower = asked.rule, rules.get(key)
            if lower and asked.only_lends:
                rule = replace(lower, where=f"{lower.where} and {rule.where}", loans=(*lower.loans, *rule.loans))
            elif lower:
                self._compare(key, layer, lower, rule)
                # A loan that has ended is still taken back, unless the later layer gives its rights.
                rule = replace(rule, loans=(*(loan for loan in lower.loans if not loan.is_running), *rule.loans))
            rules[key] = rule

    def _compare(self, key: EntryKey, layer: Layer, lower: WantedEntry, upper: WantedEntry) -> None:
        if layer.should_keep_denies and key.access is Access.DENY and (lifted := lower.grant & ~upper.grant):
            self.concerns.doubts.append(
                f"{upper.where} replaces {lower.where}, so {quoted(self.roles.label(key.trustee))} is not denied "
                f"{_rights.join(lifted)}. Remove one of the two."
            )
        elif lower.grant and not upper.grant and upper.revoke != _rights.EVERY_BIT:
            self.concerns.warnings.append(
                f"{upper.where} replaces {lower.where}, so it only revokes {_rights.join(upper.revoke)} "
                "and leaves any other right as it is. To set the rights, list them in a present entry."
            )

    def _find_trustee(self, entry: Entry) -> Trustee | None:
        if object_id := as_guid(entry.name):
            return self.roles.trustee(entry.kind, object_id, entry.tenant_id)
        is_foreign = self.roles.is_foreign(Trustee(Kind.ROLE, "", entry.tenant_id))
        found = None if is_foreign and self.roles.listing_error else self.roles.find(entry.name, entry.where)
        if found and self.roles.is_shared(found):
            return self.roles.trustee(Kind.ROLE, found.id, entry.tenant_id)
        if is_foreign:
            raise CdsError(f"{entry.where}: give the id of {quoted(entry.name)}, since it is a role of another tenant.")
        return found
