# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""softwaremanagement_access_info and the review: who holds which rights, and through which role."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._base.errors import BaselineError, CdsError
from .._base.text import fold, quoted
from .._model import rights as _rights
from .._model.acl import Access, Acl
from .._model.holders import MEMBER_UNKNOWN, Population
from .._model.identities import Directory
from .._model.namespaces import Namespace
from .._model.rights import Rights
from .._model.roles import MEMBER, Kind, Roles, Trustee
from .._model.roster import Roster
from .._model.scope import Scope
from .._planning.baseline import Baseline
from .._planning.concerns import Concerns
from .._planning.holder_breaches import holder_breaches
from .._planning.lookup import Lookup
from .._planning.rules import resolve_rules
from .._service.identities import list_identities
from .options import COMMON_OPTIONS, Options
from .task import Result, Task

ACCESS_OPTIONS: Options = {**COMMON_OPTIONS, "rights": {"type": "raw"}}

MAX_RETURNED_HOLDERS = 500_000  # Ansible keeps several copies of a result.


@dataclass(frozen=True)
class Reviewed:
    """What names people. It goes to the review's files, and never into a result."""

    roster: Roster = field(default_factory=Roster)
    rights: list[str | int] | None = None  # Only those who hold any of these are listed.
    breaches: list[dict[str, Any]] = field(default_factory=list)  # each as `HolderBreach.described` gives it


class _Survey(NamedTuple):
    result: Result
    roster: Roster
    population: Population
    scope: Scope
    acls: dict[Namespace, Acl]


def access_info(task: Task) -> Result:
    result, roster, *_rest = _survey(task, parse_wanted_rights(task.params["rights"], "`rights`"))
    if (count := roster.count()) > MAX_RETURNED_HOLDERS:
        raise CdsError(
            f"The namespaces have {count:,} holders together, over the limit of {MAX_RETURNED_HOLDERS:,} for a result. "
            "Narrow `rights` or `namespaces`, or run the playbook cds.access.review."
        )
    for namespace_id in roster.holdings:
        result["namespaces"][namespace_id]["holders"] = list(roster.described(namespace_id))
    if result["gaps"]:
        task.warn(" ".join(["The list of holders is incomplete.", *result["gaps"]]))
    return result


def review(task: Task, wanted: Rights, baseline: Baseline, *, is_strict: bool) -> tuple[Result, Reviewed]:
    """Of the baseline, only the `never` rules count."""
    if baseline.errors:
        raise BaselineError(baseline.errors)
    survey, roles = _survey(task, wanted), task.tenant.roles
    lookup = Lookup(roles, survey.scope, baseline.optional_roles, Concerns(task.concerns.warnings))
    rules = resolve_rules([rule for rule in baseline.rules if not rule.is_only], lookup, named=())
    if is_strict and lookup.concerns.doubts:  # A rule with a typo finds nobody.
        survey.result["gaps"] += map(task.for_user, lookup.concerns.doubts)
        survey.result["complete"] = False
    else:
        task.concerns.doubts += lookup.concerns.doubts
    breaches = [
        task.tenant.secrets.hide_in(breach.described(namespace))
        for namespace, acl in survey.acls.items()
        for breach in holder_breaches(survey.population, roles, acl.grants, rules[namespace])
    ]
    rights = None if wanted == _rights.EVERY_BIT else _rights.to_words(wanted)
    return survey.result, Reviewed(survey.roster, rights, breaches)


def directory_of(task: Task) -> Directory:
    directory, roles = list_identities(task.tenant), task.tenant.roles
    if not roles.built_in(MEMBER):
        directory.gaps.append(f"{MEMBER_UNKNOWN} {roles.listing_error or 'Check that `url` names the service.'}")
    return directory


def held_elsewhere(trustees: Iterable[Trustee], roles: Roles) -> list[str]:
    """A sentence for each of these roles that has holders outside the tenant."""
    names = sorted(roles.label(trustee) for trustee in trustees if roles.is_held_elsewhere(trustee))
    return [f"Those who hold {quoted(name)} in other tenants cannot be listed." for name in names]


def parse_wanted_rights(value: object, where: str) -> Rights:
    """The rights to look for. Unset, that is every right."""
    if value is None:
        return _rights.EVERY_BIT
    return _rights.parse(value, where, "List rights such as [write, delete], or leave it out to list everyone.")[0]


def _survey(task: Task, wanted: Rights) -> _Survey:
    scope, answers = task.read(task.select_namespaces(), task.tenant.read_acls)
    acls = {namespace: acl for namespace, acl in answers.items() if isinstance(acl, Acl)}
    roles = task.tenant.roles
    directory = directory_of(task) if acls else Directory()
    population = Population(directory.identities, roles, [acl.grants for acl in acls.values()])

    def describe(acl: Acl) -> Result:
        unheld = {roles.label(role): rights for role, rights in population.roles_without_holders(acl.grants).items()}
        listed = [name for name in sorted(unheld, key=fold) if unheld[name] & wanted]
        return {"roles_without_holders": [{"role": name, "rights": _rights.to_words(unheld[name])} for name in listed]}

    result = task.result(scope, {ns: describe(it) if isinstance(it, Acl) else it for ns, it in answers.items()})
    gaps = [*directory.gaps, *_not_understood(acls, roles)]
    allowed = {key.trustee for acl in acls.values() for key in acl.grants if key.access is Access.ALLOW}
    omissions = [task.for_user(note) for note in (*directory.omissions, *held_elsewhere(allowed, roles))]
    roster = Roster.of(population, roles, {ns.id: acl.grants for ns, acl in acls.items()}, wanted, omissions)
    result |= {
        "complete": not gaps and len(acls) == len(answers),
        "gaps": [task.for_user(gap) for gap in gaps],
        "notes": [*omissions, *map(task.for_user, directory.notes)],
    }
    return _Survey(result, roster, population, scope, acls)


def _not_understood(acls: Mapping[Namespace, Acl], roles: Roles) -> Iterator[str]:
    """A gap for each entry whose holders cannot be told. An entry with no id at all gives nobody anything."""
    for namespace, acl in acls.items():
        if any((row.get("Trustee") or {}).get("ObjectId") for row in acl.nameless_entries.values()):
            yield (
                f"The ACL of {quoted(namespace.label)} has an entry whose trustee is not understood. "
                "See its document with softwaremanagement_acl_info."
            )
        for trustee in (key.trustee for key in acl.grants if key.access is Access.ALLOW):
            ours = roles.trustee(trustee.kind, trustee.id)
            if trustee.kind is Kind.ROLE and trustee != ours and not roles.listing_error and not roles.is_deleted(ours):
                yield (
                    f"The ACL of {quoted(namespace.label)} has an entry for {quoted(roles.label(ours))} that names "
                    "another tenant, so the role's holders here may have its rights too. Remove that entry."
                )
