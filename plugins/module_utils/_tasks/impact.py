# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The `impact` option: who gains and loses by a task's changes, in its result and its diff."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from .._base.errors import CdsError
from .._base.text import fold, printable
from .._model import rights as _rights
from .._model.holders import Population
from .._model.identities import USER, Directory, Identity
from .._planning.impact import Impact, impact
from .._writing.write import Outcome
from .access import directory_of, held_elsewhere
from .task import Result
from .update import TenantUpdate

_MOST_LINES, _MOST_NAMES = 6, 5


def add_impact(update: TenantUpdate, result: Result) -> None:
    """It comes after the write, so nothing here may fail the task."""
    task, roles = update.task, update.task.tenant.roles
    outcomes = ((namespace, update.outcomes[namespace]) for namespace in update.scope.chosen)
    changed = {ns: it for ns, it in outcomes if isinstance(it, Outcome) and it.changes}
    result["impact_gaps"] = []
    if not changed:
        return
    try:
        directory = directory_of(task)
    except CdsError as error:
        directory = Directory(gaps=[str(error)])
    population = Population(
        directory.identities, roles, [grants for it in changed.values() for grants in (it.before, it.after)]
    )
    directory.gaps += directory.unknown_roles()
    gaps = list(directory.gaps)
    namesakes = _namesakes([identity for identity, _cohort in population.members])
    for position, (namespace, outcome) in enumerate(changed.items()):
        impacts = impact(population, outcome.before, outcome.after)
        outside = held_elsewhere((change.key.trustee for change in outcome.changes), roles)
        gaps += outside
        result["namespaces"][namespace.id]["impact"] = [_describe(*it, namesakes) for it in impacts]
        if task.diff_mode:
            lines = _diff_lines(impacts, namesakes, is_complete=not (directory.gaps or outside))
            result["diff"][position]["prepared"] = "".join(f"{printable(line)}\n" for line in lines)
    result["impact_gaps"] = [task.for_user(gap) for gap in dict.fromkeys(gaps)]
    if gaps:
        task.warn(" ".join(["The impact is incomplete.", *dict.fromkeys(gaps)]))


def _namesakes(identities: list[Identity]) -> dict[Identity, str]:
    """For each identity that shares its name: its address if none of the others has that too, or else its id."""
    by_name: dict[str, list[Identity]] = defaultdict(list)
    for identity in identities:
        by_name[" ".join(fold(identity.name).split())].append(identity)
    found: dict[Identity, str] = {}
    for alike in (alike for alike in by_name.values() if len(alike) > 1):
        uses = Counter(fold(it.email) for it in alike if it.email)
        found |= {it: it.email if it.email and uses[fold(it.email)] == 1 else it.id for it in alike}
    return found


def _describe(identity: Identity, change: Impact, namesakes: Mapping[Identity, str]) -> Result:
    return {
        "kind": identity.kind,
        "id": identity.id,
        "name": identity.name,
        **({"namesake": namesakes[identity]} if identity in namesakes else {}),
        "gains": _rights.to_words(change.gains),
        "loses": _rights.to_words(change.loses),
        **({"enabled": False} if identity.enabled is False else {}),
        **({"uncertain": True} if change.is_uncertain else {}),
    }


def _diff_lines(
    impacts: list[tuple[Identity, Impact]], namesakes: Mapping[Identity, str], *, is_complete: bool
) -> Iterator[str]:
    """Losses before gains, and the strongest rights first."""
    alike: dict[tuple[bool, int, bool], list[Identity]] = defaultdict(list)
    for identity, change in impacts:
        for is_gain, rights in ((False, change.loses), (True, change.gains)):
            if rights:
                alike[is_gain, rights, change.is_uncertain].append(identity)
    order = sorted(alike, key=lambda key: (key[0], -key[1], key[2]))
    for is_gain, rights, is_uncertain in order[:_MOST_LINES]:
        identities = alike[is_gain, rights, is_uncertain]
        verb = ("Loses", "Gains", "May lose", "May gain")[is_gain + 2 * is_uncertain]
        more = f" and {len(identities) - _MOST_NAMES:,} more" if len(identities) > _MOST_NAMES else ""
        names = ", ".join(_label(it, namesakes.get(it)) for it in identities[:_MOST_NAMES])
        yield f"{verb} {_rights.join(rights)}: {names}{more}"
    if len(order) > _MOST_LINES:
        yield "The result's impact holds more losses or gains."
    if not is_complete:
        yield "The impact is incomplete, so others may gain or lose rights."
    elif not impacts:
        yield "No user, client or group gains or loses a right."


def _label(identity: Identity, namesake: str | None) -> str:
    kind = "" if identity.kind == USER else ("disabled " if identity.enabled is False else "") + identity.kind
    details = ", ".join(filter(None, (kind, namesake)))
    return f"{identity.name} ({details})" if details else identity.name
