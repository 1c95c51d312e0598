"""A tenant's namespaces, and choosing among them by id or pattern."""

from __future__ import annotations

import glob
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import NamedTuple

from .._base.documents import enum_number
from .._base.errors import CdsError
from .._base.limits import MAX_NAMESPACES
from .._base.text import Name, NameIndex, as_name, did_you_mean, fold, quoted


class Namespace(NamedTuple):
    id: str
    link: str | None = None
    is_active: bool = True

    @classmethod
    def from_service(cls, item: object) -> Namespace:
        if not isinstance(item, dict) or not isinstance(item.get("Id"), str):
            raise CdsError("The service listed a namespace that has no Id. Check that url names the service.")
        link = item.get("Self")
        return cls(item["Id"], str(link) if link else None, enum_number(item.get("State"), ("", "Active")) == 1)


def parse_selectors(value: object, where: str) -> list[Name]:
    """Ids and patterns from a list, a comma-separated string, or one value that YAML made a number."""
    if isinstance(value, str):
        value = [part for part in value.split(",") if part.strip()]
    items = [] if value is None else value if isinstance(value, list) else [value]
    if len(items) > MAX_NAMESPACES:
        raise CdsError(f"{where} has more than the limit of {MAX_NAMESPACES:,} namespaces. Split the task.")
    return [as_name(item, f"{where}[{index}]") for index, item in enumerate(items)]


def literal(namespace_id: str) -> str:
    """A selector for this namespace alone, even if its id looks like a pattern."""
    return glob.escape(namespace_id)


def unlisted(selectors: Iterable[Name], refusal: str) -> list[Namespace]:
    """What is known of the namespaces when the service will not list them: the ids as typed."""
    namespaces = {}
    for selector in selectors:
        if _is_pattern(selector):
            raise CdsError(
                f"The namespaces cannot be listed. Check tenant_id, or give ids in place of {quoted(selector)}. "
                f"{refusal}"
            )
        if isinstance(selector, (bool, float)):
            raise CdsError(
                f"namespaces: put quotes around the id that YAML read as {selector}: listing failed. {refusal}"
            )
        namespaces[fold(str(selector))] = Namespace(str(selector).strip())
    return list(namespaces.values())


class Catalogue:
    """Answers which namespaces a selector stands for."""

    def __init__(self, namespaces: Iterable[Namespace]) -> None:
        self.namespaces = sorted({namespace.id: namespace for namespace in namespaces}.values())
        self._by_id = NameIndex((namespace.id, namespace) for namespace in self.namespaces)

    def named(self, selector: Name) -> list[Namespace]:
        found = [] if selector == "*" else self._by_id.find(selector)
        if len(found) > 1:
            ids = ", ".join(quoted(namespace.id) for namespace in found)
            raise CdsError(f"{quoted(selector)} fits the namespaces {ids}. Give the exact id, in quotes.")
        return found

    def matching(self, selector: Name) -> list[Namespace]:
        """An id wins over a pattern that is spelled the same."""
        if (named := self.named(selector)) or not _is_pattern(selector):
            return named
        pattern = fold(str(selector))
        return [namespace for namespace in self.namespaces if fnmatchcase(fold(namespace.id), pattern)]


@dataclass(frozen=True)
class Selection:
    catalogue: Catalogue
    chosen: list[Namespace]
    skipped: list[str]
    warnings: list[str]


def select(catalogue: Catalogue, include: Sequence[Name], exclude: Sequence[Name]) -> Selection:
    chosen: set[Namespace] = set()
    matched: set[Namespace] = set()
    for selector in include:
        found = catalogue.matching(selector)
        usable = catalogue.named(selector) or [namespace for namespace in found if namespace.is_active]
        if not usable:
            raise CdsError(f"namespaces: {_describe_no_match(selector, found, catalogue)}")
        chosen.update(usable)
        matched.update(found)

    warnings = []
    for selector in exclude:
        found = catalogue.matching(selector)
        if not found:
            warnings.append(f"exclude_namespaces: {quoted(selector)} matches no namespace.")
        chosen.difference_update(found)
        matched.difference_update(found)

    if not chosen:
        warnings.append("exclude_namespaces leaves no namespace to work on.")
    if len(chosen) > MAX_NAMESPACES:
        raise CdsError(f"namespaces matches {len(chosen):,}, over the limit of {MAX_NAMESPACES:,}. Split the task.")
    return Selection(catalogue, sorted(chosen), sorted(namespace.id for namespace in matched - chosen), warnings)


def _is_pattern(selector: Name) -> bool:
    return any(char in str(selector) for char in "*?[")


def _describe_no_match(selector: Name, inactive: list[Namespace], catalogue: Catalogue) -> str:
    if inactive:
        ids = ", ".join(quoted(namespace.id) for namespace in inactive)
        return f"{quoted(selector)} matches only namespaces that are not Active: {ids}. Give an id to use one anyway."
    nearest = did_you_mean(selector, (namespace.id for namespace in catalogue.namespaces))
    return f"{quoted(selector)} matches no namespace of this tenant.{nearest or ' Check the id and tenant_id.'}"
