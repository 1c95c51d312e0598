"""Every recipe of docs/recipes.md, as it is written."""

import csv
import json
import re
import shutil

import pytest
import yaml

from ..sandbox import Fault, Tenant
from ..sandbox.faults import ALWAYS
from ..sandbox.plants import STAGING, add_plants, in_line
from ..support import PUT_ACL, SHOW_STATS, fast_start, manual, prefixed

pytestmark = fast_start
RECIPES = manual.sections("docs/recipes.md")
MAKE_FOLDER = "mkdir -p group_vars/cds_tenants; mv "


@pytest.fixture
def plants(ansible, sandbox):
    manual.copy_examples(ansible, sandbox)
    return add_plants(sandbox)


@pytest.fixture
def follow(ansible, plants):
    return lambda title, *args, **more: manual.follow(ansible, RECIPES[title], *args, **more)


def acls(plants):
    return [tenant.acls() for tenant in plants.values()]


def test_every_recipe_is_followed_here():
    with open(__file__, encoding="utf-8") as file:
        assert set(re.findall(r'follow\("([^"]+)"', file.read())) == RECIPES.keys()


def test_taking_over_then_removing_and_adding_an_exception(ansible, follow, plants):
    shutil.rmtree(ansible.directory / "group_vars")
    manual.follow(ansible, manual.sections("docs/getting-started.md")["4. Adopt the fleet"].replace("mv ", MAKE_FOLDER))
    assert [tenant.writes for tenant in plants.values()] == [0, 0, 0]

    (path,) = ansible.directory.glob("group_vars/cds_tenants/exceptions*")
    ((name, exceptions),) = yaml.safe_load(path.read_text()).items()
    ansible.write(path, {name: [it for it in exceptions if it["hosts"] != ["plant_south"]]})
    follow("Bring one tenant into line")
    assert in_line(plants["plant_south"])

    plants["plant_west"].grant("Staging", "Guests", 1)
    follow("Accept a change made in the portal")
    assert ansible.playbook("-i", "inventory.yml", "cds.access.audit").status == 0
    assert "CHG-1041" in (ansible.directory / "cds-report/drift.html").read_text("utf-8")


def test_adding_a_tenant_rotating_a_secret_and_checking_without_the_password(ansible, sandbox, follow, plants):
    ansible.environment["ANSIBLE_VAULT_PASSWORD_FILE"] = str(ansible.write("vault-password", "open"))
    east = sandbox.add_tenant(Tenant("7e4a0000-0000-4000-8000-000000000004", "c11e0000-0000-4000-8000-000000000004"))
    east.add_role("Contractors")
    east.add_named("Production (East)")
    east.secret, plants["plant_north"].secret = "the east's own", "rotated-secret"
    follow("Add a tenant", east.secret)
    assert in_line(east)
    ansible.write("host_vars/plant_north.yml", {"cds_client_secret": "{{ vault_plant_north }}"})
    follow("Rotate a secret", "rotated-secret")
    assert ansible.playbook("-i", "inventory.yml", "cds.access.audit", "--limit", "plant_east").status == 0
    sandbox.requests.clear()
    del ansible.environment["ANSIBLE_VAULT_PASSWORD_FILE"]
    validated = ansible.playbook("-i", "inventory.yml", "cds.access.validate")
    assert ("Valid: 4 of 4" in validated.output, sandbox.requests) == (True, [])


def test_the_nightly_audit(ansible, sandbox, follow):
    assert follow("Audit every night").endswith("# Drifted: software management access\n")
    ansible.playbook("-i", "inventory.yml", "cds.access.enforce")
    ansible.write("host_vars/plant_west.yml", prefixed({"strict": False, "exclude_namespaces": "prd*"}))
    assert follow("Audit every night").endswith("# In doubt: software management access\n")
    ansible.write("host_vars/plant_west.yml", {"cds_retries": 0})
    sandbox.faults.append(Fault("0003/Namespaces", 503, times=ALWAYS))
    follow("Audit every night", status=2)
    assert (ansible.directory / "cds-report/drift.md").read_text("utf-8").startswith("# Not fully checked")


def test_changing_rolling_back_and_finding_who_did(follow, plants):
    at_start = acls(plants)
    follow("Change with approval")
    assert all(map(in_line, plants.values()))
    follow("Roll back")
    assert acls(plants) == at_start
    rows = csv.reader(line for line in follow("Find who changed an entry").splitlines() if '"Operators"' in line)
    assert [(row[2], row[4]) for row in rows] == [("apply", "CHG-1042")] * 2 + [("undo", "INC-7")] * 2


