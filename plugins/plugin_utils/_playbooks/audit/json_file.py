# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The parts of drift.json: tenants with their namespaces and differences, totals, exceptions and loans."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ....module_utils._base import times
from ....module_utils._base.names import fold
from ....module_utils._model.acl import Access
from ....module_utils._model.rights import DELETE, MANAGE, NAMES, WRITE, Rights, to_prose, to_words
from ....module_utils._model.stored_change import ChangePart, StoredChange
from ....module_utils._tasks.host_run import HostRun, NamespaceRun, names_by_id
from ..._output.baseline_description import BaselineDescription, ExceptionRemark, ListedException, RunningLoan
from ..._output.exception_status import OVERRULED, Effect, described
from ..._output.first_finders import FirstFinders
from ..._output.held_or_not import UNCHECKED
from ..._output.places import joined_scope, places_by_finding

_WORST_FIRST = ("error", "lockout", "drifted", "in_line")
_NOT_COVERED = "not_covered"  # only of a namespace
_NAMESPACE_STATUSES = (*_WORST_FIRST, _NOT_COVERED)


class _Finding(NamedTuple):
    kind: str
    sentence: str


# By an entry's access and whether enforcing would add to it. Differences are listed in this order.
_FINDINGS = {
    (Access.ALLOW, False): _Finding("excess", "{who} has {rights} but should not"),
    (Access.DENY, True): _Finding("missing_deny", "{who} should be denied {rights} but is not"),
    (Access.ALLOW, True): _Finding("missing", "{who} lacks {rights}"),
    (Access.DENY, False): _Finding("excess_deny", "{who} is denied {rights} but should not be"),
}
_KINDS = [finding.kind for finding in _FINDINGS.values()]
_TOO_MUCH_ACCESS = ("excess", "missing_deny")


def describe_tenants(runs: Sequence[HostRun[BaselineDescription]]) -> list[dict[str, Any]]:
    """The worst tenant comes first. Among equals, those with doubts do."""

    def order(tenant: Mapping[str, Any]) -> tuple[object, ...]:
        return _worst_first(tenant["status"], tenant["namespaces"]), not tenant["doubts"], tenant["host"]

    return sorted(map(_describe_tenant, runs), key=order)


def verdict_on(tenants: Sequence[Mapping[str, Any]]) -> str:
    statuses = {tenant["status"] for tenant in tenants}
    if "error" in statuses or "lockout" in statuses:
        return "error"
    return "drifted" if "drifted" in statuses else "in_line"


