"""Journals written line by line, and the history that is made of them."""

import csv
import json
from pathlib import Path

from ansible_collections.cds.access.plugins.module_utils._base import times
from ansible_collections.cds.access.plugins.plugin_utils._journal.journal_folder import read_folder
from ansible_collections.cds.access.plugins.plugin_utils._playbooks.history.period import FleetHistory, Period
from ansible_collections.cds.access.plugins.plugin_utils._playbooks.history.report import write_history

from . import change

RELEASED = Path(__file__).parents[1] / "stored" / "journal-1.jsonl"
TENANT = "a8b9899d-b128-59a1-aa86-754920b7f5ed"
GRANT, REVOKE = change("Operators", None, "read"), change("Operators", "read", None)
WIDEN, NARROW = change("Operators", "read", "write"), change("Operators", "write", "read")


def step(day, *changes, event="written", host="north", **more):
    where = {"host": host, "tenant_id": TENANT, "namespace_id": changes[0]["namespace"]["id"] if changes else "prod"}
    return {"event": event, "at": f"2026-03-{day:02}T00:00:00+00:00", **where, "changes": changes, **more}


class Journals:
    def __init__(self, directory):
        self.folder, self.page = directory / "journal", directory / "report/history.html"
        self.folder.mkdir()

    def add(self, run, *steps, **header):
        header = {"run": run, "playbook": "enforce", "started_at": steps[0]["at"], "who": {"login": "ops"}, **header}
        lines = [{"format_version": 1, "collection": "softwaremanagement", **header}, *steps]
        (path := self.folder / f"{run}.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in lines))
        return path

    def rows(self, *columns, since=None, until=None):
        """Writes the history, and returns these columns of its spreadsheet."""
        period = Period(*(day and times.parse(f"2026-03-{day:02}", "") for day in (since, until)))
        self.found = read_folder(self.folder)
        write_history(FleetHistory(self.found, period), [], self.page.parent)
        with open(self.page.with_suffix(".csv"), encoding="utf-8-sig", newline="") as file:
            return [tuple(row[column] for column in columns) for row in csv.DictReader(file)]
