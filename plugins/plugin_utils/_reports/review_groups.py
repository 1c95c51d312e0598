# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A namespace's holders as the review's page groups them: by their rights, and then by the roles that give them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple

from ...module_utils._model import rights as _rights
from ...module_utils._model.holders import Holding
from ...module_utils._model.rights import READ, Rights

_MOST_GROUPS = 25  # in a level; a few dozen roles can be combined in thousands of ways


class HolderGroup(NamedTuple):
    """Those who have the same rights for the same reasons."""

    through: str
    caveat: str
    cohorts: list[int]
    size: int


class RightsLevel(NamedTuple):
    """Those who have the same rights."""

    rights: Rights
    groups: list[HolderGroup]

    @property
    def size(self) -> int:
        return sum(group.size for group in self.groups)


def levels(holdings: Iterable[Holding | None], sizes: Mapping[int, int]) -> list[RightsLevel]:
    """The strongest rights first. `sizes` counts the members of each cohort."""
    alike: dict[Rights, dict[tuple[str, str], list[int]]] = defaultdict(lambda: defaultdict(list))
    for cohort, holding in enumerate(holdings):
        if holding:
            # Everyone may read through Tenant Member, which says nothing about why this one may write.
            decisive = holding.possible_rights & ~READ or READ
            through = ", ".join(name for name, rights in holding.through.items() if rights & decisive)
            alike[holding.possible_rights][through, caveat(holding)].append(cohort)

    def group(through: str, caveat: str, cohorts: list[int]) -> HolderGroup:
        return HolderGroup(through, caveat, cohorts, sum(sizes[cohort] for cohort in cohorts))

    def level(rights: Rights) -> RightsLevel:
        groups = sorted(group(*reasons, cohorts) for reasons, cohorts in alike[rights].items())
        if len(groups) <= _MOST_GROUPS:
            return RightsLevel(rights, groups)
        groups.sort(key=lambda group: -group.size)
        others = [cohort for group in groups[_MOST_GROUPS - 1 :] for cohort in group.cohorts]
        rest = group("other sets of roles", "Search for a name, or see review.csv.", others)
        return RightsLevel(rights, [*sorted(groups[: _MOST_GROUPS - 1]), rest])

    return [level(rights) for rights in sorted(alike, key=lambda rights: (-(rights & _rights.ALL), -rights))]


def caveat(holding: Holding) -> str:
    sentences = [f"Limited by a deny on {', '.join(holding.denied_by)}."] if holding.denied_by else []
    if holding.rights_if_ignored is not None and holding.rights_if_ignored != holding.rights:
        sentences.append(f"If its own entry counts: {in_words(holding.rights)}.")
        sentences.append(f"If not: {in_words(holding.rights_if_ignored)}.")
    return " ".join(sentences)


@cache
def in_words(rights: Rights, conjunction: str = "and") -> str:
    """The strongest first."""
    words = [it if isinstance(it, str) else f"unnamed rights ({it})" for it in reversed(_rights.to_words(rights))]
    *others, last = words or ["no rights"]
    listed = f"{', '.join(others)} {conjunction} {last}" if others else last
    return listed.replace("manage_access_control", "manage permissions")  # as the portal calls it
