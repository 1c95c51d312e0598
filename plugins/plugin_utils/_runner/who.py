# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Who started a run, as the environment, a CI service or AWX declares it."""

from __future__ import annotations

import getpass
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from urllib.parse import quote

from .awx import job_variable
from .fleet import Fleet

# From the environment of GitHub Actions, GitLab CI and Azure Pipelines. The first that is filled in counts.
_CI = {
    "ci_user": (
        "{GITHUB_TRIGGERING_ACTOR}",  # When a job is run again, GITHUB_ACTOR still names who ran it first.
        "{GITHUB_ACTOR}",
        "{GITLAB_USER_LOGIN}",
        "{BUILD_STAGEREQUESTEDBY}",
        "{BUILD_REQUESTEDFOREMAIL}",
        "{BUILD_REQUESTEDFOR}",
    ),
    "ci_job": (
        "{GITHUB_SERVER_URL}/{GITHUB_REPOSITORY}/actions/runs/{GITHUB_RUN_ID}",
        "{CI_JOB_URL}",
        "{SYSTEM_COLLECTIONURI}{SYSTEM_TEAMPROJECT}/_build/results?buildId={BUILD_BUILDID}",
    ),
    "trigger": ("{GITHUB_EVENT_NAME}", "{CI_PIPELINE_SOURCE}", "{BUILD_REASON}"),
    "commit": ("{GITHUB_SHA}", "{CI_COMMIT_SHA}", "{BUILD_SOURCEVERSION}"),
}
_AWX = {"awx_user": "user_name", "awx_job": "job_id", "trigger": "job_launch_type", "commit": "project_revision"}
_AZURE_ITSELF = "Microsoft.VisualStudio.Services.TFS"  # It has requested each stage that no person has.


def who_started(fleet: Fleet) -> dict[str, str]:
    login = f"uid {os.getuid()}"
    with suppress(KeyError, OSError):  # A container's user may have no name.
        login = getpass.getuser()
    who = {"login": login, "sudo_user": os.environ.get("SUDO_USER"), **ci_identity(os.environ)}
    for key, name in _AWX.items():
        who[key] = job_variable(fleet, name) or who.get(key)
    if job_variable(fleet, "parent_job_schedule_id"):  # A schedule has started the workflow that this job is part of.
        who["trigger"] = "scheduled"
    return {key: str(value) for key, value in who.items() if value}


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
