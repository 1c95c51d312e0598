# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Begins the journal of a run that writes, and says in the summary how to take the run back."""

from __future__ import annotations

import getpass
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ...module_utils._base import times
from ...module_utils._base.messages import Message
from ...module_utils._base.text import counted, grouped
from ...module_utils._formats.journal import Header, Journal, read
from ...module_utils._model.namespaces import Namespace
from ...module_utils._tasks.task import HostRun, NamespaceRun
from .._ansible.command_line import short_path
from .._output.summary import Summary
from .fleet import Fleet
from .playbook import Preparation

FOLDER = "cds_journal_dir"
# Release 1.2.0 takes no file of this name for a journal.
RECORD_NAME = re.compile(r"audit_(\d{8}T\d{6}\.\d{3}Z)_[0-9a-f]{8}", re.IGNORECASE)
TIME_IN_RECORD_NAME = "%Y%m%dT%H%M%S.%fZ"

# From the environment of GitHub Actions, GitLab CI and Azure Pipelines. The first that is filled in counts.
_CI = {
    "ci_user": (
        "{GITHUB_TRIGGERING_ACTOR}",  # When a job is run again, GITHUB_ACTOR still names who ran it first.
        *("{GITHUB_ACTOR}", "{GITLAB_USER_LOGIN}"),
        *("{BUILD_STAGEREQUESTEDBY}", "{BUILD_REQUESTEDFOREMAIL}", "{BUILD_REQUESTEDFOR}"),
    ),
    "ci_job": (
        *("{GITHUB_SERVER_URL}/{GITHUB_REPOSITORY}/actions/runs/{GITHUB_RUN_ID}", "{CI_JOB_URL}"),
        "{SYSTEM_COLLECTIONURI}{SYSTEM_TEAMPROJECT}/_build/results?buildId={BUILD_BUILDID}",
    ),
    "trigger": ("{GITHUB_EVENT_NAME}", "{CI_PIPELINE_SOURCE}", "{BUILD_REASON}"),
    "commit": ("{GITHUB_SHA}", "{CI_COMMIT_SHA}", "{BUILD_SOURCEVERSION}"),
}
_AWX = {"awx_user": "user_name", "awx_job": "job_id", "trigger": "job_launch_type", "commit": "project_revision"}
_AZURE_ITSELF = "Microsoft.VisualStudio.Services.TFS"  # It has requested each stage that no person has.


def begin(playbook: str, prepared: Preparation[Any], fleet: Fleet) -> Journal | None:
    """With a journal, no write is made that it cannot record. Only a default folder that cannot be used means none."""
    header = replace(
        Header.begin(playbook),
        who=_who(fleet),
        reason=fleet.setting("cds_reason"),
        plan_digest=prepared.plan_digest,
        undoes=prepared.undoes,
        follows=latest_time_in(fleet.folder(FOLDER)),
    )
    journal = Journal(fleet.folder(FOLDER), header)
    return journal if fleet.variables_with(FOLDER).is_given(FOLDER) or journal.can_be_written() else None


def add_to_stopped(runs: Sequence[HostRun[Any]], journal: Journal | None) -> None:
    """A task that was stopped has no result, so the journal must tell what it did."""
    if not (runs and journal):
        return
    writes = grouped((it.writer.host, it) for it in read(journal.path).writes if it.changes) if journal.close() else {}
    for run in runs:
        for write in writes.get(run.host, ()):
            namespace = Namespace(write.writer.namespace_id, write.changes[0].namespace_name)
            run.namespaces.append(NamespaceRun(namespace, changes=write.changes, is_unconfirmed=write.is_unconfirmed))
        run.is_changed, unconfirmed = bool(run.namespaces), sum(it.is_unconfirmed for it in run.namespaces)
        text = f"The journal has writes to {counted(len(run.namespaces), 'namespace')} ({unconfirmed} unconfirmed)."
        run.messages.append(Message.error(f"{text} Run again, or take the run back."))


def add_to_summary(summary: Summary, journal: Journal | None, fleet: Fleet) -> None:
    if journal and journal.close():
        run_id = summary.facts["run"] = journal.header.run
        folder = short_path(journal.folder)
        same_folder: dict[str, Any] = {FOLDER: folder} if fleet.variables_with(FOLDER).is_given(FOLDER) else {}
        command = fleet.next_command("undo", cds_run=run_id, **same_folder)
        summary.lines += [f"Run: {run_id}", f"Journal: {folder}", f"To take it back: {command}"]
    elif summary.facts["changed"]:
        warning = f"This run is in no journal, so it cannot be undone. Set {FOLDER} to a writable folder."
        fleet.context.warn(warning)
        summary.lines.append(warning)


def _who(fleet: Fleet) -> dict[str, str]:
    login = f"uid {os.getuid()}"
    with suppress(KeyError, OSError):  # A container's user may have no name.
        login = getpass.getuser()
    given = fleet.variables(fleet.context.host).host.given
    found = {"login": login, "sudo_user": os.environ.get("SUDO_USER"), **ci_identity(os.environ)}
    for key, name in _AWX.items():
        found[key] = given.get(f"awx_{name}") or given.get(f"tower_{name}") or found.get(key)
    if "awx_parent_job_schedule_id" in given:  # A schedule has started the workflow that this job is part of.
        found["trigger"] = "scheduled"
    return {key: str(value) for key, value in found.items() if value}


def ci_identity(environment: Mapping[str, str]) -> dict[str, str | None]:
    given = {name: value for name, value in environment.items() if value.strip() not in ("", _AZURE_ITSELF)}
    if "SYSTEM_TEAMPROJECT" in given:
        given["SYSTEM_TEAMPROJECT"] = quote(given["SYSTEM_TEAMPROJECT"], safe="")
    if "BUILD_STAGEREQUESTEDBY" in given and given.get("BUILD_REASON") == "Schedule":
        given["BUILD_REASON"] = "Manual"
    return {key: _first_filled(patterns, given) for key, patterns in _CI.items()}


def _first_filled(patterns: Iterable[str], values: Mapping[str, str]) -> str | None:
    for pattern in patterns:
        with suppress(KeyError):
            return pattern.format_map(values)
    return None


def latest_time_in(folder: Path) -> str | None:
    """Of the newest journal and the newest record. What begins now comes after that, whatever any clock says."""
    found = []
    with suppress(OSError, ValueError):
        names = os.listdir(folder)
        if records := [match[1] for match in map(RECORD_NAME.match, names) if match]:
            newest = datetime.strptime(max(records), TIME_IN_RECORD_NAME)
            found.append(times.exact_stamp(newest.replace(tzinfo=timezone.utc)))
        if (path := folder / max(name for name in names if name[0].isdigit() and name.endswith(".jsonl"))).is_file():
            found += re.findall(r'"at": "([-0-9T:.]+\+00:00)"', path.read_text("utf-8"))
    return max(found, default=None)
