"""plan and apply, as an operator and a pipeline run them."""

import json
import re
import stat

import pytest

from ..runner import Unsafe
from ..sandbox import Fault
from ..sandbox.faults import ALWAYS
from ..support import PUT_ACL, SIGN_IN, allow, fast_start, prefixed, write_inventory

pytestmark = fast_start

BASELINE = {"admins": ["Automation", "Tenant Administrator"], "viewers": ["Operators"], "exclusive": True}
DRIFTED, PLANNED = {"Operators": 3, "Guests": 1}, {"Operators": 1}
PLAN = "-e", "cds_plan=cds-plan/plan.json"


@pytest.fixture
def tenants(sandbox):
    tenants = {host: sandbox.add_tenant() for host in ("north", "south", "west")}
    for host, tenant in tenants.items():
        tenant.add_named("Production", PLANNED if host == "west" else DRIFTED)
    tenants["north"].add_named("Lab", region=1)
    return tenants


@pytest.fixture
def run(ansible, sandbox, tenants):
    inventory = write_inventory(ansible, sandbox, tenants, BASELINE)
    return lambda name, *args, **more: ansible.playbook(*inventory, f"cds.access.{name}", *args, **more)


def read_plan(ansible):
    return json.loads((ansible.directory / "cds-plan/plan.json").read_text())


def test_apply_makes_the_plans_changes_and_no_others(ansible, sandbox, tenants, run):
    north, south, west = tenants.values()
    north.add_user("Example Operator", "Operators")
    planned = run("plan")
    assert (planned.status, sandbox.received(PUT_ACL)) == (0, [])
    assert {stat.S_IMODE(path.stat().st_mode) for path in ansible.directory.glob("cds-plan/*")} == {0o600}
    page = (ansible.directory / "cds-plan/plan.md").read_text()
    assert "- `Operators` loses **write** in `Production` of `north`, `south`\n" in page
    assert "## Who loses\n\n- `Example Operator`: **write** in `Production` of `north`\n" in page

    # None of this is in the plan's way, and neither is a baseline that has changed or no longer works.
    north.grant("Production", "Tenant Viewer", 1)
    north.namespace("Lab").name = "Laboratory"
    next(role for role in north.roles if role["Name"] == "Guests")["Name"] = "Visitors"
    south.set_entry("Production", "Guests", 0)
    west.grant("Production", "Guests", 7)
    ansible.write("inventory/group_vars/cds_tenants.yml", prefixed({"editors": "{{ gone }}", "backup_dir": "kept"}))
    sandbox.requests.clear()

    command = re.search(r"To apply it: (.*)", planned.output)[1]
    assert "-allow  Visitors" in ansible.command("sh", "-c", f"{command} --check --diff").output
    assert not sandbox.received(PUT_ACL)
    assert not (ansible.directory / "cds-journal").exists()
    assert ansible.command("sh", "-c", command).status == 0
    assert north.acls() == {"Production": {**PLANNED, "Tenant Viewer": 1}, "Laboratory": PLANNED}
    assert (south.acl("Production"), west.acl("Production")) == (PLANNED, {**PLANNED, "Guests": 7})
    assert (len(sandbox.received(SIGN_IN)), len(list(ansible.directory.glob("kept/*")))) == (4, 3)
    assert "Example Operator" not in next(ansible.directory.glob("cds-journal/*")).read_text()
    assert "Already as planned: 2" in ansible.command("sh", "-c", command).summary


def test_a_stale_tenant_gets_no_write_and_the_others_go_on(tenants, run):
    run("plan")
    tenants["north"].set_entry("Production", "Operators", 7)
    applied = run("apply", *PLAN)
    assert applied.status == 2
    assert 'north: In "Production", the allow entry of "Operators" has changed since' in applied.summary
    assert tenants["north"].acls() == {"Production": {**DRIFTED, "Operators": 7}, "Lab": {}}
    assert tenants["south"].acl("Production") == PLANNED


