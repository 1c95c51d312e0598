# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Begins the journal of a run that writes, and says in the summary how to take the run back."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from ...module_utils._base import times
from ...module_utils._base.grouping import grouped
from ...module_utils._base.messages import Message
from ...module_utils._base.text import counted
from ...module_utils._formats.journal import Header, Journal, read
from ...module_utils._model.namespaces import Namespace
from ...module_utils._tasks.host_run import HostRun, NamespaceRun
from .._ansible.command_line import short_path
from .._journal.index import RECORD_NAME, TIME_IN_RECORD_NAME
from .._output.summary import Summary
from .fleet import Fleet
from .journal_location import FOLDER, JournalLocation, vanishes_with_job
from .next_command import next_command
from .who import who_started

_VANISHES = (
    "The journal vanishes with this AWX job, so the run cannot be undone. "
    f"Set {FOLDER} to a folder on a volume that outlasts the job."
)
_TIME_OF_A_STEP = re.compile(r'"at": "([-0-9T:.]+\+00:00)"')


def begin(playbook: str, fleet: Fleet, folder: Path) -> Journal:
    header = replace(
        Header.begin(playbook),
        who=who_started(fleet),
        reason=fleet.setting("cds_reason"),
        follows=latest_time_in(folder),
    )
    return Journal(folder, header)


def is_required(journal: Journal, fleet: Fleet) -> bool:
    """With a journal, no write is made that it cannot record. Only a default folder that cannot be used means none."""
    return JournalLocation.of_run(fleet).is_given or journal.can_be_written()


def add_to_stopped(runs: Sequence[HostRun[Any]], journal: Journal | None) -> None:
    """A task that was stopped has no result, so the journal must tell what it did."""
    if not (runs and journal):
        return
    writes = read(journal.path).writes if journal.close() else []
    by_host = grouped((write.writer.host, write) for write in writes if write.changes)
    for run in runs:
        for write in by_host.get(run.host, ()):
            namespace = Namespace(write.writer.namespace_id, write.changes[0].namespace_name)
            run.namespaces.append(NamespaceRun(namespace, changes=write.changes, is_unconfirmed=write.is_unconfirmed))
        run.is_changed = bool(run.namespaces)
        unconfirmed = sum(namespace.is_unconfirmed for namespace in run.namespaces)
        text = f"The journal has writes to {counted(len(run.namespaces), 'namespace')} ({unconfirmed} unconfirmed)."
        run.messages.append(Message.error(f"{text} Run again, or take the run back."))


def add_to_summary(summary: Summary, journal: Journal | None, fleet: Fleet) -> None:
    if journal and journal.close():
        run_id = journal.header.run
        summary.facts["run"] = run_id
        summary.lines += [f"Run: {run_id}", f"Journal: {short_path(journal.folder)}"]
        if vanishes_with_job(fleet):
            summary.lines.append(fleet.warn(_VANISHES))
        else:
            summary.lines.append(f"To take it back: {undo_command(fleet, run_id, journal.folder)}")
    elif summary.facts["changed"]:
        warning = f"This run is in no journal, so it cannot be undone. Set {FOLDER} to a writable folder."
        fleet.context.warn(warning)
        summary.lines.append(warning)


def undo_command(fleet: Fleet, run_id: str, folder: Path) -> str:
    location = JournalLocation.of_run(fleet)
    if location.is_given or folder != location.folder:
        return next_command(fleet, "undo", cds_run=run_id, cds_journal_dir=short_path(folder))
    return next_command(fleet, "undo", cds_run=run_id)


def latest_time_in(folder: Path) -> str | None:
    """The last time in the newest journal and the newest record. What begins now comes later, whatever clocks say."""
    stamps = []
    with suppress(OSError, ValueError):
        names = os.listdir(folder)
        if record_times := [match[1] for match in map(RECORD_NAME.match, names) if match]:
            newest = datetime.strptime(max(record_times), TIME_IN_RECORD_NAME)
            stamps.append(times.exact_stamp(newest.replace(tzinfo=timezone.utc)))
        journals = [name for name in names if name[0].isdigit() and name.endswith(".jsonl")]
        if journals and (folder / max(journals)).is_file():
            stamps += _TIME_OF_A_STEP.findall((folder / max(journals)).read_text("utf-8"))
    return max(stamps, default=None)
