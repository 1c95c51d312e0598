# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The audit's findings: the content of drift.json, from which the other two files are made."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ...module_utils._base import times
from ...module_utils._base.text import fold
from ...module_utils._model import rights as _rights
from ...module_utils._model.acl import Access
from ...module_utils._model.changes import StoredChange
from ...module_utils._tasks.findings import Findings, RunningLoan
from .grouping import hosts_by_thing
from .host_run import HostRun

_FORMAT_VERSION = 1
_WORST_FIRST = ("error", "lockout", "drifted", "in_line")
_NOT_COVERED = "not_covered"  # only of a namespace

# By an entry's access and whether enforcing would add to it.
_FINDINGS = {
    (Access.ALLOW, False): ("excess", "{who} has {rights} but should not"),
    (Access.DENY, True): ("missing_deny", "{who} should be denied {rights} but is not"),
    (Access.ALLOW, True): ("missing", "{who} lacks {rights}"),
    (Access.DENY, False): ("excess_deny", "{who} is denied {rights} but should not be"),
}
_KINDS = [kind for kind, _sentence in _FINDINGS.values()]
_TOO_MUCH_ACCESS = ("excess", "missing_deny")

Report = dict[str, Any]


def drift_report(runs: Sequence[HostRun[Findings]], limit: str | None = None, error: str | None = None) -> Report:
    """`error` kept the audit from starting."""
    tenants = sorted(map(_tenant, runs), key=lambda it: (_badness(it, it["namespaces"]), not it["doubts"], it["host"]))
    namespaces = [namespace for tenant in tenants for namespace in tenant["namespaces"]]
    counts = _count(tenants, _WORST_FIRST)
    in_doubt = sum(tenant["status"] == "in_line" and bool(tenant["doubts"]) for tenant in tenants)
    is_error = error or counts["error"] or counts["lockout"]
    found = {run.host: run.details for run in runs if run.details}
    loans = (_loan(host, loan) for host, findings in found.items() for loan in findings.loans)
    exceptions = hosts_by_thing((it, host) for host in sorted(found) for it in found[host].exceptions)
    return {
        "format_version": _FORMAT_VERSION,
        "generated_at": times.stamp(times.now()),
        "verdict": "error" if is_error else "drifted" if counts["drifted"] else "in_line",
        "error": error,
        "scope": {**_joined([tenant["scope"] for tenant in tenants]), "limit": limit},
        "totals": {
            "tenants": {**counts, "in_doubt": in_doubt},
            "namespaces": _count(namespaces, (*_WORST_FIRST, _NOT_COVERED)),
            "differences": sum(len(namespace["differences"]) for namespace in namespaces),
        },
        "breaches": [
            {"host": tenant["host"], "namespace": {"id": namespace["id"], "name": namespace["name"]}, **breach}
            for tenant in tenants
            for namespace in tenant["namespaces"]
            for breach in namespace["breaches"]
        ],
        "exceptions": [
            {
                "source": it.source,
                "hosts": hosts,
                "namespaces": it.namespaces,
                "entries": it.sentences,
                "reason": it.reason,
            }
            for it, hosts in exceptions.items()
        ],
        "loans": sorted(loans, key=lambda loan: (loan["expires"], loan["host"])),
        "tenants": tenants,
    }


def _loan(host: str, running: RunningLoan) -> dict[str, Any]:
    return {
        "host": host,
        "namespace": {"id": running.namespace_id, "name": running.namespace_name},
        "trustee": running.trustee,
        "access": running.access.name.lower(),
        "rights": _rights.to_words(running.loan.rights),
        "expires": times.stamp(running.loan.expires),
        "reason": running.loan.reason,
    }


def _tenant(run: HostRun[Findings]) -> dict[str, Any]:
    findings = run.details or Findings()
    differences: dict[str, list[dict[str, Any]]] = {key: [] for key in run.namespaces}
    breaches: dict[str, list[dict[str, Any]]] = {key: [] for key in run.namespaces}
    for change in findings.changes:
        differences[change.namespace_id] += _differences(change)
    for breach in findings.breaches:
        breaches[breach.namespace_id].append({**breach.as_result(), "description": breach.sentence})
    namespaces = [_namespace(key, outcome, differences[key], breaches[key]) for key, outcome in run.namespaces.items()]
    namespaces.sort(key=lambda namespace: (_badness(namespace, [namespace]), fold(namespace["name"]), namespace["id"]))
    # Where the namespaces explain the failure, the tenant does not repeat it.
    error = None if any(namespace["error"] for namespace in namespaces) else run.failure
    statuses = [namespace["status"] for namespace in namespaces if namespace["status"] != _NOT_COVERED]
    return {
        "host": run.host,
        "tenant_id": run.result.get("tenant_id"),
        "status": "error" if error else statuses[0] if statuses else "in_line",
        "error": error,
        "doubts": run.doubts,
        "warnings": [*run.doubts, *run.warnings],
        "scope": run.scope,
        "pinned": run.is_pinned,
        "baseline": list(findings.baseline),
        "namespaces": namespaces,
        "skipped_namespaces": run.result.get("skipped_namespaces", []),
        "skipped_names": run.result.get("skipped_names", {}),
        "out_of_scope": run.out_of_scope,
    }


def _namespace(
    namespace_id: str, outcome: Mapping[str, Any], differences: list[dict[str, Any]], breaches: list[dict[str, Any]]
) -> dict[str, Any]:
    if outcome.get("error"):
        status = "lockout" if outcome.get("lockout") else "error"
    else:
        status = "drifted" if differences or breaches else _NOT_COVERED if outcome.get("not_covered") else "in_line"
    return {
        "id": namespace_id,
        "name": outcome["name"],
        "status": status,
        "error": outcome.get("error"),
        "breaches": breaches,
        "differences": sorted(differences, key=lambda difference: _KINDS.index(difference["kind"])),
    }


def _differences(change: StoredChange) -> Iterator[dict[str, Any]]:
    for part in change.parts():
        kind, sentence = _FINDINGS[change.access, part.is_added]
        description, loan = sentence.format(who=change.trustee_name, rights=_rights.to_prose(part.rights)), None
        if part.loan and (part.is_added or not part.loan.is_running(times.now())):
            loan = f"loan {'until' if part.is_added else 'ended'} {times.in_words(part.loan.expires)}"
        why = "; ".join(filter(None, (loan, part.reason)))
        yield {
            "trustee": change.trustee_name,
            "access": change.access.name.lower(),
            "kind": kind,
            "rights": _rights.to_words(part.rights),
            "description": f"{description} ({why})" if why else description,
            "source": change.source,
        }


def _joined(scopes: list[dict[str, list[str]]]) -> dict[str, list[str]]:
    keys = ("namespaces", "exclude_namespaces")
    return {key: list(dict.fromkeys(selector for scope in scopes for selector in scope[key])) for key in keys}


def _badness(item: Mapping[str, Any], namespaces: Sequence[Mapping[str, Any]]) -> tuple[int, ...]:
    kinds = [difference["kind"] for namespace in namespaces for difference in namespace["differences"]]
    rank = (*_WORST_FIRST, _NOT_COVERED).index(item["status"])
    return (
        rank,
        -sum(len(namespace["breaches"]) for namespace in namespaces),
        -sum(kind in _TOO_MUCH_ACCESS for kind in kinds),
        -len(kinds),
    )


def _count(items: list[dict[str, Any]], statuses: Iterable[str]) -> dict[str, int]:
    found = [item["status"] for item in items]
    return {"total": len(items), **{status: found.count(status) for status in statuses}}
