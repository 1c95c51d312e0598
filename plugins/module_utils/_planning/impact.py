# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Who gains and who loses rights when an ACL changes."""

from __future__ import annotations

from typing import NamedTuple

from .._model.acl import Grants, effective_rights
from .._model.holders import Held, Population, only_roles
from .._model.identities import Identity
from .._model.rights import Rights


class Impact(NamedTuple):
    gains: Rights
    loses: Rights
    is_uncertain: bool = False  # It depends on a user or client entry, which the service may ignore.


def impact(population: Population, before: Grants, after: Grants) -> list[tuple[Identity, Impact]]:
    def between(held: Held) -> Impact:
        had, has = effective_rights(before, held), effective_rights(after, held)
        return Impact(gains=has & ~had, loses=had & ~has)

    def either_way(held: Held) -> Impact:
        honoured, ignored = between(held), between(only_roles(held))
        return Impact(honoured.gains | ignored.gains, honoured.loses | ignored.loses, honoured != ignored)

    impacts = population.each_cohort([before, after], either_way)
    return [(identity, impacts[cohort]) for identity, cohort in population.members if any(impacts[cohort])]
