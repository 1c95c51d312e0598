# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The tasks that only read: ACLs, the caller's rights, and who holds which rights through which role."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import reduce
from operator import and_
from typing import Any, NamedTuple

from .._base.messages import CdsError, Level, Message, readable, texts
from .._base.text import quoted
from .._model.acl import Access, Acl
from .._model.holders import Population, Roster, unknown_roles
from .._model.namespaces import Namespace, Scope
from .._model.rights import EVERY_BIT, Rights, from_service, parse_rights_filter, to_words
from .._model.roles import Kind, Roles, Trustee
from .._service.identities import list_identities
from .render import Renderer
from .task import HostRun, NamespaceRun, Task


def acl_info(task: Task) -> HostRun[None]:
    scope, acls = task.read_acls(task.select_namespaces())
    return task.finish(scope, describe_acls(task, acls, Renderer(task.tenant.roles)), acls)


def describe_acls(task: Task, acls: Mapping[Namespace, Acl | CdsError], renderer: Renderer) -> Iterator[NamespaceRun]:
    for namespace, acl in readable(acls).items():
        document = task.wording.secrets.hide_in(acl.document)
        yield NamespaceRun(namespace, {"entries": renderer.entries(acl.grants), "acl": document})


def rights_info(task: Task) -> HostRun[None]:
    def read(namespace: Namespace) -> Rights:
        rights = 0
        for word in task.tenant.api.caller_rights(namespace):
            if (bits := from_service(word)) is None:
                task.warn(f"The service lists {quoted(word)}, which is not a known right and is left out.")
            rights |= bits or 0
        return rights

    scope, answers = task.read(task.select_namespaces(), lambda chosen: task.tenant.for_each(chosen, read))
    held = readable(answers)
    run = task.finish(scope, (NamespaceRun(ns, {"rights": to_words(it)}) for ns, it in held.items()), answers)
    everywhere = reduce(and_, held.values()) if held and len(held) == len(answers) else 0
    run.returned["rights"] = to_words(everywhere)
    return run


MAX_RETURNED_HOLDERS = 500_000  # Ansible keeps several copies of a result.


class Survey(NamedTuple):
    run: HostRun[Any]
    roster: Roster
    population: Population
    scope: Scope
    acls: dict[Namespace, Acl]


def access_info(task: Task) -> HostRun[None]:
    typed = task.params["rights"]
    run, roster, *_rest = survey(task, EVERY_BIT if typed is None else parse_rights_filter(typed, "`rights`"))
    if (count := roster.count()) > MAX_RETURNED_HOLDERS:
        raise CdsError(
            f"The namespaces have {count:,} holders together, over the limit of {MAX_RETURNED_HOLDERS:,} for a result. "
            "Narrow `rights` or `namespaces`, or run the playbook cds.access.review."
        )
    for it in (it for it in run.namespaces if not it.error):
        it.returned["holders"] = list(roster.described(it.namespace.id))
    if gaps := texts(Level.GAP, task.messages):
        task.warn(" ".join(["The list of holders is incomplete.", *gaps]))
    return run


def survey(task: Task, wanted: Rights) -> Survey:
    scope, answers = task.read_acls(task.select_namespaces())
    acls, roles = readable(answers), task.tenant.roles
    identities, messages = list_identities(task.tenant) if acls else ([], [])
    population = Population(identities, roles, [acl.grants for acl in acls.values()])
    roster = Roster.of(population, roles, {ns.id: acl.grants for ns, acl in acls.items()}, wanted)

    allowed = {key.trustee for acl in acls.values() for key in acl.grants if key.access is Access.ALLOW}
    task.messages += messages
    task.messages += [Message(Level.GAP, gap) for gap in _not_understood(acls, roles)]
    task.messages += [Message(Level.OMISSION, omission) for omission in held_elsewhere(allowed, roles)]
    task.messages += [Message(Level.NOTE, note) for note in unknown_roles(identities)]
    found = (NamespaceRun(ns, {"roles_without_holders": roster.described_unheld(ns.id)}) for ns in acls)
    return Survey(replace(task.finish(scope, found, answers), lists_people=True), roster, population, scope, acls)


def held_elsewhere(trustees: Iterable[Trustee], roles: Roles) -> list[str]:
    """A sentence for each of these roles that has holders outside the tenant."""
    names = sorted(roles.label(trustee) for trustee in trustees if roles.is_held_elsewhere(trustee))
    return [f"Those who hold {quoted(name)} in other tenants cannot be listed." for name in names]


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
