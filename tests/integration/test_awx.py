"""Jobs as AWX runs them: through ansible-runner, with an inventory script, and with statistics as extra variables."""

import json
from datetime import date
from itertools import count

import pytest
import yaml

from ..support import allow, prefixed

BASELINE = prefixed({"namespaces": "*", "viewers": ["Guests"], "strict": True})
NAMES = ("2024", "007", "true")


class _AwxDumper(yaml.SafeDumper):
    pass


_AwxDumper.add_representer(str, lambda dumper, text: dumper.represent_scalar("!unsafe", text))


@pytest.fixture
def tenants(sandbox):
    tenants = {host: sandbox.add_tenant() for host in ("north", "south")}
    for tenant in tenants.values():
        for name in NAMES:
            tenant.add_namespace(name)
    return tenants


@pytest.fixture
def job(ansible, sandbox, tenants):
    """Returns the run, with its statistics as `artifacts`."""
    numbers = count()

    def job(playbook, hosts=tenants, extra_variables=None, own=None, files=None):
        folder = f"job{next(numbers)}"
        hostvars = {host: sandbox.host_variables(tenants[host]) | (own or {}) for host in hosts}
        inventory = {"cds_tenants": {"hosts": list(hosts), "vars": BASELINE}, "_meta": {"hostvars": hostvars}}
        ansible.write(f"{folder}/inventory/hosts", f"#!/bin/sh\ncat <<'END'\n{json.dumps(inventory)}\nEND\n").chmod(
            0o700
        )
        ansible.write(f"{folder}/project/job.yml", [{"import_playbook": f"cds.access.{playbook}"}])
        for name, content in (files or {}).items():
            ansible.write(f"{folder}/project/{name}", content)
        extra = ansible.write(f"{folder}/extra.yml", yaml.dump(extra_variables or {}, Dumper=_AwxDumper))
        ansible.write(f"{folder}/env/cmdline", f"-e @{extra}")
        run = ansible.command("ansible-runner", "run", folder, "--playbook", "job.yml")
        events = [json.loads(path.read_text()) for path in ansible.directory.glob(f"{folder}/artifacts/*/job_events/*")]
        run.artifacts = next(
            it["event_data"]["artifact_data"] for it in events if it.get("event") == "playbook_on_stats"
        )
        run.events = [it.get("stdout", "") for it in events]
        return run

    return job


def test_a_plan_that_was_made_in_slices_is_not_applied_in_green(job, tenants):
    merged = job("plan", ["north"]).artifacts | job("plan", ["south"]).artifacts
    applied = job("apply", extra_variables=merged)
    assert (applied.status, applied.artifacts["cds_summary"]["verdict"]) == (2, "error")
    assert any(event.startswith("  north: The plan never covered this tenant") for event in applied.events)
    assert (tenants["north"].writes, tenants["south"].acls()) == (0, {key: {"Guests": 1} for key in NAMES})


def test_the_projects_host_vars_are_compared_with_the_inventory_by_meaning(job, tenants):
    def lending(expires):
        return prefixed({"overrides__vendor": [{"namespaces": "*", "entries": [allow("Guests", 3, expires=expires)]}]})

    files = {"host_vars/north.yml": lending(date(2999, 1, 15))}
    assert job("enforce", ["north"], own=lending("2999-01-16"), files=files).status == 2
    assert job("enforce", ["north"], own=lending("2999-01-15"), files=files).status == 0
    assert tenants["north"].acl("007") == {"Guests": 3}


def test_an_inventory_script_has_no_lines_so_a_message_gives_the_variable_alone(job):
    run = job("validate", own=prefixed({"entries": [allow("Guests", "raed")]}))
    (error,) = (event for event in run.events if "raed" in event)
    assert ("softwaremanagement_entries[0].rights" in error, "See" in error) == (True, False)
