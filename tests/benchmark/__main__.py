"""Time every contender on the same fleet. docs/performance.md gives the method."""

import argparse
import json
import os
import shutil
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import certifi
import yaml

from ..runner import LOCAL, Runner
from ..sandbox import Sandbox
from ..sandbox.tls import server_context
from . import history, long_journal, search
from .contenders import CPU_TARGETS, MOST_MEGABYTES, REQUEST_TARGETS, ROUNDS, TARGETS, WHOLE_CPU_TARGETS
from .fleet import Fleet

ROUND_TRIP = 0.04


class Sample(NamedTuple):
    seconds: float
    cpu_seconds: float
    sandbox_cpu_seconds: float
    megabytes: float  # of the largest process
    requests: int
    connections: int


@dataclass
class Checks:
    """Did a contender do its job?"""

    folder: Path
    fleet: Fleet
    output: str

    def repair(self):
        return self.fleet.is_repaired

    def undo(self):
        return self.fleet.is_as_at_start and self.fleet.writes == 2 * self.fleet.drifted

    def block(self):
        acls = [acl for tenant in self.fleet.tenants.values() for acl in tenant.acls().values()]
        return self.fleet.writes == len(acls) and all(acl["deny Operators"] == 15 for acl in acls)

    def keep_to_block(self):
        """To the one that stands, and to none that has ended."""
        wanted = self.fleet.wanted | {f"deny {long_journal.STANDING_ROLE}": 15}
        return all(acl == wanted for tenant in self.fleet.tenants.values() for acl in tenant.acls().values())

    def audit(self):
        found = self._totals("cds-report/drift.json")["namespaces"]["drifted"]
        return (found, self.fleet.writes) == (self.fleet.drifted, 0)

    def plan(self):
        return (self._totals("cds-plan/plan.json")["changes"], self.fleet.writes) == (self.fleet.drifted, 0)

    def adopt(self):
        """The tenants are alike, so the baseline holds it all."""
        baseline = self._adopted("baseline.yml")
        (override,) = baseline["softwaremanagement_overrides"]
        return baseline["softwaremanagement_viewers"] == ["Operators"] and len(override["namespaces"]) == 3

    def accept(self):
        (exceptions,) = self._adopted("exceptions_adopted_001*.yml").values()
        return sum(len(it["hosts"]) * len(it["namespaces"]) for it in exceptions) == self.fleet.drifted

    def validate(self):
        return f"Valid: {len(self.fleet.tenants)} of" in self.output and not self.fleet.sandbox.requests

    def review(self):
        with open(self.folder / "cds-report/review.csv", "rb") as rows:
            return sum(b"Example User" in row for row in rows) == self.fleet.size.users * self.fleet.size.namespaces

    def nothing(self):
        return self.output.count("ok: [") == len(self.fleet.tenants)

    def _adopted(self, name):
        return yaml.safe_load(next(self.folder.glob(f"cds-adopt/{name}")).read_text())

    def _totals(self, name):
        return json.loads((self.folder / name).read_text())["totals"]


def prepare(runner, fleet, contender):
    fleet.reset()
    inventory = {**fleet.inventory(contender.has_baseline), "all": {"vars": LOCAL, "hosts": {"jump": {}}}}
    runner.write("inventory.json", json.dumps(inventory))
    shutil.rmtree(runner.directory / "group_vars", ignore_errors=True)
    for name, variables in fleet.group_variables().items():
        runner.write(f"group_vars/{name}", variables)
    for path in runner.directory.glob("cds-*"):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    if contender.journals is None:
        runner.write("cds-journal", "A file is in the folder's way.")
    for number in range(contender.journals or 0):
        runner.write(f"cds-journal/20200101T000000.000Z-enforce-{number:08x}.jsonl", "")
    if contender.has_standing_block:
        long_journal.fill(runner.directory / "cds-journal", fleet.tenants, has_past=contender.has_past)
    if contender.before:
        runner.command(*contender.before)
    fleet.sandbox.requests.clear()
    fleet.sandbox.connections = 0


