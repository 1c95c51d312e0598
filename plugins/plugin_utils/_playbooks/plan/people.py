# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Who gains and who loses by a plan, with each person once for the whole fleet."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ....module_utils._base.grouping import grouped
from ....module_utils._base.names import fold
from ....module_utils._base.text import counted
from ....module_utils._model.impact import Impact
from ....module_utils._model.rights import Rights, to_prose
from ..._output.first_finders import FirstFinders
from ..._output.markdown import Page, as_code
from ..._output.places import places_by_finding
from ..._stored.plan_file import PlannedTenant

_MANY = 3  # For fewer tenants, the namespaces' names say more and are hardly longer.


class _Person(NamedTuple):
    """Ids differ from tenant to tenant, so a person is known by name and address."""

    label: str
    email: str


class _Effect(NamedTuple):
    rights: str  # in words
    namespace: str
    host: str


def people_lines(page: Page, tenants: Sequence[PlannedTenant], rights_of: Callable[[Impact], Rights]) -> Iterator[str]:
    """People for whom the plan means the same share their lines."""
    in_scope = {tenant.host: {run.namespace.label for run in tenant.namespaces} for tenant in tenants}
    effects_by_person = grouped(_effects(tenants, rights_of))
    alike = grouped((tuple(effects), person.label) for person, effects in effects_by_person.items())
    for effects, labels in alike.items():
        for rights, with_rights in grouped((effect.rights, effect) for effect in effects).items():
            yield page.in_places(f"{page.listed(labels)}: {rights}", _places(page, with_rights, in_scope))


def _effects(
    tenants: Sequence[PlannedTenant], rights_of: Callable[[Impact], Rights]
) -> Iterator[tuple[_Person, _Effect]]:
    finders = FirstFinders()
    for tenant in tenants:
        for namespace, impact in tenant.impact:
            rights = rights_of(impact)
            finding = namespace.id, impact.identity.kind, impact.identity.id, rights
            if rights and finders.is_first(tenant.host, tenant.tenant_id, finding):
                person = _Person(impact.label(as_code), fold(impact.identity.email or ""))
                perhaps = "perhaps " if impact.is_uncertain else ""
                yield person, _Effect(f"{perhaps}**{to_prose(rights)}**", namespace.label, tenant.host)


def _places(page: Page, effects: list[_Effect], in_scope: Mapping[str, set[str]]) -> list[str]:
    """Each tenant has its own names for its namespaces, so where it is all of them, they are not listed."""
    by_host = grouped((effect.host, effect.namespace) for effect in effects)
    whole = [host for host, namespaces in by_host.items() if set(namespaces) == in_scope[host]]
    if len(whole) < _MANY:
        whole = []
    places = [page.place("every namespace in scope", whole)] if whole else []
    others = [effect for effect in effects if effect.host not in whole]
    spread = [place for found in places_by_finding(others).values() for place in found]
    if len(spread) > _MANY:  # The changes above list them all.
        namespaces = f"{counted(len(others), 'namespace')}, such as {as_code(others[0].namespace)},"
        return [*places, page.place(namespaces, list(dict.fromkeys(effect.host for effect in others)))]
    return places + [page.place(page.names(place.namespaces), place.hosts) for place in spread]
