"""The few lines that end a playbook's run."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ...module_utils._base.text import printable

_MOST_NAMES = 10


@dataclass(frozen=True)
class HostRun:
    """How one inventory host fared: its registered result, and the message if it failed."""

    host: str
    result: dict[str, Any]
    failure: str | None


def summarize(runs: Iterable[HostRun], unchanged_word: str, changed_word: str) -> list[str]:
    unchanged, changed, failed = [], [], []
    for run in runs:
        if run.failure:
            failed.append(f"  {run.host}: {run.failure}")
        elif run.result.get("changed"):
            namespaces = [name for name, outcome in run.result.get("namespaces", {}).items() if outcome["changed"]]
            changed.append(f"  {run.host}: {run.result.get('path') or _some(namespaces)}")
        else:
            unchanged.append(run.host)
    lines = [
        f"{unchanged_word}: {len(unchanged)}" + (f" ({_some(unchanged)})" if unchanged else ""),
        f"{changed_word}: {len(changed)}",
        *changed[:_MOST_NAMES],
        *([f"  and {len(changed) - _MOST_NAMES} more"] if len(changed) > _MOST_NAMES else []),
        f"Failed: {len(failed)}",
        *failed,
    ]
    return [printable(line) for line in lines]


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more
