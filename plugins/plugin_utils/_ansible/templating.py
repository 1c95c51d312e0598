# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""One host's variables, templated only when they are asked for."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, reduce
from operator import getitem
from typing import Any

from ansible import errors
from jinja2 import TemplateSyntaxError

from ...module_utils._base.errors import CdsError
from .values import means_the_same, plain

OMITTED = object()
_REFERENCE = re.compile(r"\s*\{\{\s*([\w.]+)\s*\}\}\s*")
_MOST_REFERENCES = 10
_ABOUT_A_LOOKUP = re.compile(r"\blookup\b")
# Before ansible-core 2.19, `omit` is a text that the template leaves in place.
_OMISSION = getattr(errors, "AnsibleValueOmittedError", ())


@dataclass
class HostVariables:
    given: Mapping[str, Any]
    templar: Any = None  # Without one, every value is taken as it stands.
    defaults: Mapping[str, Any] = field(default_factory=dict)  # The user's templates may refer to them.
    is_default: Callable[[str], bool] = lambda _name: False
    expand_path: Callable[[str], str] = str

    def is_set(self, name: str) -> bool:
        """Has the user set it? The role's defaults do not count."""
        return name in self.given and not self.is_default(name)

    def as_written(self, name: str) -> Any:
        return self.followed(self.given.get(name))

    def followed(self, value: Any) -> Any:
        """The value, with no template run. If it is only a reference, such as {{ job.plan }}, that is followed."""
        for _hop in range(_MOST_REFERENCES):
            reference = _REFERENCE.fullmatch(value) if isinstance(value, str) else None
            if not reference:
                break
            try:
                value = reduce(getitem, reference[1].split("."), self.given)
            except (KeyError, TypeError):
                break
        return value

    def differs_from(self, other: HostVariables, name: str) -> bool:
        return not means_the_same(self.given[name], other.given.get(name, OMITTED))

    def value(self, name: str, *, is_secret: bool = False) -> Any:
        """The templated value, or OMITTED if there is none. Unlike with default(omit), a mistyped reference fails."""
        if name not in self.given:
            return OMITTED
        return self.template(self.given[name], name, is_secret=is_secret)

    def template(self, written: object, what: str, *, is_secret: bool = False) -> Any:
        try:
            if not self.templar or not needs_templating(written):
                return plain(written)
            omit = self.given.get("omit", OMITTED)
            return _without(omit, plain(self._templar.template(written)))
        except _OMISSION:
            return OMITTED
        except (errors.AnsibleError, RecursionError) as error:
            # Ansible quotes the source after a blank line, and the template itself in a syntax error.
            first_paragraph = str(error).partition("\n\n")[0]
            cause = " ".join(first_paragraph.split())
            if is_secret and not isinstance(error, errors.AnsibleUndefinedVariable):
                cause = _cause_without_quoting(error)
            raise CdsError(f"{what} cannot be worked out: {cause.rstrip('.')}.") from None

    @cached_property
    def _templar(self) -> Any:
        templar = self.templar.copy_with_new_env(available_variables={**self.defaults, **self.given})
        if is_lenient(templar):
            templar._fail_on_undefined_errors = True
        return templar


def _cause_without_quoting(error: BaseException) -> str:
    """Ansible's own text may hold the secret, or a lookup's command and its output."""
    causes = _with_causes(error)
    is_invalid = any(isinstance(cause, TemplateSyntaxError) for cause in causes)
    # No type of error stands for a lookup's failure in every ansible-core, so only the text can tell.
    if not is_invalid and any(_ABOUT_A_LOOKUP.search(str(cause)) for cause in causes):
        return "A lookup in it failed, or is not installed. Try that lookup alone, with the module debug"
    return "It is no valid template, or Vault cannot open it. Mark a secret that has braces as !unsafe"


def _with_causes(error: BaseException | None) -> list[BaseException]:
    errors_seen: list[BaseException] = []
    while error and error not in errors_seen:  # Ansible can make an error its own cause.
        errors_seen.append(error)
        error = error.__cause__ or error.__context__
    return errors_seen


def _without(omit: object, value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without(omit, item) for key, item in value.items() if item != omit}
    if isinstance(value, list):
        return [_without(omit, item) for item in value if item != omit]
    return OMITTED if value == omit else value


def needs_templating(written: object) -> bool:
    """Most values are plain, and Ansible's templating takes long to find that out."""
    if isinstance(written, dict):
        return any(map(needs_templating, (*written, *written.values())))
    if isinstance(written, list):
        return any(map(needs_templating, written))
    if isinstance(written, str):
        return "{" in written or written.startswith(("#jinja2", "__omit_place_holder__"))
    return not isinstance(written, (int, float, date, type(None)))


def is_lenient(templar: Any) -> bool:
    """Before ansible-core 2.19, error_on_undefined_vars=false leaves a mistyped {{ name }} in place as text."""
    return not getattr(templar, "_fail_on_undefined_errors", True)
