# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The review's page. It names the first holders of each kind of access; its script finds and shows the others."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from heapq import merge
from itertools import islice
from typing import Any

from ...module_utils._base.text import printable, truncated_list
from ...module_utils._model import rights as _rights
from ...module_utils._model.holders import Holding
from ...module_utils._model.identities import AUTOMATION, USER, Identity
from ...module_utils._model.rights import DELETE, MANAGE, READ, WRITE, Rights
from .page import render, with_script
from .review import FleetReview, NamespaceReview, TenantReview
from .review_groups import HolderGroup, RightsLevel, caveat, in_words, levels

_COLUMNS = {MANAGE: "Manage permissions", DELETE: "Delete", WRITE: "Write", READ: "Only read"}
_NAMES_ON_THE_PAGE = 10_000
_MOST_BREACHES = 100
_FEWEST_NAMES, _MOST_NAMES = 2, 40  # in each group


class TenantView:
    def __init__(self, tenant: TenantReview) -> None:
        self.tenant = tenant
        self._asked = _mask(tenant.rights) if tenant.rights else _rights.EVERY_BIT
        self._positions: dict[int, list[int]] = defaultdict(list)
        for position, (_identity, cohort) in enumerate(tenant.roster.members):
            self._positions[cohort].append(position)
        sizes = {cohort: len(positions) for cohort, positions in self._positions.items()}
        self.levels = {key: levels(holdings, sizes) for key, holdings in tenant.roster.holdings.items()}

    def levels_above_read(self, namespace: NamespaceReview) -> list[RightsLevel]:
        return [level for level in self.levels[namespace.id] if level.rights != READ]

    def read_only_levels(self, namespace: NamespaceReview) -> list[RightsLevel]:
        return [level for level in self.levels[namespace.id] if level.rights == READ]

    def count(self, namespace: NamespaceReview, right: Rights) -> str:
        if not right & self._asked:
            return "not asked"
        found = self.read_only_levels(namespace) if right == READ else self.levels_above_read(namespace)
        number = sum(level.size for level in found if level.rights & right)
        return f"{number:,}+" if self.tenant.gaps else f"{number:,}"

    def first_holders(self, group: HolderGroup, most: int) -> list[tuple[str, str, str]]:
        positions = islice(merge(*(self._positions[cohort] for cohort in group.cohorts)), most)
        return [_shown(self.tenant.roster.members[position][0]) for position in positions]

    def for_script(self) -> dict[str, Any]:
        """Each namespace has a number for each cohort, which leads to one of the `holdings` or is null."""
        numbers: dict[tuple[str, ...], int] = {}

        def number(holding: Holding) -> int:
            texts = in_words(holding.possible_rights).capitalize(), ", ".join(holding.through), caveat(holding)
            return numbers.setdefault(tuple(map(printable, texts)), len(numbers))

        roster = self.tenant.roster
        namespaces = [
            [printable(namespace.label), [holding and number(holding) for holding in roster.holdings[namespace.id]]]
            for namespace in self.tenant.namespaces
            if not namespace.error
        ]
        role_sets = {ids: position for position, ids in enumerate(roster.role_labels)}
        members = [
            [
                *map(printable, (*_shown(it), it.id, " ".join(it.aliases))),
                cohort,
                role_sets[it.role_ids] if it.is_listed else None,
            ]
            for it, cohort in roster.members
        ]
        return {
            "host": printable(self.tenant.host),
            "members": members,
            "namespaces": namespaces,
            "holdings": list(numbers),
            "roles": [printable(", ".join(labels)) for labels in roster.role_labels.values()],
        }


def to_html(review: FleetReview) -> str:
    views = [TenantView(tenant) for tenant in review.tenants]
    groups = sum(len(level.groups) for view in views for its in view.levels.values() for level in its)
    asked = Counter(in_words(_mask(tenant.rights), "or") for tenant in review.tenants if tenant.rights)
    values = {
        "review": review,
        "views": views,
        "asked": asked,
        "most_breaches": _MOST_BREACHES,
        "columns": _COLUMNS,
        "most_names": max(_FEWEST_NAMES, min(_MOST_NAMES, _NAMES_ON_THE_PAGE // (groups or 1))),
        "rights_in_words": in_words,
        "mask": _mask,
        "truncated_list": truncated_list,
        **with_script("review.js", [view.for_script() for view in views]),
    }
    return render("review.html.j2", values)


def _shown(identity: Identity) -> tuple[str, str, str]:
    """Its name, what sets it apart from an ordinary user, and its address or else its id."""
    kind = {USER: "", AUTOMATION: "automation identity"}.get(identity.kind, identity.kind)
    if not identity.is_listed:
        kind = f"unlisted {identity.kind}"
    elif identity.is_invited:
        kind = "invited"
    elif identity.enabled is False:
        kind = f"disabled {kind}"
    return identity.name, kind, identity.email or identity.id


def _mask(spelled: Iterable[str | int]) -> Rights:
    return _rights.union(_rights.from_word(word) or 0 for word in spelled)
