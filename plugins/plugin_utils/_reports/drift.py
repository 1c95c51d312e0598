# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The audit's findings: the content of drift.json, from which the other two files are made."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ...module_utils._base import times
from ...module_utils._base.text import fold
from ...module_utils._model import rights as _rights
from ...module_utils._model.acl import Access
from ...module_utils._model.changes import StoredChange
from .summary import HostRun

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


def findings(runs: list[HostRun], limit: str | None = None, error: str | None = None) -> Report:
    """`error` kept the audit from starting."""
    tenants = sorted(map(_tenant, runs), key=lambda it: (_badness(it, it["namespaces"]), not it["doubts"], it["host"]))
    namespaces = [namespace for tenant in tenants for namespace in tenant["namespaces"]]
    counts = _count(tenants, _WORST_FIRST)
    in_doubt = sum(tenant["status"] == "in_line" and bool(tenant["doubts"]) for tenant in tenants)
    is_error = error or counts["error"] or counts["lockout"]
    loans = ({"host": run.host, **loan} for run in runs for loan in run.details.get("loans", ()))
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
        "loans": sorted(loans, key=lambda loan: (loan["expires"], loan["host"])),
        "tenants": tenants,
    }


def _tenant(run: HostRun) -> dict[str, Any]:
    differences: dict[str, list[dict[str, Any]]] = {}
    for change in run.details.get("changes", ()):
        record = StoredChange.parse(change, "A change")
        differences.setdefault(record.namespace_id, []).extend(_differences(record))
    namespaces = [_namespace(key, outcome, differences.get(key, [])) for key, outcome in run.namespaces.items()]
    namespaces.sort(key=lambda namespace: (_badness(namespace, [namespace]), fold(namespace["name"]), namespace["id"]))
    # Where the namespaces explain the failure, the tenant does not repeat it.
    error = None if any(namespace["error"] for namespace in namespaces) else run.failure
    statuses = [namespace["status"] for namespace in namespaces if namespace["status"] != _NOT_COVERED]
    scope = run.details.get("scope", {})
    return {
        "host": run.host,
        "tenant_id": run.result.get("tenant_id"),
        "status": "error" if error else statuses[0] if statuses else "in_line",
        "error": error,
        "doubts": run.doubts,
        "warnings": run.doubts + run.details.get("warnings", []),
        "scope": {key: _as_texts(scope.get(key)) for key in ("namespaces", "exclude_namespaces")},
        "baseline": run.details.get("baseline", []),
        "namespaces": namespaces,
        "skipped_namespaces": run.result.get("skipped_namespaces", []),
        "skipped_names": run.result.get("skipped_names", {}),
        "out_of_scope": run.details.get("out_of_scope", {}),
    }


def _namespace(namespace_id: str, outcome: Mapping[str, Any], differences: list[dict[str, Any]]) -> dict[str, Any]:
    if outcome.get("error"):
        status = "lockout" if outcome.get("lockout") else "error"
    else:
        status = "drifted" if differences else _NOT_COVERED if outcome.get("not_covered") else "in_line"
    return {
        "id": namespace_id,
        "name": outcome["name"],
        "status": status,
        "error": outcome.get("error"),
        "differences": sorted(differences, key=lambda difference: _KINDS.index(difference["kind"])),
    }


def _differences(record: StoredChange) -> Iterator[dict[str, Any]]:
    for is_added, rights in ((False, record.removed), (True, record.added)):
        if rights:
            kind, sentence = _FINDINGS[record.access, is_added]
            description = sentence.format(who=record.trustee_name, rights=in_words(_rights.to_words(rights)))
            is_loan = record.expires and is_added == bool(record.added)
            loan = (
                f"loan {'until' if is_added else 'ended'} {times.in_words(record.expires or '')}" if is_loan else None
            )
            why = "; ".join(filter(None, (loan, record.reason)))
            yield {
                "trustee": record.trustee_name,
                "access": record.access.name.lower(),
                "kind": kind,
                "rights": _rights.to_words(rights),
                "description": f"{description} ({why})" if why else description,
            }


def in_words(rights: list[str | int]) -> str:
    *others, last = (right if isinstance(right, str) else f"unnamed rights ({right})" for right in rights)
    listed = f"{', '.join(others)} and {last}" if others else last
    return listed.replace("manage_access_control", "manage permissions")  # as the portal calls it


def _as_texts(selectors: object) -> list[str]:
    return list(map(str, selectors)) if isinstance(selectors, list) else [str(selectors)] if selectors else []


def _joined(scopes: list[dict[str, list[str]]]) -> dict[str, list[str]]:
    keys = ("namespaces", "exclude_namespaces")
    return {key: list(dict.fromkeys(selector for scope in scopes for selector in scope[key])) for key in keys}


def _badness(item: Mapping[str, Any], namespaces: Iterable[Mapping[str, Any]]) -> tuple[int, int, int]:
    kinds = [difference["kind"] for namespace in namespaces for difference in namespace["differences"]]
    rank = (*_WORST_FIRST, _NOT_COVERED).index(item["status"])
    return rank, -sum(kind in _TOO_MUCH_ACCESS for kind in kinds), -len(kinds)


def _count(items: list[dict[str, Any]], statuses: Iterable[str]) -> dict[str, int]:
    found = [item["status"] for item in items]
    return {"total": len(items), **{status: found.count(status) for status in statuses}}
