"""Time every contender on the same fleet. docs/performance.md gives the method."""

import argparse
import json
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import certifi

from ..runner import LOCAL, Runner
from ..sandbox import Sandbox
from ..sandbox.tls import server_context
from .fleet import Fleet, Size

HERE = Path(__file__).parent
ROUND_TRIP = 0.04


class Contender(NamedTuple):
    command: list
    job: str = "repair"  # or "audit", or "nothing"
    is_slow: bool = False


def playbook(name, *args, **traits):
    return Contender(["ansible-playbook", "-i", "inventory.json", name, *args], **traits)


def vendor(threads, **traits):
    return Contender([sys.executable, HERE / "vendor_script.py", "inventory.json", threads], **traits)


MODULE = playbook(HERE / "module.yml")
SLOW_MODULE = MODULE._replace(is_slow=True)
# Each round is a fleet's size, whether it speaks TLS, and the contenders.
ROUNDS = {
    "fleet": (
        Size(),
        False,
        {
            "module": MODULE,
            "floor": playbook(HERE / "floor.yml", job="nothing"),
            "vendor, 10 threads": vendor(10),
            "enforce": playbook("cds.access.enforce"),
            "audit": playbook("cds.access.audit", job="audit"),
        },
    ),
    "slow": (
        Size(),
        False,
        {
            "ordinary module": playbook(HERE / "delegated.yml", is_slow=True),
            "vendor, 1 thread": vendor(1, is_slow=True),
            "uri": playbook(HERE / "uri.yml", is_slow=True),
        },
    ),
    "tls": (Size(), True, {"module, TLS": MODULE, "vendor, 10 threads, TLS": vendor(10)}),
    "tenants": (
        Size(tenants=500),
        False,
        {
            "module, 500 tenants": SLOW_MODULE,
            "audit, 500 tenants": playbook("cds.access.audit", job="audit", is_slow=True),
        },
    ),
    "namespaces": (Size(namespaces=50), False, {"module, 50 namespaces": MODULE}),
    "roles": (Size(roles=1000, entries=200), False, {"module, 1,000 roles, 200 entries": MODULE}),
}
TARGETS = [
    ("module", "uri", "at most", 1 / 25),
    ("module", "vendor, 1 thread", "at most", 1 / 5),
    ("module", "vendor, 10 threads", "at most", 1.3),
    ("module, TLS", "vendor, 10 threads, TLS", "at most", 1.3),
    ("module", "floor", "aim", 1.5),
    ("enforce", "module", "at most", 2),
    ("audit", "module", "at most", 2),
    ("module, 500 tenants", "module", "at most", 10),
    ("audit, 500 tenants", "audit", "at most", 10),
    ("module, 50 namespaces", "module", "at most", 10),
    ("module, 1,000 roles, 200 entries", "module", "at most", 10),
]


class Sample(NamedTuple):
    seconds: float
    cpu_seconds: float
    sandbox_cpu_seconds: float
    megabytes: float  # of the largest process
    requests: int
    connections: int


def measure(runner, fleet, contender):
    fleet.reset()
    started, sandbox_started = time.perf_counter(), time.process_time()
    with runner.start(*contender.command) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    seconds, sandbox_seconds = time.perf_counter() - started, time.process_time() - sandbox_started
    if not did_the_job(runner, fleet, contender.job, output):
        sys.exit(f"{output[-3000:]}\n{contender.command} did not do the job.")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    traffic = len(fleet.sandbox.requests), fleet.sandbox.connections
    return Sample(seconds, usage.ru_utime + usage.ru_stime, sandbox_seconds, megabytes, *traffic)


def did_the_job(runner, fleet, job, output):
    if job == "audit":
        report = runner.directory / "cds-report/drift.json"
        found = json.loads(report.read_text())["totals"]["namespaces"]["drifted"]
        report.unlink()
        return (found, fleet.writes) == (fleet.drifted, 0)
    return output.count("ok: [") == len(fleet.tenants) if job == "nothing" else fleet.is_repaired


def run_round(size, has_tls, contenders, repeats):
    with tempfile.TemporaryDirectory() as scratch:
        ca_path = Path(scratch, "ca.pem")
        with Sandbox(round_trip=ROUND_TRIP, tls=server_context(ca_path) if has_tls else None) as sandbox:
            fleet, runner = Fleet(sandbox, size), Runner(scratch, sandbox.url)
            runner.write(
                "inventory.json", json.dumps({**fleet.inventory(), "all": {"vars": LOCAL, "hosts": {"jump": {}}}})
            )
            if has_tls:  # With the public CAs too, since loading them is part of what users wait for.
                ca_path.write_bytes(ca_path.read_bytes() + Path(certifi.where()).read_bytes())
                runner.environment["REQUESTS_CA_BUNDLE"] = str(ca_path)
            samples = {name: [] for name in contenders}
            for repeat in range(repeats):  # They take turns, so that a busy moment hits them alike.
                for name, contender in contenders.items():
                    if not (repeat and contender.is_slow):
                        samples[name].append(measure(runner, fleet, contender))
    return {name: Sample(*map(statistics.median, zip(*runs, strict=True))) for name, runs in samples.items()}


def main():
    parser = argparse.ArgumentParser(prog="make benchmark ARGS=", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=ROUNDS, default=ROUNDS)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()

    print("| Contender | Seconds | CPU seconds | Sandbox CPU seconds | Largest process, MB | Requests | Connections |")
    print("| --- |" + " ---: |" * 6, flush=True)
    medians = {}
    for round_name in args.only:
        for name, median in run_round(*ROUNDS[round_name], args.repeats).items():
            medians[name] = median.seconds
            print("| {} | {:.2f} | {:.1f} | {:.1f} | {:.0f} | {:.0f} | {:.0f} |".format(name, *median), flush=True)

    print("\n| Time of | Against | Ratio | Target | Met |\n| --- | --- | ---: | --- | --- |")
    for ours, theirs, kind, limit in TARGETS:
        if ours in medians and theirs in medians:
            ratio = medians[ours] / medians[theirs]
            print(f"| {ours} | {theirs} | {ratio:.3g} | {kind} {limit:g} | {'yes' if ratio <= limit else 'no'} |")


if __name__ == "__main__":
    main()
