# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""How one inventory host fared. Every summary and report is made from a list of these."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

Details_co = TypeVar("Details_co", covariant=True)


@dataclass(frozen=True)
class HostRun(Generic[Details_co]):
    host: str
    result: dict[str, Any]  # as softwaremanagement_result holds it
    details: Details_co | None = None  # None if the task failed as a whole
    warnings: Sequence[str] = ()  # without the doubts
    scope: Mapping[str, list[str]] = field(default_factory=lambda: {"namespaces": [], "exclude_namespaces": []})
    out_of_scope: Mapping[str, str] = field(default_factory=dict)  # names by id
    is_pinned: bool = False  # An export keeps the fleet's baseline from this host.
    finding: str | None = None  # such as drift: it fails the host, although the task did its work

    @property
    def failure(self) -> str | None:
        return str(self.result.get("msg") or "The task failed.") if self.result.get("failed") else None

    @property
    def namespaces(self) -> dict[str, Any]:
        return dict(self.result.get("namespaces", {}))

    @property
    def namespace_names(self) -> dict[str, str]:
        """By id in lower case, for showing a selector that is an id."""
        names = {key: namespace["name"] for key, namespace in self.namespaces.items()}
        names |= {**self.result.get("skipped_names", {}), **self.out_of_scope}
        return {key.lower(): name for key, name in names.items()}

    @property
    def doubts(self) -> list[str]:
        return list(self.result.get("doubts", []))


def by_name(selectors: Iterable[str], names: Mapping[str, str]) -> list[str]:
    return list(dict.fromkeys(names.get(selector.lower(), selector) for selector in selectors))