def test_the_canary(ansible, sandbox, follow, plants):
    at_start = acls(plants)
    sandbox.faults.append(Fault(PUT_ACL, 400))
    follow("Try a plan on one tenant first", status=2)
    assert (len(sandbox.received(PUT_ACL)), acls(plants)) == (1, at_start)
    for run in reversed(re.findall(r"^Run: (.*)", follow("Try a plan on one tenant first"), re.MULTILINE)):
        ansible.playbook("-i", "inventory.yml", "cds.access.undo", "-e", f"cds_run={run}")
    assert ([tenant.writes for tenant in plants.values()], acls(plants)) == ([2, 2, 2], at_start)


@pytest.mark.parametrize("prefix", ["awx", "tower"])
def test_the_awx_workflow(ansible, follow, plants, prefix):
    follow("Approve in AWX")
    planned = ansible.playbook("-i", "inventory.yml", "plan.yml", "-e", f"{prefix}_workflow_job_id=7", env=SHOW_STATS)
    artifacts = json.JSONDecoder().raw_decode(planned.output.partition("RUN: ")[2])[0]
    assert artifacts["cds_plan"]["digest"] in (ansible.directory / "volume/plans/7/plan.md").read_text()
    ansible.playbook("-i", "inventory.yml", "apply.yml", "-e", json.dumps(artifacts))
    assert (all(map(in_line, plants.values())), len(list(ansible.directory.glob("volume/journal/*")))) == (True, 1)

    ansible.playbook("-i", "inventory.yml", "cds.access.block", "-e", "softwaremanagement_blocked=Guests")
    planned = ansible.playbook("-i", "inventory.yml", "plan.yml", "-e", f"{prefix}_workflow_job_id=8")
    assert ("Blocks that stand" in planned.output, "It holds no change." in planned.output) == (True, True)


def test_lending_offboarding_and_reviewing(ansible, follow, plants):
    follow("Lend access")
    assert plants["plant_north"].acl("Staging") == {**STAGING, "Guests": 3}
    plants["plant_west"].delete_role("Former staff")
    assert '"Example Contractor"' in follow("Offboard a role or a person")
    assert plants["plant_south"].acl("Staging") == {**STAGING, "deny Former staff": 15}
    assert "Example Former Employee" not in (ansible.directory / "cds-report/review.csv").read_text("utf-8")

    plants["plant_south"].delete_role("Former staff")
    enforced = ansible.playbook("-i", "inventory.yml", "cds.access.enforce")
    assert (enforced.status, "WARNING" in enforced.output, in_line(plants["plant_south"])) == (0, False, True)


def test_an_incident(ansible, follow, plants):
    ansible.playbook("-i", "inventory.yml", "cds.access.enforce")
    assert "Cut off in every namespace" in follow("Cut a role off in an incident")
    assert ansible.playbook("-i", "inventory.yml", "cds.access.enforce").status == 0
    assert [plant.acl("Staging")["deny Contractors"] for plant in plants.values()] == [15] * 3
    follow("Lift a block")
    assert all(map(in_line, plants.values()))


def test_who_had_access(ansible, follow):
    ansible.playbook("-i", "inventory.yml", "cds.access.audit")
    rows = csv.reader(line for line in follow("Find who had access on a day").splitlines() if '"Operators"' in line)
    assert [(row[0], row[7], row[9]) for row in rows] == [("plant_south", "read, write, delete", "last_seen")]


def test_a_new_namespace_and_a_renamed_role(ansible, follow, plants):
    ansible.playbook("-i", "inventory.yml", "cds.access.enforce")
    plants["plant_north"].add_named("Packaging")
    assert "Packaging" in follow("Add a namespace").partition("Namespaces checked:")[2].splitlines()[1]
    assert in_line(plants["plant_north"])
    ansible.write("host_vars/plant_west.yml", prefixed({"editors__west": ["Operators"]}))
    inventory = yaml.safe_load((ansible.directory / "inventory.yml").read_text())
    inventory["cds_tenants"]["hosts"]["plant_south"] |= prefixed({"viewers__south": ["Operators"]})
    ansible.write("inventory.yml", inventory)
    ansible.playbook("-i", "inventory.yml", "cds.access.enforce")
    for plant in plants.values():
        next(role for role in plant.roles if role["Name"] == "Operators")["Name"] = "Shift operators"
    refused = ansible.playbook("-i", "inventory.yml", "cds.access.plan")
    assert (refused.status, "Shift operators" in refused.summary) == (2, True)
    follow("Follow a renamed role or namespace")
