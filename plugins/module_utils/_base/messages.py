# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What a run has to say, at which level, and where in the user's files the cause is."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto


class Level(Enum):
    ERROR = auto()  # It fails the run.
    DOUBT = auto()  # It is allowed, but may not do what its author thinks. It fails a strict run.
    WARNING = auto()
    GAP = auto()  # who may be missing from a list of people because something failed
    OMISSION = auto()  # whom the service never lists
    NOTE = auto()  # what was assumed


@dataclass(frozen=True)
class Place:
    """Where something was typed."""

    path: str  # such as overrides[0].entries[1]
    location: str | None = field(default=None, compare=False)  # file:line
    locations: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)  # of its parts, by path

    def __str__(self) -> str:
        return self.path

    def part(self, suffix: str) -> Place:
        """The place of a key or item in this one. If it has no line, as in a template's result, it gets this one's."""
        return self._at(self.path + suffix)

    @property
    def item(self) -> Place:
        """The variable with its item, such as overrides[0]."""
        item_path, _dot, _keys = self.path.partition(".")
        return self._at(item_path)

    def _at(self, path: str) -> Place:
        return Place(path, self.locations.get(path, self.location), self.locations)


class DoesNotStopRevoking(Enum):
    """Why a problem fails a run with cds_revoke_only only after that has taken rights away."""

    MISSING_ROLE = auto()
    LEFT_ALONE = auto()  # a namespace or an entry that the run will not touch


@dataclass(frozen=True)
class Message:
    """Its text puts an option between backticks, and may hold a secret, until a Wording has said it."""

    level: Level
    text: str
    places: tuple[Place, ...] = ()
    does_not_stop_revoking: DoesNotStopRevoking | None = field(default=None, compare=False)

    def marked(self, why: DoesNotStopRevoking) -> Message:
        return replace(self, does_not_stop_revoking=why)

    @classmethod
    def error(cls, text: str, *places: Place) -> Message:
        return cls(Level.ERROR, text, places)

    @classmethod
    def doubt(cls, text: str, *places: Place) -> Message:
        return cls(Level.DOUBT, text, places)

    @classmethod
    def warning(cls, text: str, *places: Place) -> Message:
        return cls(Level.WARNING, text, places)


def at_level(level: Level, messages: Iterable[Message]) -> list[Message]:
    return [message for message in messages if message.level is level]


def texts(level: Level, messages: Iterable[Message]) -> list[str]:
    return [message.text for message in at_level(level, messages)]


def with_doubts_as(level: Level, messages: Iterable[Message]) -> list[Message]:
    return [replace(message, level=level) if message.level is Level.DOUBT else message for message in messages]


def strict_errors(doubts: Iterable[Message]) -> list[Message]:
    return [*with_doubts_as(Level.ERROR, doubts), Message.error("With `strict`, a doubt fails.")]
