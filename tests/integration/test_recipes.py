"""Every recipe of docs/recipes.md, as it is written."""

import json
import re
import shutil

import pytest

from ..runner import ROOT
from ..sandbox import SECRET, Fault, Tenant
from ..sandbox.faults import ALWAYS
from ..sandbox.plants import STAGING, add_plants, in_line
from .support import prefixed

RECIPES = dict(re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", (ROOT / "docs/recipes.md").read_text("utf-8"), re.M | re.S))


@pytest.fixture
def plants(ansible, sandbox):
    shutil.copytree(ROOT / "examples", ansible.directory, dirs_exist_ok=True)
    inventory = (ROOT / "examples/inventory.yml").read_text().replace("http://127.0.0.1:8642", sandbox.url)
    ansible.write("inventory.yml", inventory)
    ansible.environment["ANSIBLE_VAULT_PASSWORD_FILE"] = str(ansible.write("vault-password", "open"))
    return add_plants(sandbox)


@pytest.fixture
def follow(ansible, plants):
    def follow(title, pasted=SECRET):
        """Returns the output of the commands, each of which must succeed."""
        output = ""
        for language, block in re.findall(r"^```(\w+)\n(.*?)^```", RECIPES[title], re.M | re.S):
            if language == "yaml":
                path = ansible.directory / block.split()[1]
                text = block.replace("/var/lib/cds", str(ansible.directory / "volume")).replace("2027-", "2999-")
                ansible.write(path, (path.read_text() if path.exists() else "") + text)
                continue
            digests = re.findall(
                r"Digest: `(\w+)`", "".join(it.read_text() for it in ansible.directory.glob("*/plan.md"))
            )
            typed = {"PASTED": pasted, "APPROVED": "".join(digests)}
            run = ansible.command("sh", "-ec", f'printf "%s\\n" "$PASTED" | {{ {block} }}', env=typed)
            assert run.status == 0, run.output
            output += run.output
        return output

    return follow


def test_every_recipe_is_followed_here():
    with open(__file__, encoding="utf-8") as file:
        assert set(re.findall(r'follow\("([^"]+)"', file.read())) == RECIPES.keys()


def test_taking_over(follow, plants):
    output = follow("Take over an existing fleet")
    assert ("In line: 3" in output, "To change: 1 of 3" in output) == (True, True)
    assert [tenant.writes for tenant in plants.values()] == [0, 0, 0]


def test_adding_a_tenant_and_rotating_anothers_secret(ansible, sandbox, follow, plants):
    east = sandbox.add_tenant(Tenant("7e4a0000-0000-4000-8000-000000000004", "c11e0000-0000-4000-8000-000000000004"))
    east.add_role("Contractors")
    east.add_named("Production (East)")
    east.secret, plants["plant_north"].secret = "the east's own", "rotated-secret"
    follow("Add a tenant", east.secret)
    assert in_line(east)
    ansible.write("host_vars/plant_north.yml", {"cds_client_secret": "{{ vault_plant_north }}"})
    follow("Rotate a secret", "rotated-secret")
    assert ansible.playbook("-i", "inventory.yml", "cds.access.audit", "--limit", "plant_east").status == 0


def test_the_nightly_audit(ansible, sandbox, follow):
    assert follow("Audit every night").endswith("Drift: see cds-report/drift.html.\n")
    ansible.playbook("-i", "inventory.yml", "cds.access.enforce")
    ansible.write("host_vars/plant_west.yml", prefixed({"strict": False, "exclude_namespaces": "prd*"}))
    assert follow("Audit every night").endswith("the baseline is in doubt.\n")
    ansible.write("host_vars/plant_west.yml", {"cds_retries": 0})
    sandbox.faults.append(Fault("0003/Namespaces", 503, times=ALWAYS))
    assert follow("Audit every night").endswith("not every tenant could be checked.\n")


def test_changing_finding_and_rolling_back(follow, plants):
    at_start = [tenant.acls() for tenant in plants.values()]
    follow("Change with approval")
    assert all(map(in_line, plants.values()))
    assert json.loads(follow("Find who changed an entry"))["reason"] == "CHG-1042"
    follow("Roll back")
    assert [tenant.acls() for tenant in plants.values()] == at_start


def test_the_awx_workflow(ansible, follow, plants):
    follow("Approve in AWX")
    planned = ansible.playbook("-i", "inventory.yml", "plan.yml", env={"ANSIBLE_SHOW_CUSTOM_STATS": "1"})
    artifacts = json.JSONDecoder().raw_decode(planned.output.partition("RUN: ")[2])[0]
    ansible.playbook("-i", "inventory.yml", "apply.yml", "-e", json.dumps(artifacts))
    assert (all(map(in_line, plants.values())), len(list(ansible.directory.glob("volume/journal/*")))) == (True, 1)


def test_lending_offboarding_and_reviewing(ansible, follow, plants):
    follow("Lend access")
    assert plants["plant_north"].acl("Staging") == {**STAGING, "Guests": 3}
    assert '"Example Contractor"' in follow("Offboard a role or a person")
    assert plants["plant_south"].acl("Staging") == {**STAGING, "deny Former staff": 15}
    follow("Review access periodically")
    (review,) = ansible.directory.glob("reviews/*/review.csv")
    assert "Example Former Employee" not in review.read_text("utf-8")
