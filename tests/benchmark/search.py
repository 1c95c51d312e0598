"""Time the pages' search in Chromium, on a history of 10,000 runs and a review of 50,000 people."""

import json
import statistics
import tempfile
from pathlib import Path

from ..runner import Runner
from ..sandbox import MEMBER, Sandbox
from ..support import write_inventory
from ..support.browser import Browser
from .history import write_journals

RUNS, PEOPLE = 10_000, 50_000
# The first search also reads the page's data.
SEARCHES = {
    "history": ["CHG-9041", "CHG-104", "Example Role 7 line 2", "plant07 lost", "Exam", "nobody"],
    "review": ["user 49999", "example user 00104", "Exam", "soren", "User 7", "nobody"],
}
_SCRIPT = """
  return %s.map(text => {
    const started = performance.now();
    page.querySelector("#find").value = text;
    page.querySelector("#find").dispatchEvent(new Event("input"));
    page.body.offsetHeight;  // The layout is part of the wait.
    return performance.now() - started;
  });
"""


def write_pages(folder):
    with Sandbox() as sandbox:
        runner = Runner(folder, sandbox.url)
        write_journals(folder / "cds-journal", RUNS)
        tenant = sandbox.add_tenant()
        tenant.add_named("Production", {MEMBER: 1})
        tenant.add_users(PEOPLE)
        inventory = write_inventory(runner, sandbox, {"plant": tenant})
        for playbook in SEARCHES:
            run = runner.playbook(*inventory, f"cds.access.{playbook}")
            if run.status:
                raise SystemExit(run.output[-3000:])


def main(repeats=5):
    print("\n| Search of | The first, ms | Each later one, ms | The slowest later one, ms |\n| --- |" + " ---: |" * 3)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_pages(folder)
        for name, searches in SEARCHES.items():
            page, script = folder / f"cds-report/{name}.html", _SCRIPT % json.dumps(searches)
            samples = [Browser(folder).probe(page, script) for _repeat in range(repeats)]
            first, *later = map(statistics.median, zip(*samples, strict=True))
            print(f"| The {name} | {first:.0f} | {statistics.median(later):.0f} | {max(later):.0f} |", flush=True)
