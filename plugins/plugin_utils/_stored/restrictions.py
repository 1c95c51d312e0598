# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""How the rules and the blocked roles of today bind stored changes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...module_utils._base import times
from ...module_utils._base.errors import CdsError, raise_errors
from ...module_utils._base.grouping import grouped
from ...module_utils._base.messages import Level, Message, with_doubts_as
from ...module_utils._base.text import quoted
from ...module_utils._model.acl import Acl, EntryKey
from ...module_utils._model.namespaces import Namespace, reading_order
from ...module_utils._model.roles import Roles
from ...module_utils._model.scope import Scope
from ...module_utils._planning.baseline import Baseline, Layer
from ...module_utils._planning.layers import resolve
from ...module_utils._planning.lookup import Lookup
from ...module_utils._planning.rules import BreachPolicy, RuleCheck
from ...module_utils._planning.wanted import Wanted, WantedEntry
from ...module_utils._tasks.task import Task


def rule_check(
    task: Task,
    scope: Scope,
    acls: Mapping[Namespace, Acl | CdsError],
    wanted: Mapping[Namespace, Wanted],
    policy: BreachPolicy,
) -> RuleCheck:
    baseline = task.baseline
    can_refuse = policy.new is Level.ERROR
    lookup = Lookup(task.tenant.roles, scope, baseline.optional_roles, is_whole_scope=False)
    try:
        raise_errors(baseline.messages)
        return RuleCheck.of(baseline.rules, lookup, acls, wanted, policy)
    except CdsError as error:
        if can_refuse:
            raise
        for message in error.messages:
            task.warn(f"The rules were not checked. {message.text}", *message.places)
        return RuleCheck.of((), lookup, acls, wanted, policy)
    finally:
        task.messages += lookup.messages if can_refuse else with_doubts_as(Level.WARNING, lookup.messages)


def blocked_denies(
    task: Task, scope: Scope, blocks: Sequence[Layer]
) -> dict[Namespace, Mapping[EntryKey, WantedEntry]]:
    """The deny entries that these blocks want in each namespace."""
    lookup = Lookup(task.tenant.roles, scope, is_whole_scope=False)
    wanted = resolve(Baseline(blocks=blocks), lookup, times.now()).wanted
    return {namespace: denies.entries for namespace, denies in wanted.items()}


class SparedDeny(NamedTuple):
    """A stored change would narrow it, but its role is blocked."""

    namespace: Namespace
    key: EntryKey
    wanted: WantedEntry


def denies_stay(spared: Iterable[SparedDeny], roles: Roles) -> list[Message]:
    """One error for each role. It names every namespace, and everything that blocks the role in any of them."""
    messages = []
    for key, denies in grouped((deny.key, deny) for deny in spared).items():
        why = "is in `blocked`" if any(deny.wanted.blocking_variables for deny in denies) else "is blocked"
        in_order = sorted((deny.namespace for deny in denies), key=reading_order)
        namespaces = ", ".join(quoted(namespace.label) for namespace in in_order)
        places = {(place.path, place.location): place for deny in denies for place in deny.wanted.blocking_places}
        text = f"{quoted(roles.label(key.trustee))} {why}, so its deny in {namespaces} stays."
        messages.append(Message.error(text, *places.values()))
    return messages
