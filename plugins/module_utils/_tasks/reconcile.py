"""softwaremanagement_acl: read all, plan all, guard all, and only then write."""

from __future__ import annotations

from collections.abc import Mapping

from .._base.errors import CdsError, LockoutError
from .._base.text import places_by_message, quoted
from .._model.acl import compare
from .._model.namespaces import Namespace, Selection
from .._model.roles import ADMINISTRATOR
from .._planning.entries import parse_layers
from .._planning.lockout import endangers_caller, guard
from .._planning.plan import Plan, make_plan, surprises
from .._planning.wanted import resolve, targets_of
from .._service.settings import Client
from .._writing.write import Outcome, Writer
from .render import Renderer
from .task import Result, Task

_CALLER_UNKNOWN = (
    f"The caller's roles cannot be learned, so the lock-out guard protects {ADMINISTRATOR} and not the caller. "
    "Sign in with a client that may list its roles for the full guard."
)
_NOTHING_TO_ENFORCE = (
    "No entry applies to any namespace, so there is nothing to enforce. "
    "Check entries and overrides, or the role's softwaremanagement_ variables."
)


def reconcile(task: Task) -> Result:
    params, tenant = task.params, task.tenant
    if params["exclusive"] and params["state"] == "absent":
        raise CdsError("exclusive cannot go with state: absent. List the entries that should stay, or drop exclusive.")
    layers = parse_layers(params["entries"], params["overrides"], params["state"])

    selection = task.select_namespaces()
    acls = tenant.read_acls(selection.chosen)
    wanted, warnings = resolve(layers, tenant.roles, selection, append=params["append"], exclusive=params["exclusive"])
    task.warnings += warnings
    is_idle = not any(layer.entries and targets_of(layer, selection) for layer in layers)
    if is_idle and selection.chosen:
        task.warnings.append(_NOTHING_TO_ENFORCE)

    unread = {namespace: acl for namespace, acl in acls.items() if isinstance(acl, CdsError)}
    plans = {ns: make_plan(wanted[ns.id], acl) for ns, acl in acls.items() if not isinstance(acl, CdsError)}
    _warn_of_surprises(task, plans)
    refusals = {namespace: _refusal(task, plan) for namespace, plan in plans.items() if plan.changes}
    may_write = not unread and not any(refusals.values())

    outcomes: dict[Namespace, Outcome | CdsError] = {
        namespace: Outcome(plan.before, plan.after if may_write else plan.before, plan.after, refusals.get(namespace))
        for namespace, plan in plans.items()
    }
    if may_write and not task.check_mode:
        outcomes |= tenant.for_each(
            (namespace for namespace, plan in plans.items() if plan.changes),
            lambda ns: Writer(tenant, ns, plans[ns], lambda plan: _guard(task, plan), params["backup_dir"]).write(),
        )
    result = _report(task, selection, {**outcomes, **unread})
    return {**result, "nothing_to_enforce": True} if is_idle else result


def _guard(task: Task, plan: Plan) -> None:
    if task.params["allow_lockout"]:
        return
    tenant = task.tenant
    guard(plan, tenant.roles, lambda: tenant.caller)
    if not isinstance(tenant.settings.credentials, Client) or (
        endangers_caller(plan, tenant.roles) and not tenant.caller
    ):
        task.warnings.append(_CALLER_UNKNOWN)


def _refusal(task: Task, plan: Plan) -> CdsError | None:
    try:
        _guard(task, plan)
    except LockoutError as error:
        return error
    return None


def _warn_of_surprises(task: Task, plans: Mapping[Namespace, Plan]) -> None:
    places = places_by_message(
        (namespace.id, surprise) for namespace, plan in plans.items() for surprise in surprises(plan, task.tenant.roles)
    )
    task.warnings += [f"{surprise} (in {ids})." for surprise, ids in places.items()]


def _report(task: Task, selection: Selection, outcomes: Mapping[Namespace, Outcome | CdsError]) -> Result:
    renderer = Renderer(task.tenant.roles)
    result = task.result(selection, {ns: _describe(outcomes[ns], renderer) for ns in selection.chosen})
    changed = {
        namespace.id: outcome
        for namespace, outcome in sorted(outcomes.items())
        if isinstance(outcome, Outcome) and outcome.before != outcome.after
    }
    result["changed"] = bool(changed)
    if task.diff_mode:
        result["diff"] = [renderer.diff(name, outcome.before, outcome.after) for name, outcome in changed.items()]
    if result.get("failed"):
        names = [
            quoted(name) + (" (unconfirmed)" if outcome.is_unconfirmed else "") for name, outcome in changed.items()
        ]
        result["msg"] += f" Changed: {', '.join(names)}." if names else " Nothing was changed."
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
        "changed": outcome.before != outcome.after,
        "entries": renderer.entries(outcome.after),
        "previous": renderer.entries(outcome.before),
        "changes": renderer.changes(compare(outcome.before, outcome.after)),
        **{key: value for key, value in sometimes.items() if value},
    }
