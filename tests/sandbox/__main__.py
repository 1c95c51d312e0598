"""Serve the three example tenants until Ctrl-C."""

import argparse
import sys
import threading
from contextlib import suppress

from .faults import Weather
from .plants import add_plants
from .server import Sandbox


def main():
    parser = argparse.ArgumentParser(prog="make sandbox ARGS=", description=__doc__)
    parser.add_argument("--port", type=int, default=8642, help="0 takes any free port")
    parser.add_argument("--latency", type=float, default=0, metavar="MS", help="the round trip")
    parser.add_argument("--faults", type=float, default=0, metavar="SHARE", help="of requests, from 0 to 1")
    parser.add_argument("--terse", action="store_true", help="leave defaults out of replies, and spell enums as words")
    parser.add_argument("--etags", action="store_true", help="send ETag and honour If-Match")
    args = parser.parse_args()
    try:
        sandbox = Sandbox(args.port, args.latency / 1000, weather=Weather(args.faults, seed=1))
    except (OSError, OverflowError) as error:
        sys.exit(f"Port {args.port} cannot be used: {error}. Try: make sandbox ARGS='--port 0'")
    sandbox.service.terse, sandbox.service.etags = args.terse, args.etags
    tenant = add_plants(sandbox)["plant_north"]
    exports = "".join(f"  export {name}={value}\n" for name, value in sandbox.environment(tenant).items())
    with sandbox, suppress(KeyboardInterrupt):
        print(
            f"The sandbox listens on {sandbox.url}. Ctrl-C stops it. In another shell, in this folder:\n\n"
            "  . .venv/bin/activate\n"
            "  ansible-playbook -i examples/inventory.yml cds.access.enforce --check --diff"
            f" -e cds_url={sandbox.url}\n\n"
            f"For a playbook of your own, on a tenant with Production (North), Staging and Dev:\n\n{exports}",
            flush=True,
        )
        threading.Event().wait()


if __name__ == "__main__":
    main()
