"""The audit's findings: the content of drift.json, from which the other two files are made."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timezone
from typing import Any

from .summary import HostRun

_FORMAT_VERSION = 1
_WORST_FIRST = ("error", "lockout", "drifted", "in_line")

# By an entry's access and what enforcing would do to it.
_FINDINGS = {
    ("allow", "removed"): ("excess", "{who} has {rights} but should not"),
    ("deny", "added"): ("missing_deny", "{who} should be denied {rights} but is not"),
    ("allow", "added"): ("missing", "{who} lacks {rights}"),
    ("deny", "removed"): ("excess_deny", "{who} is denied {rights} but should not be"),
}
_KINDS = [kind for kind, _sentence in _FINDINGS.values()]
_TOO_MUCH_ACCESS = ("excess", "missing_deny")

Report = dict[str, Any]


def findings(runs: Iterable[HostRun]) -> Report:
    tenants = sorted(map(_tenant, runs), key=lambda tenant: (_badness(tenant, tenant["namespaces"]), tenant["host"]))
    namespaces = [namespace for tenant in tenants for namespace in tenant["namespaces"]]
    return {
        "format_version": _FORMAT_VERSION,
        "generated_at": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        "totals": {
            "tenants": _count(tenants),
            "namespaces": _count(namespaces),
            "differences": sum(len(namespace["differences"]) for namespace in namespaces),
        },
        "tenants": tenants,
    }


def _tenant(run: HostRun) -> dict[str, Any]:
    namespaces = [_namespace(name, outcome) for name, outcome in run.result.get("namespaces", {}).items()]
    namespaces.sort(key=lambda namespace: (_badness(namespace, [namespace]), namespace["id"]))
    # Where the namespaces explain the failure, the tenant does not repeat it.
    error = None if any(namespace["error"] for namespace in namespaces) else run.failure
    return {
        "host": run.host,
        "tenant_id": run.result.get("tenant_id"),
        "status": "error" if error else namespaces[0]["status"] if namespaces else "in_line",
        "error": error,
        "warnings": run.result.get("warnings", []),
        "namespaces": namespaces,
        "skipped_namespaces": run.result.get("skipped_namespaces", []),
    }


def _namespace(namespace_id: str, outcome: Mapping[str, Any]) -> dict[str, Any]:
    # A task that fails changes nothing, even in check mode, so its drift is pending.
    differences = [
        found for change in (*outcome["changes"], *outcome.get("pending", ())) for found in _differences(change)
    ]
    differences.sort(key=lambda difference: _KINDS.index(difference["kind"]))
    if outcome.get("error"):
        status = "lockout" if outcome.get("lockout") else "error"
    else:
        status = "drifted" if differences else "in_line"
    return {"id": namespace_id, "status": status, "error": outcome.get("error"), "differences": differences}


def _differences(change: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for (access, direction), (kind, sentence) in _FINDINGS.items():
        if change["access"] == access and (rights := change[direction]):
            who = change.get("role") or change.get("user") or change.get("client")
            description = sentence.format(who=who, rights=_in_words(rights))
            yield {"trustee": who, "access": access, "kind": kind, "rights": rights, "description": description}


def _in_words(rights: list[str | int]) -> str:
    *others, last = (right if isinstance(right, str) else f"unnamed rights ({right})" for right in rights)
    listed = f"{', '.join(others)} and {last}" if others else last
    return listed.replace("manage_access_control", "manage permissions")  # as the portal calls it


def _badness(item: Mapping[str, Any], namespaces: Iterable[Mapping[str, Any]]) -> tuple[int, int, int]:
    kinds = [difference["kind"] for namespace in namespaces for difference in namespace["differences"]]
    return _WORST_FIRST.index(item["status"]), -sum(kind in _TOO_MUCH_ACCESS for kind in kinds), -len(kinds)


def _count(items: list[dict[str, Any]]) -> dict[str, int]:
    statuses = [item["status"] for item in items]
    return {"total": len(items), **{status: statuses.count(status) for status in _WORST_FIRST}}
