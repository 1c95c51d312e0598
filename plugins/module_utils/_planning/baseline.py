# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A baseline: layers of entries, rules and blocked roles, still in the names that were typed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import Enum, auto
from typing import NamedTuple

from .._base import times
from .._base.messages import Message, Place
from .._base.names import Name
from .._base.text import printable
from .._model.acl import Access
from .._model.blocks import RoleOfBlock
from .._model.loans import Loan
from .._model.rights import Rights
from .._model.roles import Kind, Roles
from .._model.scope import Selection


@dataclass(frozen=True)
class Entry:
    where: Place
    kind: Kind
    name: Name
    tenant_id: str | None
    access: Access
    is_present: bool
    rights: Rights
    says_all: bool  # The rights were typed as `all`, or left out of an absent entry.
    reason: str | None
    loan: Loan | None

    def gives(self, now: datetime) -> Rights:
        if not self.is_present:
            return 0
        if self.loan and not self.loan.is_running(now):
            return 0
        return self.rights


class Precedence(Enum):
    """The kinds of layer, from the lowest to the highest. A higher one wins."""

    PRESET = auto()
    LISTS = auto()
    ENTRIES = auto()
    OVERRIDE = auto()
    EXCEPTION = auto()
    BLOCK = auto()


class SetIn(NamedTuple):
    """The host or group whose variables hold a layer."""

    name: str
    wider: frozenset[str]  # the groups that contain it


class BlockOrigin(NamedTuple):
    """The run of cds.access.block that a role was given to with -e."""

    started_at: str
    reason: str | None
    lifting_command: str

    def __str__(self) -> str:
        why = f" ({printable(self.reason)})" if self.reason else ""
        return f"the block of {times.in_words(self.started_at)}{why}"


@dataclass(frozen=True)
class Layer:
    """Entries for the namespaces that `selectors` match, or for all. Later layers win."""

    where: Place
    precedence: Precedence
    entries: list[Entry]
    selectors: list[Name] | None = None
    is_optional: bool = False
    reason: str | None = None
    review_by: datetime | None = None
    has_hosts: bool = False  # An exception that names its hosts.
    set_in: SetIn | None = None
    is_adopted: bool = False  # An exception that adopt wrote.
    given_scope: Selection | None = None  # of a block that comes from another host of the tenant, or the journal
    origin: BlockOrigin | None = None  # of a block that comes from the journal
    role: RoleOfBlock | None = None  # of a block that is not read from a variable

    def name_of(self, entry: Entry, roles: Roles) -> Name:
        return self.role.name_in(roles) if self.role else entry.name

    def has_ended(self, now: datetime) -> bool:
        return all(entry.loan and not entry.loan.is_running(now) for entry in self.entries)


@dataclass(frozen=True)
class Rule:
    where: Place
    name: str
    selectors: list[Name] | None
    is_optional: bool
    rights: Rights
    roles: list[Name]
    is_only: bool  # Only these roles may have the rights. Otherwise they never may.
    given_scope: Selection | None = None  # of a rule that another host of the tenant has


@dataclass(frozen=True)
class Baseline:
    layers: Sequence[Layer] = ()
    rules: Sequence[Rule] = ()
    blocks: Sequence[Layer] = ()  # They come after every other layer.
    optional_roles: Sequence[Name] = ()
    append: bool = False
    exclusive: bool = False
    messages: Sequence[Message] = ()  # What an error names is left out, so a baseline that has any is not used.
    block_errors: Sequence[Message] = ()  # the errors in `messages` that leave a blocked role unknown
    unread_blocks: Sequence[Message] = ()  # the doubts in `messages` about a journal that may hold a block
    # Only a baseline from `read_blocks` has these two.
    blocked_with_e: Sequence[Name] = ()  # the blocked roles that -e gives
    blocked_in_inventory: Sequence[Name] = ()  # those that its groups or the host itself give
    revokes_only: bool = False
    is_pinned: bool = False  # An export keeps the fleet's baseline from this host.

    @property
    def role_names(self) -> list[Name]:
        """Every name or id that it gives for a role, whether or not that counts in a given tenant."""
        entries = (entry for layer in (*self.layers, *self.blocks) for entry in layer.entries)
        in_entries = [entry.name for entry in entries if entry.kind is Kind.ROLE]
        return [*in_entries, *(name for rule in self.rules for name in rule.roles), *self.optional_roles]

    @property
    def has_entries(self) -> bool:
        return any(layer.entries for layer in self.layers)
