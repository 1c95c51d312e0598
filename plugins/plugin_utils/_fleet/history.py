# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A run's journal as the playbooks see it: begun, pointed to, found again and read."""

from __future__ import annotations

import getpass
import json
import os
import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ...module_utils._base import times
from ...module_utils._base.documents import read_text
from ...module_utils._base.errors import CdsError
from ...module_utils._base.limits import MAX_STORED_MEBIBYTES
from ...module_utils._base.text import fold, quoted
from ...module_utils._model.acl import COLLECTION
from ...module_utils._model.changes import StoredChange
from ...module_utils._writing.journal import FORMAT_VERSION, WRITING, WRITTEN
from .._ansible.command_line import short_path
from .._ansible.variables import OMITTED
from .._reports.files import user_path
from .._reports.plan import TenantChanges
from .._reports.summary import Summary
from .fleet import Fleet

_FOLDER = "cds_journal_dir"
_SUFFIX = ".jsonl"
# The time comes first, so the names alone tell the newest run.
_FILE_NAME = re.compile(r"(\d{8}T\d{6}\.\d{3})Z-([a-z]+)-[0-9a-f]{8}\.jsonl", re.IGNORECASE)


class PastRun(NamedTuple):
    id: str
    header: dict[str, Any]
    tenants: list[TenantChanges]
    is_cut_off: bool
    unconfirmed: list[str]  # the hosts with a write that no read had shown


def new_journal(playbook: str, header: Mapping[str, Any], fleet: Fleet) -> dict[str, Any]:
    """What every host's Journal needs. The file appears with the first write."""
    now = times.now()
    run_id = f"{now:%Y%m%dT%H%M%S}.{now.microsecond // 1000:03}Z-{playbook}-{secrets.token_hex(4)}"
    first_line = {
        "format_version": FORMAT_VERSION,
        "collection": COLLECTION,
        "run": run_id,
        "playbook": playbook,
        "started_at": times.stamp(now),
        "who": _who(fleet),
        "reason": fleet.setting("cds_reason"),
        "plan_digest": None,
        "undoes": None,
        **header,
    }
    path = fleet.folder(_FOLDER) / f"{run_id}{_SUFFIX}"
    return {"path": str(path), "header": first_line, "is_required": _is_chosen(fleet)}


def add_to_summary(summary: Summary, journal: Mapping[str, Any], fleet: Fleet) -> None:
    path, run_id = Path(journal["path"]), journal["header"]["run"]
    if os.path.exists(path):
        folder: dict[str, Any] = {_FOLDER: short_path(path.parent)} if journal["is_required"] else {}
        summary.facts["run"] = run_id
        summary.ending += [f"Run: {run_id}", f"To take it back: {fleet.next_command('undo', cds_run=run_id, **folder)}"]
    elif summary.changed:
        summary.ending.append(f"This run is in no journal, so it cannot be undone. Set {_FOLDER} to a writable folder.")


def find(typed: str, fleet: Fleet) -> Path:
    folder, wanted = fleet.folder(_FOLDER), fold(typed).removesuffix(_SUFFIX)
    if wanted != "last" and os.path.isfile(user_path(typed)):
        return user_path(typed)
    names: list[str] = []
    with suppress(OSError, ValueError):
        names = os.listdir(folder)
    runs = [found for found in map(_FILE_NAME.fullmatch, names) if found]
    if wanted == "last":
        runs = [found for found in runs if found[2].lower() != "undo"]
    else:
        runs = [found for found in runs if found[0].lower() == wanted + _SUFFIX]
    if not runs:
        what = "no run to undo" if wanted == "last" else f"no run {quoted(typed)}"
        raise CdsError(f"{quoted(folder)} holds {what}. Check cds_run, and set {_FOLDER} as it was for that run.")
    return folder / max(runs, key=lambda found: found[0].lower())[0]


def read(path: Path) -> PastRun:
    what = f"The journal {quoted(path)}"
    header, *steps = [*_values(read_text(str(path), what, MAX_STORED_MEBIBYTES), what)] or [None]
    version = header.get("format_version") if isinstance(header, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise CdsError(f"{what} has the newer format {version}. Upgrade cds.access to undo it.")
    if version != FORMAT_VERSION or header.get("collection") != COLLECTION or not isinstance(header.get("run"), str):
        raise CdsError(f"{quoted(path)} is not a journal of cds.access. Give a file from {_FOLDER}.")

    is_cut_off = steps[-1:] in ([], [None])  # The first line is never written alone.
    steps = steps[:-1] if is_cut_off else steps
    made: dict[tuple[str, str], dict[str, dict[object, StoredChange]]] = {}
    is_unsure: dict[tuple[str, str], bool] = {}
    for number, step in enumerate(steps, start=2):
        place = f"{what}, at step {number},"
        try:
            event, host, tenant_id, namespace_id = (step[key] for key in ("event", "host", "tenant_id", "namespace_id"))
            records = {it.subject: it for it in (StoredChange.parse(item, place) for item in step["changes"])}
            namespaces = made.setdefault((str(host), fold(tenant_id)), {})
            # A write that never said how it ended may have landed, so what it announced stands.
            namespaces[namespace_id] = {WRITING: namespaces.get(namespace_id, {}), WRITTEN: {}}[event] | records
            is_unsure[str(host), namespace_id] = event == WRITING or step.get("unconfirmed") is True
        except (KeyError, TypeError):
            raise CdsError(f"{place} is damaged. Use a copy that is whole, or restore a backup.") from None
    tenants = [
        TenantChanges(host, tenant_id, [record for records in namespaces.values() for record in records.values()])
        for (host, tenant_id), namespaces in made.items()
    ]
    unconfirmed = sorted({host for (host, _namespace_id), unsure in is_unsure.items() if unsure})
    return PastRun(header["run"], header, [tenant for tenant in tenants if tenant.changes], is_cut_off, unconfirmed)


def _values(text: str, what: str) -> Iterator[Any]:
    """One after another, however they are indented. None stands for a last line that a power cut left unfinished."""
    decoder, next_value, at = json.JSONDecoder(), re.compile(r"[^\s\x00]"), 0
    while found := next_value.search(text, at):
        try:
            value, at = decoder.raw_decode(text, found.start())
        except (ValueError, RecursionError):
            if "\n" not in text[found.start() :]:
                yield None
                return
            line = text.count("\n", 0, found.start()) + 1
            raise CdsError(f"{what} is not valid JSON at line {line}. Use a copy that is whole.") from None
        for item in value if isinstance(value, list) else [value]:  # Tools such as jq -s gather the lines in a list.
            yield item if item is not None else {}


def _is_chosen(fleet: Fleet) -> bool:
    return fleet.setter_of(_FOLDER).host.value(_FOLDER) not in (OMITTED, None, "")


def _who(fleet: Fleet) -> dict[str, str]:
    login = f"uid {os.getuid()}"
    with suppress(KeyError, OSError):  # A container's user may have no name.
        login = getpass.getuser()
    given = fleet.variables(fleet.stage.host).host.given
    found = {
        "login": login,
        "sudo_user": os.environ.get("SUDO_USER"),
        "awx_user": given.get("awx_user_name") or given.get("tower_user_name"),
        "awx_job": given.get("awx_job_id") or given.get("tower_job_id"),
    }
    return {key: str(value) for key, value in found.items() if value}