def measure(runner, fleet, contender):
    prepare(runner, fleet, contender)
    started, sandbox_started = time.perf_counter(), time.process_time()
    with runner.start(*contender.command) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    seconds, sandbox_seconds = time.perf_counter() - started, time.process_time() - sandbox_started
    if not getattr(Checks(runner.directory, fleet, output), contender.job)():
        sys.exit(f"{output[-3000:]}\n{contender.command} did not do the job.")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    traffic = len(fleet.sandbox.requests), fleet.sandbox.connections
    return Sample(seconds, usage.ru_utime + usage.ru_stime, sandbox_seconds, megabytes, *traffic)


def run_round(contenders, has_tls, repeats):
    with tempfile.TemporaryDirectory() as scratch:
        ca_path = Path(scratch, "ca.pem")
        with Sandbox(round_trip=ROUND_TRIP, tls=server_context(ca_path) if has_tls else None) as sandbox:
            runner = Runner(scratch, sandbox.url)
            fleets = {size: Fleet(sandbox, size) for size in {size for size, _contender in contenders.values()}}
            if has_tls:  # With the public CAs too, since loading them is part of what users wait for.
                ca_path.write_bytes(ca_path.read_bytes() + Path(certifi.where()).read_bytes())
                runner.environment["REQUESTS_CA_BUNDLE"] = str(ca_path)
            samples = {name: [] for name in contenders}
            for repeat in range(repeats):
                for name, (size, contender) in contenders.items():
                    if not (repeat and contender.is_slow):
                        samples[name].append(measure(runner, fleets[size], contender))
    return {name: Sample(*map(statistics.median, zip(*runs, strict=True))) for name, runs in samples.items()}


def comparisons(medians):
    """Of the contenders that have run."""
    for what, targets, ratio in (
        ("Time", TARGETS, lambda ours, theirs: ours.seconds / theirs.seconds),
        ("CPU", WHOLE_CPU_TARGETS, lambda ours, theirs: ours.cpu_seconds / theirs.cpu_seconds),
        ("Requests", REQUEST_TARGETS, lambda ours, theirs: ours.requests / theirs.requests),
        (
            "CPU above the floor",
            CPU_TARGETS,
            lambda ours, theirs: (ours.cpu_seconds - medians["floor"].cpu_seconds) / theirs.cpu_seconds,
        ),
    ):
        for ours, theirs, limit in targets:
            if ours in medians and theirs in medians:
                yield what, ours, theirs, ratio(medians[ours], medians[theirs]), limit
    yield from (("MB", it, "", medians[it].megabytes, most) for it, most in MOST_MEGABYTES.items() if it in medians)


def main():
    parser = argparse.ArgumentParser(prog="make benchmark ARGS=", description=__doc__)
    everything = [*ROUNDS, "history", "records", "search"]
    parser.add_argument("--only", nargs="+", choices=everything, default=everything)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()

    print("| Contender | Seconds | CPU seconds | Sandbox CPU seconds | Largest process, MB | Requests | Connections |")
    print("| --- |" + " ---: |" * 6, flush=True)
    medians = {}
    for round_name in filter(ROUNDS.get, args.only):
        for name, median in run_round(*ROUNDS[round_name], args.repeats).items():
            medians[name] = median
            print("| {} | {:.2f} | {:.1f} | {:.1f} | {:.0f} | {:.0f} | {:.0f} |".format(name, *median), flush=True)

    print("\n| Measure | Of | Against | Result | Target | Met |\n| --- | --- | --- | ---: | --- | --- |")
    for *names, result, limit in comparisons(medians):
        print(f"| {' | '.join(names)} | {result:.3g} | at most {limit:g} | {'yes' if result <= limit else 'no'} |")
    if "history" in args.only:
        print()
        history.main()
    if "records" in args.only:
        history.measure_records()
    if "search" in args.only:
        search.main(args.repeats)


if __name__ == "__main__":
    main()
