# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What happened to each namespace, as the task's result."""

from __future__ import annotations

from .._base.errors import CdsError
from .._base.text import quoted
from .._model.acl import compare
from .._writing.write import Outcome
from .render import Renderer
from .task import Result
from .update import TenantUpdate


def report(update: TenantUpdate) -> Result:
    task, renderer = update.task, Renderer(update.task.tenant.roles)
    outcomes = {namespace: update.outcomes[namespace] for namespace in update.scope.chosen}
    result = task.result(update.scope, {ns: _describe(outcome, renderer) for ns, outcome in outcomes.items()})
    for namespace, plan in update.plans.items():
        if not plan.wanted.is_covered:
            result["namespaces"][namespace.id]["not_covered"] = True
        result["namespaces"][namespace.id]["breaches"] = []
    for breach in update.breaches:
        result["namespaces"][breach.namespace_id]["breaches"].append(task.tenant.secrets.hide_in(breach.as_result()))

    changed = {ns: it for ns, it in outcomes.items() if isinstance(it, Outcome) and it.changes}
    result["changed"] = bool(changed)
    if task.diff_mode:
        owner = task.host.name if task.host.host_in_diff_header else task.tenant.roles.tenant_id
        result["diff"] = [renderer.diff(f"{owner}/{ns.label}", it.before, it.after) for ns, it in changed.items()]
    if unconfirmed := [quoted(namespace.label) for namespace, it in changed.items() if it.is_unconfirmed]:
        task.warn(f"The write to {', '.join(unconfirmed)} could not be confirmed. Run again to see what is held.")
    if update.problems or result.get("failed"):
        names = ", ".join(quoted(ns.label) + " (unconfirmed)" * it.is_unconfirmed for ns, it in changed.items())
        ending = f"{'Would change' if task.check_mode else 'Changed'}: {names}." if names else "Nothing was changed."
        problems = map(task.for_user, filter(None, [*update.problems, result.get("msg")]))
        result |= {"failed": True, "msg": " ".join([*problems, ending])}
    return result


def _describe(outcome: Outcome | CdsError, renderer: Renderer) -> Result:
    if isinstance(outcome, CdsError):
        # No entries, not even an empty list: an ACL that was not read is not an empty one.
        return {"changed": False, "changes": [], "error": outcome}
    sometimes = {
        "pending": renderer.changes(compare(outcome.after, outcome.wanted)),
        "error": outcome.error,
        "backup_file": outcome.backup_file,
        "unconfirmed": outcome.is_unconfirmed,
    }
    return {
        "changed": bool(outcome.changes),
        "entries": renderer.entries(outcome.after),
        "previous": renderer.entries(outcome.before),
        "changes": renderer.changes(outcome.changes),
        **{key: value for key, value in sometimes.items() if value},
    }
