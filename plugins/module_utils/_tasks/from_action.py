# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What an action plugin tells its module beside the options, and how that travels to a module's own process."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._base.messages import Level, Message, Place
from .._base.names import fold
from .._model.blocks import RoleOfBlock
from .._model.scope import Selection
from .._planning.baseline import Baseline, BlockOrigin, Layer, Rule
from .._planning.parser import block_layer
from .._planning.standing import StandingBlock, with_standing_blocks

# It is taken out of a module's arguments before they are validated, so it is no option and has no documentation.
ARGUMENT = "_from_action"

_Json = dict[str, Any]


@dataclass(frozen=True)
class FromAction:
    host: str = ""  # set if the tenant comes from the host's variables
    left_out: Sequence[str] = ()  # the host's connection variables, if the task names a tenant or credentials
    restrictions: Baseline = field(default_factory=Baseline)  # the host's rules, blocked roles and optional roles
    restricted_tenant: str | None = None  # The restrictions bind only a task for this tenant. None is for any.
    standing: Mapping[str, Sequence[StandingBlock]] = field(default_factory=dict)  # by tenant id
    journals_problems: Sequence[Message] = ()
    names_lifted_denies: bool = False  # Under async, the action never sees the module's result.
    earlier_items: Sequence[Mapping[str, Any]] = ()  # the options of the loop's earlier items for this tenant
    # The secrets of the task's `environment`, which Ansible would print in a module's command line.
    secret_environment: Mapping[str, str] = field(default_factory=dict, repr=False)

    @property
    def why_left_out(self) -> str:
        return (
            "A task with credentials or a tenant of its own, also from module_defaults, takes nothing from its host. "
            f"These variables of the host were left out: {', '.join(self.left_out)}. "
            "Give the whole connection to the task, or the whole of it to the host."
        )

    def restrictions_in(self, tenant_id: str) -> Baseline:
        """Only the module can tell its tenant, since its settings file may be on another machine."""
        is_hosts_tenant = self.restricted_tenant in (None, fold(tenant_id))
        of_host = self.restrictions if is_hosts_tenant else Baseline()
        return with_standing_blocks(of_host, self.standing.get(fold(tenant_id), ()))

    def as_json(self) -> _Json:
        return {
            "host": self.host,
            "left_out": list(self.left_out),
            "restrictions": _restrictions_as_json(self.restrictions),
            "restricted_tenant": self.restricted_tenant,
            "standing": {tenant: list(map(_standing_as_json, blocks)) for tenant, blocks in self.standing.items()},
            "journals_problems": list(map(_message_as_json, self.journals_problems)),
            "names_lifted_denies": self.names_lifted_denies,
            "earlier_items": list(self.earlier_items),
            "secret_environment": dict(self.secret_environment),
        }

    @classmethod
    def from_json(cls, given: _Json) -> FromAction:
        fields: _Json = given | {
            "restrictions": _restrictions_from(given["restrictions"]),
            "standing": {tenant: list(map(_standing_from, blocks)) for tenant, blocks in given["standing"].items()},
            "journals_problems": list(map(_message_from, given["journals_problems"])),
        }
        return cls(**fields)


def _restrictions_as_json(restrictions: Baseline) -> _Json:
    return {
        "rules": [_rule_as_json(rule) for rule in restrictions.rules],
        "blocks": [
            {"role": entry.name, "where": _place_as_json(entry.where), "scope": _scope_as_json(block.given_scope)}
            for block in restrictions.blocks
            for entry in block.entries
        ],
        "optional_roles": list(restrictions.optional_roles),
        "messages": [_message_as_json(message) for message in restrictions.messages],
    }


def _restrictions_from(given: _Json) -> Baseline:
    return Baseline(
        rules=[_rule_from(rule) for rule in given["rules"]],
        blocks=[_block_from(block) for block in given["blocks"]],
        optional_roles=given["optional_roles"],
        messages=[_message_from(message) for message in given["messages"]],
    )


def _rule_as_json(rule: Rule) -> _Json:
    return vars(rule) | {"where": _place_as_json(rule.where), "given_scope": _scope_as_json(rule.given_scope)}


def _rule_from(given: _Json) -> Rule:
    fields: _Json = given | {"where": Place(**given["where"]), "given_scope": _scope_from(given["given_scope"])}
    return Rule(**fields)


def _block_from(given: _Json) -> Layer:
    return block_layer(RoleOfBlock(given["role"]), Place(**given["where"]), _scope_from(given["scope"]))


def _standing_as_json(block: StandingBlock) -> _Json:
    return {"role": list(block.role), "scope": _scope_as_json(block.scope), "origin": list(block.origin)}


def _standing_from(given: _Json) -> StandingBlock:
    return StandingBlock(RoleOfBlock(*given["role"]), Selection(**given["scope"]), BlockOrigin(*given["origin"]))


def _message_as_json(message: Message) -> _Json:
    return {"level": message.level.name, "text": message.text, "places": list(map(_place_as_json, message.places))}


def _message_from(given: _Json) -> Message:
    return Message(Level[given["level"]], given["text"], tuple(Place(**place) for place in given["places"]))


def _place_as_json(place: Place) -> _Json:
    return {"path": place.path, "location": place.location}


def _scope_as_json(scope: Selection | None) -> _Json | None:
    if scope is None:
        return None
    return {"include": list(scope.include), "exclude": list(scope.exclude)}


def _scope_from(given: _Json | None) -> Selection | None:
    return Selection(**given) if given else None
