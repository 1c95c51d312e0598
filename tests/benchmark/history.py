"""Time cds.access.history on 1,000 and 10,000 runs of ten changes, and Chromium on its page."""

import gzip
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
from functools import cache
from pathlib import Path

from ..runner import Runner
from ..support.browser import Browser

SIZES, CHANGES, TENANTS = (1_000, 10_000), 10, 50
MOST_RATIO, MOST_MEGABYTES = 10, 300
_RIGHTS = [], ["read"], ["read", "write"], ["read", "write", "delete"]
_OPENED = "return performance.now() / 1000"


@cache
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


def measure(runner, status_cell, count):
    """Seconds, and the largest process in MB."""
    started = time.perf_counter()
    with runner.start("ansible-playbook", "cds.access.history") as process:
        output = process.stdout.read()
        _pid, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    if status:
        sys.exit(output[-3000:])
    with open(runner.directory / "cds-report/history.csv", "rb") as rows:
        if sum(status_cell in row for row in rows) != count:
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
            samples = [measure(runner, b'"made"', runs * CHANGES) for _repeat in range(repeats)]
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


def write_records(folder, nights):
    """Of 50 tenants with five namespaces and 20 entries in each. Every night, one entry changes in one tenant."""
    folder.mkdir(parents=True)
    chance, held = random.Random(1), {}
    for night in range(nights):
        at, tenants = datetime(2025, 1, 1, tzinfo=timezone.utc) + timedelta(days=night), []
        changed = night % TENANTS, chance.randrange(5), chance.randrange(20)
        held[changed] = held.get(changed, 1) ^ 2
        for number in range(TENANTS):
            host, name = f"plant{number:02}", f"audit_{at:%Y%m%dT%H%M%S}.000Z_{night:08x}"
            trustees = [{"kind": "role", "id": _id(host, "role", n), "name": f"Example Role {n}"} for n in range(20)]
            namespaces = [
                {
                    "id": _id(host, n),
                    "name": f"Line {n}",
                    "entries": [[it, "allow", held.get((number, n, it), 1)] for it in range(20)],
                }
                for n in range(5)
            ]
            when = {"started_at": at.isoformat(), "ended_at": at.isoformat()}
            tenants.append(
                {"host": host, "tenant_id": _id(host), **when, "trustees": trustees, "namespaces": namespaces}
            )
        record = {"format_version": 1, "collection": "softwaremanagement", "audit": name, "tenants": tenants}
        (folder / f"{name}.json.gz").write_bytes(gzip.compress(json.dumps(record, separators=(",", ":")).encode()))


def measure_records(repeats=3):
    print("\n| Nightly audits of 50 tenants | Seconds | Largest process, MB | On disk, MB |\n| --- |" + " ---: |" * 3)
    for nights in (37, 365):
        with tempfile.TemporaryDirectory() as scratch:
            write_records(folder := Path(scratch, "cds-journal"), nights)
            samples = [
                measure(Runner(scratch, "http://127.0.0.1:9"), b'"outside"', nights - 1) for _repeat in range(repeats)
            ]
            seconds, megabytes = map(statistics.median, zip(*samples, strict=True))
            size = sum(path.stat().st_size for path in folder.iterdir()) / 1e6
            print(f"| {nights} | {seconds:.2f} | {megabytes:.0f} | {size:.1f} |", flush=True)
    print("Targets for 365: at most ten times the seconds of 37, 300 MB of memory, and 30 MB on disk.")
