"""Serve the three example tenants, or twelve to adopt, until Ctrl-C."""

import argparse
import sys
import threading
from contextlib import suppress
from pathlib import Path

import yaml

from .faults import RandomFaults
from .grown import add_grown_fleet
from .plants import add_plants
from .server import Sandbox

GROWN_INVENTORY = Path("cds-sandbox/inventory.yml")


def serve_plants(sandbox):
    tenant = add_plants(sandbox)["plant_north"]
    exports = "".join(f"  export {name}={value}\n" for name, value in sandbox.environment(tenant).items())
    return (
        f"  ansible-playbook -i examples/inventory.yml cds.access.enforce --check --diff -e cds_url={sandbox.url}\n\n"
        f"For a playbook of your own, on a tenant with Production (North), Staging and Dev:\n\n{exports}"
    )


def serve_grown(sandbox):
    hosts = {host: sandbox.host_variables(tenant) for host, tenant in add_grown_fleet(sandbox).items()}
    GROWN_INVENTORY.parent.mkdir(exist_ok=True)
    GROWN_INVENTORY.write_text("---\n" + yaml.safe_dump({"cds_tenants": {"hosts": hosts}}, sort_keys=False))
    return f"  ansible-playbook -i {GROWN_INVENTORY} cds.access.adopt\n"


def main():
    parser = argparse.ArgumentParser(prog="make sandbox ARGS=", description=__doc__)
    parser.add_argument("--port", type=int, default=8642, help="0 takes any free port")
    parser.add_argument("--latency", type=float, default=0, metavar="MS", help="the round trip")
    parser.add_argument("--faults", type=float, default=0, metavar="SHARE", help="of requests, from 0 to 1")
    parser.add_argument("--terse", action="store_true", help="leave defaults out of replies, and spell enums as words")
    parser.add_argument("--etags", action="store_true", help="send ETag and honour If-Match")
    parser.add_argument("--grown", action="store_true", help=f"twelve tenants set up by hand, in {GROWN_INVENTORY}")
    args = parser.parse_args()
    try:
        sandbox = Sandbox(args.port, args.latency / 1000, random_faults=RandomFaults(args.faults, seed=1))
    except (OSError, OverflowError) as error:
        sys.exit(f"Port {args.port} cannot be used: {error}. Try: make sandbox ARGS='--port 0'")
    sandbox.service.terse, sandbox.service.etags = args.terse, args.etags
    advice = serve_grown(sandbox) if args.grown else serve_plants(sandbox)
    with sandbox, suppress(KeyboardInterrupt):
        print(
            f"The sandbox listens on {sandbox.url}. Ctrl-C stops it. In another shell, in this folder:\n\n"
            f"  . .venv/bin/activate\n{advice}",
            flush=True,
        )
        threading.Event().wait()


if __name__ == "__main__":
    main()