def test_a_plan_that_is_not_the_approved_one_or_not_for_this_fleet_is_refused(ansible, sandbox, tenants, run):
    run("plan")
    plan = read_plan(ansible)
    sandbox.requests.clear()
    assert "not the plan that was approved" in run("apply", *PLAN, "-e", f"cds_plan_digest={'0' * 64}").summary
    assert "cds_plan_digest is empty" in run("apply", *PLAN, "-e", "cds_plan_digest=").summary
    assert "Did you mean cds_plan_digest?" in run("apply", *PLAN, "-e", "cds_plan_digset=0").summary
    assert "cds_plan is missing" in run("apply").summary
    write_inventory(ansible, sandbox, {"north": tenants["north"], "south": tenants["west"]})
    refused = run("apply", *PLAN)
    assert (refused.status, "changes for south (tenant" in refused.summary, sandbox.requests) == (2, True, [])

    write_inventory(ansible, sandbox, {"north": tenants["north"], "renamed": tenants["south"]})
    (ansible.directory / "a plan.json").write_text(json.dumps(plan, indent="\t"), "utf-16", newline="\r\n")
    as_saved = json.dumps({"cds_plan": "a plan.json", "cds_plan_digest": f" {plan['digest'].upper()}"})
    assert "Left by --limit: 1 (north)" in run("apply", "-e", as_saved, "--limit", "renamed").summary
    assert (tenants["north"].writes, tenants["south"].acl("Production")) == (0, PLANNED)


def test_too_many_removals_leave_no_plan(ansible, run):
    assert run("plan", "-e", "cds_max_removals=4").status == 0
    for limit, words in (("3", "4 entries would lose a right"), ("", "is empty"), ("few", "cds_max_removals")):
        refused = run("plan", "-e", f"cds_max_removals={limit}", env={"ANSIBLE_SHOW_CUSTOM_STATS": "1"})
        assert (refused.status, words in refused.summary, '"cds_plan"' in refused.output) == (2, True, False)
        assert [path.name for path in ansible.directory.glob("cds-plan/*")] == ["plan.md"]
        assert "There is no plan to apply" in (ansible.directory / "cds-plan/plan.md").read_text()


def test_a_plan_is_strict_and_names_the_tenants_that_it_leaves_out(ansible, sandbox, tenants, run):
    ansible.write("inventory/host_vars/north.yml", prefixed({"exclude_namespaces": "lbb"}))
    sandbox.faults.append(Fault("/Users", 403, times=ALWAYS))
    assert run("plan").status == 2
    page = (ansible.directory / "cds-plan/plan.md").read_text()
    assert all(words in page for words in ("1 tenant could not be planned", "lbb", "The impact is incomplete"))
    assert "Not in the plan, since planning failed: north" in run("apply", *PLAN).summary
    assert (tenants["north"].writes, tenants["south"].writes) == (0, 1)
    assert "In doubt: 1" in run("plan", "-e", "softwaremanagement_strict=false").summary


def test_one_stale_host_stops_the_other_host_of_its_tenant(ansible, sandbox, tenants, run):
    north = tenants["north"]
    halves = {"a": prefixed({"namespaces": "Lab"}), "b": prefixed({"namespaces": "Production"})}
    write_inventory(ansible, sandbox, {"a": north, "b": north}, BASELINE, **halves)
    run("plan")
    north.set_entry("Production", "Guests", 3)
    assert ("Failed: 2" in run("apply", *PLAN).summary, north.acl("Lab")) == (True, {})


def test_two_runner_jobs_that_share_only_the_artifact(ansible, sandbox, tenants):
    name = "{{ lookup('pipe', 'touch ran') }}"
    north = tenants["north"]
    north.add_role(name)
    north.add_named(name, {name: 7})
    north.add_user("Example Holder", name)
    baseline = {**BASELINE, "entries": [allow("Guests", 1, reason=Unsafe(name))]}
    write_inventory(ansible, sandbox, tenants, baseline)

    def job(playbook, extra_variables):
        ansible.command("mkdir", playbook)
        ansible.command("cp", "-r", "inventory", playbook)
        ansible.write(f"{playbook}/project/job.yml", [{"import_playbook": f"cds.access.{playbook}"}])
        ansible.write(f"{playbook}/env/extravars", json.dumps(extra_variables))
        assert ansible.command("ansible-runner", "run", playbook, "--playbook", "job.yml").status == 0
        events = (
            json.loads(path.read_text()) for path in ansible.directory.glob(f"{playbook}/artifacts/*/job_events/*")
        )
        return next(it["event_data"]["artifact_data"] for it in events if it.get("event") == "playbook_on_stats")

    artifacts = job("plan", {})
    assert (artifacts["cds_summary"]["verdict"], "Example Holder" in json.dumps(artifacts)) == ("drifted", False)
    applied = job("apply", {**artifacts, "awx_user_name": "approver", "awx_job_id": 7})
    assert (applied["cds_summary"]["verdict"], north.acl(name)) == ("in_line", {**PLANNED, "Guests": 1})
    assert not list(ansible.directory.rglob("ran"))
    journal = ansible.directory / f"apply/project/cds-journal/{applied['cds_summary']['run']}.jsonl"
    header = json.loads(journal.read_text().splitlines()[0])
    assert (header["who"]["awx_user"], header["plan_digest"]) == ("approver", artifacts["cds_plan"]["digest"])
