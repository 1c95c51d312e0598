"""cds.access.review, and the commands of docs/who-has-access.md."""

import json
import re
import shutil

import pytest

from ..runner import ROOT
from ..sandbox.plants import add_plants
from .access import IDENTITY_ROUTES
from .browser import Browser
from .support import PUT_ACL, write_inventory

REVIEW = "cds.access.review"


@pytest.fixture
def plants(sandbox):
    return add_plants(sandbox)


def document(ansible, folder="cds-report"):
    return json.loads((ansible.directory / folder / "review.json").read_text())


def test_it_reviews_its_scope_and_prints_no_personal_data(ansible, sandbox, plants):
    inventory = write_inventory(ansible, sandbox, plants, {"exclude_namespaces": "Staging"})
    run = ansible.playbook(
        *inventory, REVIEW, "-vvv", "--limit", "plant_north,plant_south", env={"ANSIBLE_SHOW_CUSTOM_STATS": "1"}
    )
    assert run.status == 0, run.output
    assert "Reviewed: 2 (plant_north, plant_south)\nFailed: 0\n" in run.output
    assert '"verdict": "complete"' in run.output
    assert not re.search("Example (?!Personal Accounts)|@example", run.output)
    assert (len(sandbox.received(r"/Users\?")), sandbox.received(PUT_ACL)) == (2, [])
    found = document(ansible)
    assert [[it["name"] for it in tenant["namespaces"]] for tenant in found["tenants"]] == [
        ["Dev", "Production (North)"],
        ["Production (South)"],
    ]
    page = ansible.directory / "cds-report/review.html"
    scope = Browser(ansible.directory).probe(page, 'return page.querySelector("#scope").innerText')
    assert scope.startswith("Namespaces: all. Excluded: Staging. Only the tenants plant_north,plant_south.")


def test_a_gap_fails_the_run_and_the_rest_is_reviewed(ansible, sandbox, plants):
    plants["plant_south"].withheld_lists.add("Users")
    run = ansible.playbook(*write_inventory(ansible, sandbox, plants), REVIEW)
    assert run.status == 2
    assert "plant_south: The review is incomplete. Not all users could be listed." in run.output
    found = document(ansible)
    assert found["verdict"] == "incomplete"
    assert [(it["complete"], it["error"]) for it in found["tenants"]] == [(True, None), (False, None), (True, None)]


def test_a_tenant_that_is_not_reviewed_is_an_error(ansible, sandbox, plants):
    faults = {
        "plant_north": {"cds_client_secret": "mistyped"},
        "plant_west": {"softwaremanagement_exclude_namespaces": "*"},
    }
    assert ansible.playbook(*write_inventory(ansible, sandbox, plants, **faults), REVIEW).status == 2
    found = document(ansible)
    north, south, west = found["tenants"]
    assert (found["verdict"], south["complete"]) == ("error", True)
    assert "invalid_client" in north["error"]
    assert "No namespace was reviewed" in west["error"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-i", "inventory/hosts.yml", "-e", "cds_review_rights=wirte"], "is not a right"),
        (["-i", "other,"], "missing or empty"),
    ],
)
def test_a_failed_start_replaces_the_old_files(ansible, sandbox, plants, arguments, words):
    paths = [ansible.write(f"cds-report/review.{ending}", "OLD") for ending in ("html", "csv", "json")]
    write_inventory(ansible, sandbox, plants)
    run = ansible.playbook(REVIEW, *arguments)
    assert (run.status, sandbox.requests) == (2, [])
    assert words in run.text
    assert document(ansible)["verdict"] == "error"
    assert all(words in path.read_text() and path.stat().st_mode & 0o777 == 0o600 for path in paths)


def test_a_review_that_cannot_be_saved_fails(ansible, sandbox, plants):
    ansible.write("cds-report", "a file")
    run = ansible.playbook(*write_inventory(ansible, sandbox, plants), REVIEW)
    assert run.status == 2
    assert "Set cds_report_dir to a writable folder" in run.text


def test_the_manual(ansible, sandbox, plants):
    shutil.copytree(ROOT / "examples", ansible.directory, dirs_exist_ok=True)
    inventory = ansible.directory / "inventory.yml"
    inventory.write_text(inventory.read_text().replace("http://127.0.0.1:8642", sandbox.url))
    manual = (ROOT / "docs/who-has-access.md").read_text("utf-8")
    reviews, impact, shown = re.findall(r"^```\w+\n(.*?)^```", manual, re.MULTILINE | re.DOTALL)

    assert shown in ansible.command("sh", "-ec", impact).output
    assert sandbox.received(IDENTITY_ROUTES)
    assert ansible.command("sh", "-ec", reviews).status == 0
    everyone, changers = (document(ansible, it)["tenants"][0]["namespaces"][1] for it in ("cds-report", "changers"))
    assert (len(everyone["holders"]), len(changers["holders"])) == (10, 4)
    keys = set(re.findall(r'"(\w+)":', json.dumps(document(ansible))))
    assert {key for key in keys if f"`{key}`" not in manual} == set()
