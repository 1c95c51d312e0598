# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.history: turn the journals into a page and a spreadsheet, with no request and no credential."""

from __future__ import annotations

from ....module_utils._base import times
from ....module_utils._base.messages import CdsError, Level, Message
from ....module_utils._base.text import counted, truncated_list
from ..._ansible import command_line
from ..._ansible.context import GROUP
from ..._baseline import variable_errors
from ..._baseline.variable_warnings import unparsed_sources
from ..._output.summary import Summary, cut_lines
from ..._runner.journaling import FOLDER
from ..._runner.playbook import OfflinePlaybook
from ..._stored.journal_folder import JournalFolder, read_folder
from .files import write_history, write_no_history
from .timeline import FleetHistory, Period, runs_in

_TOTALS = (
    "Runs: {runs:,}. Changes made: {made:,}, unconfirmed: {unconfirmed:,}, undone: {undone:,}, outside: {outside:,}"
)


class History(OfflinePlaybook):
    role_variables = ()
    extra_variables = ("cds_tenant_id", "cds_settings_file")

    def run(self) -> Summary:
        history = self._read()
        page = write_history(history, self.fleet.folder("cds_report_dir"))
        totals = history.totals
        lines = [history.period.in_words(), _TOTALS.format(**totals) if history.runs else "No run in this period."]
        summary = Summary([*lines, *history.notes], {"verdict": "complete", **totals})
        if errors := history.errors:
            summary.lines += [f"Problems: {len(errors)}", *cut_lines([f"  {it.text}" for it in errors], "history.html")]
            summary.errors += [Message.error("The history is incomplete."), errors[0]]
        summary.lines.append(f"History: {page}")
        return summary

    def abandon(self, error: str) -> None:
        write_no_history(error, self.fleet.folder("cds_report_dir"))

    def _read(self) -> FleetHistory:
        variable_errors.refuse_near_misses(self.fleet.variables(self.fleet.context.host), self.variables)
        period, folder = self._period(), self.fleet.folder(FOLDER)
        journals = read_folder(folder)
        notes = [f"Read: {counted(len(journals.runs), 'run')} in {command_line.short_path(folder)}"]
        if journals.other_files:
            notes.append(f"Not journals, so left out: {truncated_list(journals.other_files, 'that folder')}")
        history = FleetHistory(period, errors=journals.errors, notes=notes)
        tenant_ids = self._tenants_in_limit(journals, history) if command_line.limit() else None
        history.runs = runs_in(period, journals.runs, tenant_ids)
        return history

    def _period(self) -> Period:
        since, until = self.fleet.setting("cds_since"), self.fleet.setting("cds_until")
        if since and until and since >= until:
            raise CdsError(
                f"cds_since ({times.stamp(since)}) is not before cds_until ({times.stamp(until)}). "
                "cds_until does not count in, so for one day give the day after it."
            )
        return Period(since, until)

    def _tenants_in_limit(self, journals: JournalFolder, history: FleetHistory) -> set[str]:
        """By id, since a host may have been renamed. Notes in `history` what the limit does."""
        ids = {host: self.fleet.tenant_id(host) for host in self.fleet.context.tenants_in_play}
        if not ids:
            raise CdsError(f"--limit leaves no host of the group {GROUP}. Name some, or leave it out to see all.")
        history.notes.append(f"Only the tenants of {truncated_list(list(ids), '--limit ' + str(command_line.limit()))}")
        history.errors += unparsed_sources(self.fleet.context.inventory, Level.ERROR)
        if unknown := [host for host, tenant_id in ids.items() if not tenant_id]:
            history.notes.append(
                f"Found by name, since cds_tenant_id cannot be read: {truncated_list(unknown, 'the inventory')}. "
                "The runs of a host that was renamed may be missing."
            )
        writers = {write.writer for run in journals.runs for _at, write in run.writes}
        return {*filter(None, ids.values()), *(it.tenant_id for it in writers if it.host in unknown)}


PLAYBOOK = History
