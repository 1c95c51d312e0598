# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The `impact` option: who gains and loses by a task's changes, in its result and its diff."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from .._base.errors import CdsError
from .._base.text import printable, quoted
from .._model import rights as _rights
from .._model.holders import Population
from .._model.identities import USER, Directory, Identity
from .._planning.impact import Shift, impact
from .._writing.write import Outcome
from .access import HELD_ELSEWHERE, directory_of
from .task import Result
from .update import TenantUpdate

_MOST_LINES, _MOST_NAMES = 6, 5


def add_impact(run: TenantUpdate, result: Result) -> None:
    """It comes after the write, so nothing here may fail the task."""
    task, roles = run.task, run.task.tenant.roles
    outcomes = ((namespace, run.outcomes[namespace]) for namespace in run.scope.chosen)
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
    for position, (namespace, outcome) in enumerate(changed.items()):
        shifts = impact(population, outcome.before, outcome.after)
        trustees = [change.key.trustee for change in outcome.changes]
        outside = sorted(roles.label(trustee) for trustee in trustees if roles.is_held_elsewhere(trustee))
        gaps += [f"Those who hold {quoted(role)} {HELD_ELSEWHERE}" for role in outside]
        result["namespaces"][namespace.id]["impact"] = [_describe(identity, shift) for identity, shift in shifts]
        if task.diff_mode:
            lines = _in_lines(shifts, is_complete=not (directory.gaps or outside))
            result["diff"][position]["prepared"] = "".join(f"{printable(line)}\n" for line in lines)
    result["impact_gaps"] = [task.for_user(gap) for gap in dict.fromkeys(gaps)]
    if gaps:
        task.warn(" ".join(["The impact is incomplete.", *dict.fromkeys(gaps)]))


def _describe(identity: Identity, shift: Shift) -> Result:
    return {
        "kind": identity.kind,
        "id": identity.id,
        "name": identity.name,
        "gains": _rights.to_words(shift.gains),
        "loses": _rights.to_words(shift.loses),
        **({"enabled": False} if identity.enabled is False else {}),
        **({"uncertain": True} if shift.is_uncertain else {}),
    }


def _in_lines(shifts: list[tuple[Identity, Shift]], *, is_complete: bool) -> Iterator[str]:
    """Losses before gains, and the strongest rights first."""
    alike: dict[tuple[bool, int, bool], list[Identity]] = defaultdict(list)
    for identity, shift in shifts:
        for is_gain, rights in ((False, shift.loses), (True, shift.gains)):
            if rights:
                alike[is_gain, rights, shift.is_uncertain].append(identity)
    order = sorted(alike, key=lambda key: (key[0], -key[1], key[2]))
    for is_gain, rights, is_uncertain in order[:_MOST_LINES]:
        identities = alike[is_gain, rights, is_uncertain]
        verb = ("Loses", "Gains", "May lose", "May gain")[is_gain + 2 * is_uncertain]
        more = f" and {len(identities) - _MOST_NAMES:,} more" if len(identities) > _MOST_NAMES else ""
        yield f"{verb} {_rights.join(rights)}: {', '.join(map(_label, identities[:_MOST_NAMES]))}{more}"
    if len(order) > _MOST_LINES:
        yield "The result's impact holds more losses or gains."
    if not is_complete:
        yield "The impact is incomplete, so others may gain or lose rights."
    elif not shifts:
        yield "No user, client or group gains or loses a right."


def _label(identity: Identity) -> str:
    disabled = "disabled " if identity.enabled is False else ""
    return identity.name if identity.kind == USER else f"{identity.name} ({disabled}{identity.kind})"
