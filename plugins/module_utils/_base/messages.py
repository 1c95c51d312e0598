# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What a run has to say, and the failures that carry it. A task catches `CdsError` once and shows its messages."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, TypeVar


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
        """One that has no line of its own, as in a template's result, gets that of what holds it."""
        return self._at(self.path + suffix)

    @property
    def item(self) -> Place:
        """The variable with its item, such as overrides[0]."""
        return self._at(self.path.partition(".")[0])

    def _at(self, path: str) -> Place:
        return Place(path, self.locations.get(path, self.location), self.locations)


@dataclass(frozen=True)
class Message:
    """Its text puts an option between backticks, and may hold a secret, until a Wording has said it."""

    level: Level
    text: str
    places: tuple[Place, ...] = ()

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


_Key = TypeVar("_Key")
_Answer = TypeVar("_Answer")
_MOST_MESSAGES = 20


class CdsError(Exception):
    """Its text says what happened, where, and what to do."""

    def __init__(self, text: str, *places: Place) -> None:
        super().__init__(text)
        self.places = places

    @property
    def messages(self) -> list[Message]:
        return [Message.error(str(self), *self.places)]

    def as_result(self) -> dict[str, Any]:
        """Keys that a result carries beside the text, for playbooks to branch on."""
        return {}


class BaselineError(CdsError):
    """Several mistakes, so that one run shows them all."""

    def __init__(self, errors: Iterable[Message]) -> None:
        self._errors = list(dict.fromkeys(errors))
        if (more := len(self._errors) - _MOST_MESSAGES) > 0:
            self._errors[-more:] = [Message.error(f"There are {more:,} more.")]
        super().__init__(" ".join(error.text for error in self._errors))

    @property
    def messages(self) -> list[Message]:
        return self._errors


class EmptyAclError(CdsError):
    """An ACL keeps reading as empty, which is far more likely a bad reply than the truth."""


class NotTriedError(CdsError):
    """The service is down, so this namespace was not even asked."""


class ServiceError(CdsError):
    """A request was refused, or got no reply (`status` is None)."""

    def __init__(
        self,
        message: str,
        *,
        status: int | None = None,
        retryable: bool = False,
        retry_after: float | None = None,
        explanation: dict[str, str] | None = None,
    ) -> None:
        super().__init__(message)
        self.status = status
        self.retryable = retryable
        self.retry_after = retry_after
        self.explanation = explanation or {}

    @property
    def is_forbidden_or_missing(self) -> bool:
        """The caller may not have what it asked for, or it is not there."""
        return self.status in (403, 404) and not isinstance(self, SignInError)

    def as_result(self) -> dict[str, Any]:
        return {"service_error": {"status": self.status, **self.explanation}} if self.status else {}


class SignInError(ServiceError):
    """No token was granted, so the request that needed one was never sent."""


class StaleTokenError(ServiceError):
    """A 401 that a new token may cure."""


@contextmanager
def collecting(messages: list[Message], *places: Place) -> Iterator[None]:
    """Add a failure's messages and go on. One that has no place of its own gets these."""
    try:
        yield
    except CdsError as error:
        messages += [replace(message, places=message.places or places) for message in error.messages]


def raise_errors(messages: Iterable[Message]) -> None:
    if errors := at_level(Level.ERROR, messages):
        raise BaselineError(errors)


def readable(answers: Mapping[_Key, _Answer | CdsError]) -> dict[_Key, _Answer]:
    return {key: answer for key, answer in answers.items() if not isinstance(answer, CdsError)}
