"""What each namespace should hold: entries resolved against a tenant, merged and layered."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from .._base.errors import CdsError
from .._base.text import as_guid, quoted
from .._model import rights as _rights
from .._model.acl import Slot
from .._model.namespaces import Selection
from .._model.rights import Rights
from .._model.roles import Kind, Roles, Trustee
from .entries import Entry, Layer


@dataclass(frozen=True)
class Rule:
    """What the entries of one layer ask for one slot."""

    where: str
    grant: Rights
    revoke: Rights
    keeps_the_rest: bool

    def apply(self, current: Rights) -> Rights:
        return ((current if self.keeps_the_rest else 0) | self.grant) & ~self.revoke


@dataclass(frozen=True)
class Wanted:
    rules: Mapping[Slot, Rule]
    exclusive: bool


def resolve(
    layers: Iterable[Layer], roles: Roles, selection: Selection, *, append: bool, exclusive: bool
) -> tuple[dict[str, Wanted], list[str]]:
    """What is wanted, by namespace id, and warnings."""
    rules: dict[str, dict[Slot, Rule]] = {namespace.id: {} for namespace in selection.chosen}
    warnings: list[str] = []
    for layer in layers:
        if not (targets := targets_of(layer, selection)):
            # Its roles are not looked up: a tenant without these namespaces may well lack them too.
            if rules:
                selectors = ", ".join(map(quoted, layer.selectors))
                warnings.append(f"{layer.where}: {selectors} matches no namespace of this task.")
            continue
        layer_rules = {
            slot: _merge(entries, append) for slot, entries in _by_slot(layer.entries, roles, warnings).items()
        }
        for namespace_id in targets:
            warnings += _weakened(rules[namespace_id], layer_rules)
            rules[namespace_id].update(layer_rules)

    for namespace_id, namespace_rules in rules.items():
        if exclusive and not any(rule.grant for rule in namespace_rules.values()):
            raise CdsError(
                f"exclusive would empty the ACL of {quoted(namespace_id)}: entries holds no present entry for it. "
                "List every entry that should stay."
            )
    return {namespace_id: Wanted(rules[namespace_id], exclusive) for namespace_id in rules}, warnings


def targets_of(layer: Layer, selection: Selection) -> list[str]:
    """The ids of the task's namespaces that the layer applies to."""
    matched = {found for selector in layer.selectors for found in selection.catalogue.matching(selector)}
    return [namespace.id for namespace in selection.chosen if namespace in matched]


def _weakened(lower: Mapping[Slot, Rule], upper: Mapping[Slot, Rule]) -> Iterator[str]:
    for slot, rule in upper.items():
        if slot in lower and lower[slot].grant and not rule.grant and rule.revoke != _rights.EVERY_BIT:
            yield (
                f"{rule.where} replaces {lower[slot].where}, so it only revokes {_rights.join(rule.revoke)} "
                "and leaves any other right as it is. To set the rights, list them in a present entry."
            )


def _by_slot(entries: Iterable[Entry], roles: Roles, warnings: list[str]) -> dict[Slot, list[Entry]]:
    grouped: dict[Slot, list[Entry]] = {}
    for entry in entries:
        if trustee := _find_trustee(entry, roles):
            grouped.setdefault(Slot(trustee, entry.access), []).append(entry)
        elif entry.is_present:
            raise CdsError(f"{entry.where}: {roles.describe_unknown(entry.name)} Give an existing role's name or id.")
        else:
            warnings.append(f"{entry.where}: {roles.describe_unknown(entry.name)} There is nothing to revoke.")
    return grouped


def _find_trustee(entry: Entry, roles: Roles) -> Trustee | None:
    if object_id := as_guid(entry.name):
        return roles.trustee(entry.kind, object_id, entry.tenant_id)
    if roles.is_foreign(Trustee(Kind.ROLE, "", entry.tenant_id)):
        raise CdsError(f"{entry.where}: give the id of {quoted(entry.name)}, since it is a role of another tenant.")
    return roles.find(entry.name, entry.where)


def _merge(entries: list[Entry], append: bool) -> Rule:
    present = [entry for entry in entries if entry.is_present]
    grant = _rights.union(entry.rights for entry in present)
    revoke = 0
    for entry in (entry for entry in entries if not entry.is_present):
        revoked = _rights.EVERY_BIT if entry.says_all else entry.rights
        if grant & revoked:
            granting = next(other for other in present if other.rights & revoked)
            raise CdsError(
                f"{granting.where} and {entry.where} contradict each other: "
                f"{_rights.join(granting.rights & revoked)} is both present and absent for {quoted(entry.name)}. "
                "Keep one of them."
            )
        revoke |= revoked
    keeps_the_rest = append or not present or any(entry.says_all for entry in present)
    return Rule(" and ".join(entry.where for entry in entries), grant, revoke, keeps_the_rest)
