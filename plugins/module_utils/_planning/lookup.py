# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Finding the roles and namespaces that a baseline names in one tenant."""

from __future__ import annotations

from collections.abc import Sequence

from .._base.errors import CdsError
from .._base.text import Name, NameIndex, as_guid, quoted
from .._model.namespaces import Namespace
from .._model.roles import Kind, Roles
from .._model.scope import Scope
from .baseline import Layer, Level, Rule
from .concerns import Concerns


class Lookup:
    def __init__(
        self,
        roles: Roles,
        scope: Scope,
        optional_roles: Sequence[Name],
        concerns: Concerns,
        *,
        is_whole_scope: bool = True,
    ) -> None:
        """Stored changes do not have the whole scope, only the namespaces that they change."""
        self._is_whole_scope = is_whole_scope
        self.roles = roles
        self.scope = scope
        self.concerns = concerns
        self._optional_roles = optional_roles
        self._optional_by_name = NameIndex((as_guid(name) or str(name), name) for name in optional_roles)

    def is_optional(self, role: Name) -> bool:
        return role in self._optional_roles or bool(self._optional_by_name.find(as_guid(role) or role))

    def missing_optional_roles(self) -> list[str]:
        def is_missing(role: Name) -> bool:
            if role_id := as_guid(role):
                return self.roles.is_deleted(self.roles.trustee(Kind.ROLE, role_id))
            return not self.roles.listing_error and not self.roles.has(role)

        return list(dict.fromkeys(str(role) for role in self._optional_roles if is_missing(role)))

    def namespaces_of(self, item: Layer | Rule) -> list[Namespace]:
        """Those of the task's namespaces that a layer or a rule applies to."""
        if item.selectors is None:
            return self.scope.chosen
        index = self.scope.index
        if not (matches := index.matches(item.selectors, f"{item.where}.namespaces")):
            raise CdsError(f"{item.where} needs namespaces: the names or patterns that it applies to.")
        if not item.is_optional:
            noun = "rule" if isinstance(item, Rule) else "exception" if item.level is Level.EXCEPTION else "override"
            self.concerns.doubts += [
                f"{item.where}: {index.describe_unknown(match.selector)} "
                f"If this tenant may lack it, give the {noun} optional: true."
                for match in matches
                if not match.namespaces
            ]
        matched = {namespace for match in matches for namespace in match.namespaces}
        chosen = [namespace for namespace in self.scope.chosen if namespace in matched]
        if self._is_whole_scope and not item.is_optional and matched and self.scope.chosen and not chosen:
            typed = ", ".join(map(quoted, item.selectors))
            self.concerns.warnings.append(f"{item.where}: {typed} matches no namespace of this task.")
        return chosen
