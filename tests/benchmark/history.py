"""Time cds.access.history on 1,000 and 10,000 runs of ten changes, and Chromium on its page."""

import json
import os
import random
import shutil
import statistics
import sys
import tempfile
import time
import uuid
from datetime import datetime, timedelta, timezone
from pathlib import Path

from ..runner import Runner
from ..support.browser import Browser

SIZES, CHANGES, TENANTS = (1_000, 10_000), 10, 50
MOST_RATIO, MOST_MEGABYTES = 10, 300
_RIGHTS = [], ["read"], ["read", "write"], ["read", "write", "delete"]
_OPENED = "return performance.now() / 1000"


def _id(*names):
    return str(uuid.uuid5(uuid.NAMESPACE_OID, repr(names)))


def write_journals(folder, runs):
    """Each run changes five entries in two namespaces of one tenant."""
    folder.mkdir(parents=True)
    chance, held = random.Random(1), {}
    for number in range(runs):
        at, host = datetime(2025, 1, 1, tzinfo=timezone.utc) + timedelta(hours=number), f"plant{number % TENANTS:02}"
        run = f"{at:%Y%m%dT%H%M%S}.000Z-apply-{number:08x}"
        header = {"format_version": 1, "collection": "softwaremanagement", "run": run, "playbook": "apply"}
        header |= {"started_at": at.isoformat(), "reason": f"CHG-{number}", "plan_digest": chance.randbytes(32).hex()}
        who = {"login": "runner", "ci_user": f"operator{number % 7}", "ci_job": f"https://ci.example/jobs/{number}"}
        lines = [header | {"who": who}]
        for namespace in chance.sample(range(5), 2):
            changes = []
            for role in chance.sample(range(20), CHANGES // 2):
                before = held.get((host, namespace, role), [])
                after = held[host, namespace, role] = chance.choice([it for it in _RIGHTS if it != before])
                change = {"namespace": {"id": _id(host, namespace), "name": f"Production line {namespace}"}}
                change["trustee"] = {"kind": "role", "id": _id(host, "role", role), "name": f"Example Role {role}"}
                changes.append(change | {"access": "allow", "before": before, "after": after})
            step = {"at": at.isoformat(), "host": host, "tenant_id": _id(host), "namespace_id": _id(host, namespace)}
            lines += [{"event": event, **step, "changes": changes} for event in ("writing", "written")]
        (folder / f"{run}.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in lines))


def measure(runner, runs):
    """Seconds, and the largest process in MB."""
    started = time.perf_counter()
    with runner.start("ansible-playbook", "cds.access.history") as process:
        output = process.stdout.read()
        _pid, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    if status:
        sys.exit(output[-3000:])
    with open(runner.directory / "cds-report/history.csv", "rb") as rows:
        if sum(b'"made"' in row for row in rows) != runs * CHANGES:
            sys.exit("history.csv does not hold every change.")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def main(repeats=3):
    print("| History of | Seconds | Largest process, MB | Page, MB | Seconds for Chromium to open it |")
    print("| --- |" + " ---: |" * 4, flush=True)
    medians = []
    for runs in SIZES:
        with tempfile.TemporaryDirectory() as scratch:
            runner, page = Runner(scratch, "http://127.0.0.1:9"), Path(scratch, "cds-report/history.html")
            write_journals(Path(scratch, "cds-journal"), runs)
            samples = [measure(runner, runs) for _repeat in range(repeats)]
            seconds, megabytes = map(statistics.median, zip(*samples, strict=True))
            opened = "no browser"
            if any(map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))):
                browser = Browser(Path(scratch))
                opened = f"{statistics.median(browser.probe(page, _OPENED) for _repeat in range(repeats)):.2f}"
            size = page.stat().st_size / 1e6
            print(f"| {runs:,} runs | {seconds:.2f} | {megabytes:.0f} | {size:.1f} | {opened} |", flush=True)
            medians.append((seconds, megabytes))
    (few, _megabytes), (many, megabytes) = medians
    print("\n| History of 10,000 runs | Measured | Target | Met |\n| --- | ---: | --- | --- |")
    for name, value, most in (("Time against 1,000", many / few, MOST_RATIO), ("MB", megabytes, MOST_MEGABYTES)):
        print(f"| {name} | {value:.3g} | at most {most} | {'yes' if value <= most else 'no'} |")
