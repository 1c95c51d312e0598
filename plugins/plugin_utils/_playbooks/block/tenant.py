# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Blocks the roles in one tenant, and finds out which of them are there."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ....module_utils._base import times
from ....module_utils._base.errors import CdsError, raise_errors
from ....module_utils._base.names import Name, fold
from ....module_utils._base.spelling import did_you_mean
from ....module_utils._base.text import quoted
from ....module_utils._model.roles import Roles, Trustee
from ....module_utils._planning.baseline import Entry
from ....module_utils._planning.layers import resolve
from ....module_utils._planning.lookup import Lookup
from ....module_utils._planning.rules import RuleCheck
from ....module_utils._tasks.host_run import HostRun
from ....module_utils._tasks.reconcile import ENFORCING, host_run_of
from ....module_utils._tasks.task import Task
from ....module_utils._tasks.update import TenantUpdate
from ..._journal.blocks import RecordedBlock


class BlockOfHost(NamedTuple):
    """What the first task works out for one host."""

    asked: list[Name]  # the roles that the run is about: those given with -e, or else all of the host's
    standing: list[RecordedBlock]  # the tenant's earlier blocks
    to_split: list[Name]  # the names with commas that stand for several roles


@dataclass
class BlockedInTenant:
    """The roles are those of the host, by the names that were typed."""

    found: dict[Name, Trustee] = field(default_factory=dict)
    missing: dict[Name, list[str]] = field(default_factory=dict)  # each with the tenant's near spellings
    impossible: list[Name] = field(default_factory=list)  # such as Tenant Member, or a name that fits two roles
    unlisted: list[Name] = field(default_factory=list)  # namespaces that the baseline insists on


def block_tenant(task: Task, given: BlockOfHost, insisted_on: Sequence[Name]) -> HostRun[BlockedInTenant]:
    raise_errors(task.baseline.messages)
    scope, acls = task.read_acls(task.select_namespaces())
    roles = task.tenant.roles
    entries = {
        entry.name: _following_rename(entry, given.standing, roles)
        for layer in task.baseline.blocks
        for entry in layer.entries
    }
    layers = [replace(layer, entries=list(entries.values())) for layer in task.baseline.blocks]
    task.baseline = replace(task.baseline, blocks=layers)
    try:
        wanted = resolve(task.baseline, Lookup(roles, scope, messages=task.messages), times.now()).wanted
    except CdsError as error:
        impossible = [name for name in entries if _cannot_be_blocked(name, roles)]
        return replace(task.failed(error), details=BlockedInTenant(impossible=impossible))
    update = TenantUpdate.plan(task, scope, acls, wanted, RuleCheck({}, roles, ENFORCING))
    update.write(needs_every_acl=False, needs_every_write=False)

    blocked = _sorted_out(entries, roles, given.standing)
    for name, near_spellings in blocked.missing.items():
        if near_spellings and name in given.asked:
            others = ", ".join(map(quoted, near_spellings))
            task.fail(
                f"This tenant has no role {quoted(name)}, but it has {others}. If that is the role, block it too."
            )
    for match in scope.index.matches(insisted_on, "", may_fit_several=True):
        if not match.namespaces:
            blocked.unlisted.append(match.selector)
            task.fail(f"The baseline's scope is not all cut off: {scope.index.describe_unknown(match.selector)}")
    return replace(host_run_of(update), details=blocked)


def _sorted_out(entries: Mapping[Name, Entry], roles: Roles, standing: Sequence[RecordedBlock]) -> BlockedInTenant:
    found = {}
    for name, entry in entries.items():
        if not roles.lacks(entry.name) and (role := roles.find(entry.name, entry.where)):
            found[name] = role
    missing = {name: _near_spellings(name, roles, found.values(), standing) for name in entries if name not in found}
    return BlockedInTenant(found, missing)


def _following_rename(entry: Entry, standing: Iterable[RecordedBlock], roles: Roles) -> Entry:
    """A retry must find the role that the first run saw, whatever it is called by now."""
    if roles.lacks(entry.name):
        for block in standing:
            todays_name = block.followed_role.name_in(roles)
            if block.role == entry.name and not roles.lacks(todays_name):
                return replace(entry, name=todays_name)
    return entry


def _cannot_be_blocked(name: Name, roles: Roles) -> bool:
    try:
        return roles.find(name, "") in roles.everyone
    except CdsError:
        return not roles.listing_error


def _near_spellings(
    name: Name, roles: Roles, blocked: Iterable[Trustee], standing: Iterable[RecordedBlock]
) -> list[str]:
    """A role that is blocked as well is no cause for concern."""
    blocked_ids = {role.id for role in blocked} | {block.role_id for block in standing}
    open_roles = [roles.name(role) for role in roles.every_role() if role.id not in blocked_ids]
    return [role for role in open_roles if did_you_mean(name, [role]) or fold(str(name)) in fold(role)]
