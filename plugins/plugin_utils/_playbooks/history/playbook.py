# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.history: turn journals and audits' records into a page and spreadsheets, with no request."""

from __future__ import annotations

from collections import Counter
from datetime import datetime
from pathlib import Path

from ....module_utils._base import times
from ....module_utils._base.errors import CdsError
from ....module_utils._base.messages import Level, Message
from ....module_utils._base.text import counted, truncated_list
from ....module_utils._formats.journal import Writer
from ..._ansible import command_line
from ..._ansible.context import GROUP
from ..._baseline.inventory_files import unparsed_sources
from ..._baseline.misspellings import refuse_near_misses
from ..._journal.audit_record import Sighting, Unread
from ..._journal.journal_folder import JournalFolder, read_folder
from ..._output.summary import Summary, cut_lines
from ..._runner.journal_location import FOLDER
from ..._runner.playbook import OfflinePlaybook
from .audit_notes import audit_notes
from .held_views import gain_in_words, unseen_since_day_in_words
from .period import FleetHistory, Period
from .report import write_history, write_no_history

_TOTALS = (
    "Runs: {runs:,}. Changes made: {made:,}, unconfirmed: {unconfirmed:,}, undone: {undone:,}, outside: {outside:,}"
)


class History(OfflinePlaybook):
    role_variables = ()
    extra_variables = ("cds_tenant_id", "cds_settings_file")

    def run(self) -> Summary:
        refuse_near_misses(self.fleet.variables(self.fleet.context.host), self.variables)
        period = self._period()
        moment = self.fleet.setting("cds_at")
        journal_dir = self.fleet.folder(FOLDER)
        folder = read_folder(journal_dir)
        report_dir = self.fleet.folder("cds_report_dir")
        notes = [f"Read: {counted(len(folder.runs), 'run')} in {command_line.short_path(journal_dir)}"]
        if folder.other_files:
            notes.append(f"Not journals, so left out: {truncated_list(folder.other_files, 'that folder')}")
        if command_line.limit():
            notes += self._keep_to_limit(folder)
        history = FleetHistory(folder, period, moment)
        notes += audit_notes(history)
        page = write_history(history, notes, report_dir)
        return _summary(history, notes, page)

    def abandon(self, error: str) -> None:
        write_no_history(error, self.fleet.folder("cds_report_dir"))

    def _period(self) -> Period:
        since = self.fleet.setting("cds_since")
        until = self.fleet.setting("cds_until")
        if since and until and since >= until:
            raise CdsError(
                f"cds_since ({times.stamp(since)}) is not before cds_until ({times.stamp(until)}). "
                "cds_until does not count in, so for one day give the day after it."
            )
        return Period(since, until)

    def _keep_to_limit(self, folder: JournalFolder) -> list[str]:
        """Drops the tenants that --limit leaves out, and returns notes that say so.

        Tenants are found by id, since a host may have been renamed.
        """
        id_by_host = {host: self.fleet.tenant_id(host) for host in self.fleet.context.tenants_in_play}
        if not id_by_host:
            raise CdsError(f"--limit leaves no host of the group {GROUP}. Name some, or leave it out to see all.")
        limit = f"--limit {command_line.limit()}"
        notes = [f"Only the tenants of {truncated_list(list(id_by_host), limit)}"]
        folder.errors += unparsed_sources(self.fleet.context.inventory, Level.ERROR)
        tenant_ids = {tenant_id for tenant_id in id_by_host.values() if tenant_id}
        if without_id := [host for host, tenant_id in id_by_host.items() if not tenant_id]:
            notes.append(
                f"Found by name, since cds_tenant_id cannot be read: {truncated_list(without_id, 'the inventory')}. "
                "The runs of a host that was renamed may be missing."
            )
            tenant_ids |= _tenant_ids_on_record(folder, without_id)
        folder.keep_only(tenant_ids, id_by_host)
        return notes


def _tenant_ids_on_record(folder: JournalFolder, hosts: list[str]) -> set[str]:
    mentions: list[Writer | Sighting | Unread] = [write.writer for run in folder.runs for write in run.writes]
    mentions += [sighting for record in folder.records for sighting in record.sightings]
    mentions += [unread for record in folder.records for unread in record.unread if unread.tenant_id]
    return {mention.tenant_id for mention in mentions if mention.host in hosts}


def _summary(history: FleetHistory, notes: list[str], page: Path) -> Summary:
    totals = _TOTALS.format(**history.totals) if history.runs else "No run in this period."
    if found_later := history.totals["maybe_outside"]:
        totals += f", and perhaps {found_later:,} more that were found after the period"
    summary = Summary([history.period.in_words(), totals, *notes], {"verdict": "complete", **history.totals})
    if history.moment:
        summary.lines += _who_had_what(history, history.moment, page)
    if errors := history.folder.errors:
        problems = [f"  {error.text}" for error in errors]
        summary.lines += [f"Problems: {len(errors)}", *cut_lines(problems, "history.html")]
        summary.errors += [Message.error("The history is incomplete."), errors[0]]
    summary.lines.append(f"History: {page}")
    return summary


def _who_had_what(history: FleetHistory, moment: datetime, page: Path) -> list[str]:
    counts = Counter(held.status for held in history.held)
    rows = ", ".join(f"{counts[status]:,} {status}" for status in ("held", "uncertain", "last_seen", "unknown"))
    when = times.in_words(moment)
    if history.day:
        when += ", the start of that day"
    lines = [f"On {when}: {rows}, in {page.with_name('held.csv')}"]
    if history.is_about_the_future:
        lines.append("That time lies ahead, so the rows only say what was last seen.")
    elif history.day:
        gained_csv = page.with_name("gained.csv")
        lines.append(f"Gained during that day, or may have been: {len(history.gains):,}, in {gained_csv}")
        lines += cut_lines([f"  {gain_in_words(gain)}" for gain in history.gains], "gained.csv")
        if unseen := unseen_since_day_in_words(history):
            lines.append(unseen)
    return lines