def totals_of(tenants: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    in_doubt = [tenant for tenant in tenants if tenant["status"] == "in_line" and tenant["doubts"]]
    return {
        "tenants": {**_count_by_status(tenants, _WORST_FIRST), "in_doubt": len(in_doubt)},
        "namespaces": _count_by_status(_distinct_namespaces(tenants), _NAMESPACE_STATUSES),
        "differences": len(_distinct(tenants, "differences", told_apart_by=("trustee", "kind", "rights"))),
    }


def breaches_in(tenants: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    return _distinct(tenants, "breaches", told_apart_by=("rule", "trustee", "rights"))


def describe_exception(
    exception: ListedException, remarks_by_host: Mapping[str, Sequence[ExceptionRemark]], effect: Effect
) -> dict[str, Any]:
    """`remarks_by_host` has each host of the exception."""
    if not exception.is_checked:  # What it does in other hosts says nothing about these.
        effect = Effect(is_seen=False)
    overruled_by = []
    if effect.status == OVERRULED:
        overruled_by = sorted({other.source for other in effect.overruled_by})
    remarks = [(remark, host) for host, of_host in remarks_by_host.items() for remark in of_host]
    return {
        "source": exception.typed.source,
        "hosts": list(remarks_by_host),
        "namespaces": exception.namespaces,
        "entries": exception.entries,
        "reason": exception.reason,
        "review_by": times.stamp(exception.review_by) if exception.review_by else None,
        "status": effect.status,
        "overruled_by": overruled_by,
        "description": described(effect),
        "checked": exception.is_checked and all(remark.state != UNCHECKED for remark, _host in remarks),
        "remarks": list(_remarks_in_words(remarks)),
    }


def _remarks_in_words(remarks: Iterable[tuple[ExceptionRemark, str]]) -> Iterator[str]:
    findings = (((remark.trustee, remark.state.remark), remark.namespace, host) for remark, host in remarks)
    for (trustee, remark), places in places_by_finding(findings).items():
        for place in places:
            where = f"{', '.join(place.namespaces)} of {', '.join(place.hosts)}"
            yield f"{trustee} in {where}. {remark}" if trustee else f"Not checked in {where}."


def describe_loan(running: RunningLoan) -> dict[str, Any]:
    return {
        "host": running.host,
        "namespace": {"id": None if running.is_as_typed else running.namespace.id, "name": running.namespace.label},
        "trustee": running.trustee,
        "access": running.access.name.lower(),
        "rights": to_words(running.loan.rights),
        "expires": times.stamp(running.loan.expires),
        "reason": running.loan.reason,
        "status": running.state.status,
        "description": running.state.remark,
    }


def _distinct_namespaces(tenants: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """A namespace that two hosts cover counts as the worse of them found it."""
    found = [(tenant, namespace) for tenant in tenants for namespace in tenant["namespaces"]]
    finders = FirstFinders()
    return [
        namespace
        for status in _NAMESPACE_STATUSES
        for tenant, namespace in found
        if namespace["status"] == status and finders.is_first(tenant["host"], tenant["tenant_id"], namespace["id"])
    ]


def _distinct(
    tenants: Sequence[Mapping[str, Any]], list_name: str, told_apart_by: Sequence[str]
) -> list[dict[str, Any]]:
    """The items of one list of every namespace, each with its host and namespace."""
    finders = FirstFinders()
    items = []
    for tenant in tenants:
        for namespace in tenant["namespaces"]:
            place = {"host": tenant["host"], "namespace": {"id": namespace["id"], "name": namespace["name"]}}
            for item in namespace[list_name]:
                finding = namespace["id"], *(str(item[key]) for key in told_apart_by)
                if finders.is_first(tenant["host"], tenant["tenant_id"], finding):
                    items.append(place | item)
    return items


def _describe_tenant(run: HostRun[BaselineDescription]) -> dict[str, Any]:
    def order(namespace: Mapping[str, Any]) -> tuple[object, ...]:
        return _worst_first(namespace["status"], [namespace]), fold(namespace["name"]), namespace["id"]

    namespaces = sorted(map(_describe_namespace, run.namespaces), key=order)
    # Where the namespaces explain the failure, the tenant does not repeat it.
    error = None if any(namespace.error for namespace in run.namespaces) else run.failure
    return {
        "host": run.host,
        "tenant_id": run.tenant_id,
        "status": "error" if error else _worst_status(namespaces),
        "error": error,
        "doubts": run.doubts,
        "warnings": [*run.doubts, *run.warnings],
        "scope": joined_scope([run]),
        "pinned": run.is_pinned,
        "baseline": list(run.details.baseline) if run.details else [],
        "namespaces": namespaces,
        "skipped_namespaces": sorted(namespace.id for namespace in run.skipped),
        "skipped_names": names_by_id(run.skipped),
        "out_of_scope": names_by_id(run.out_of_scope),
    }


def _worst_status(namespaces_worst_first: Sequence[Mapping[str, Any]]) -> str:
    for namespace in namespaces_worst_first:
        if namespace["status"] != _NOT_COVERED:
            return str(namespace["status"])
    return "in_line"


def _describe_namespace(run: NamespaceRun) -> dict[str, Any]:
    differences = [_describe_difference(change, part) for change in run.changes for part in change.parts()]
    return {
        **run.namespace.as_result(),
        "status": _namespace_status(run),
        "error": run.error,
        "breaches": [{**breach.as_result(), "description": breach.sentence} for breach in run.breaches or ()],
        "differences": sorted(differences, key=lambda difference: _KINDS.index(difference["kind"])),
    }


def _namespace_status(run: NamespaceRun) -> str:
    if run.error:
        return "lockout" if run.is_lockout else "error"
    if run.changes or run.breaches:
        return "drifted"
    return "in_line" if run.is_covered else _NOT_COVERED


def _describe_difference(change: StoredChange, part: ChangePart) -> dict[str, Any]:
    finding = _FINDINGS[change.access, part.is_added]
    description = finding.sentence.format(who=change.trustee_name, rights=to_prose(part.rights))
    if why := "; ".join(_reasons(part)):
        description += f" ({why})"
    return {
        "trustee": change.trustee_name,
        "access": change.access.name.lower(),
        "kind": finding.kind,
        "rights": to_words(part.rights),
        "description": description,
        "source": change.source,
    }


def _reasons(part: ChangePart) -> Iterator[str]:
    if part.loan and part.is_added:
        yield f"loan until {times.in_words(part.loan.expires)}"
    elif part.loan and not part.loan.is_running(times.now()):
        yield f"loan ended {times.in_words(part.loan.expires)}"
    if part.reason:
        yield part.reason


def _worst_first(status: str, namespaces: Sequence[Mapping[str, Any]]) -> tuple[int, ...]:
    """The sort key of a tenant or a namespace. Counts are negative, so that the highest comes first."""
    differences = [difference for namespace in namespaces for difference in namespace["differences"]]
    too_much = [difference for difference in differences if difference["kind"] in _TOO_MUCH_ACCESS]

    def count_too_much(right: Rights) -> int:
        return sum(NAMES[right] in difference["rights"] for difference in too_much)

    return (
        _NAMESPACE_STATUSES.index(status),
        -sum(len(namespace["breaches"]) for namespace in namespaces),
        -count_too_much(MANAGE),
        -count_too_much(DELETE),
        -count_too_much(WRITE),
        -len(too_much),
        -len(differences),
    )


def _count_by_status(items: Sequence[Mapping[str, Any]], statuses: Iterable[str]) -> dict[str, int]:
    counts = Counter(item["status"] for item in items)
    return {"total": len(items), **{status: counts[status] for status in statuses}}
