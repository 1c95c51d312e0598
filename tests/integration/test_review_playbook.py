"""cds.access.review."""

import json
import re

import pytest

from ..sandbox.plants import add_plants
from ..support import PUT_ACL, fast_start, write_inventory
from ..support.browser import Browser

pytestmark = fast_start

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


def test_only_the_holders_of_some_rights(ansible, sandbox, plants):
    review = *write_inventory(ansible, sandbox, plants), "cds.access.review"
    ansible.playbook(*review)
    ansible.playbook(*review, "-e", "cds_review_rights=write,delete,manage", "-e", "cds_report_dir=changers")
    everyone, changers = (document(ansible, it)["tenants"][0]["namespaces"][1] for it in ("cds-report", "changers"))
    assert (len(everyone["holders"]), len(changers["holders"])) == (10, 4)


def test_a_person_who_breaks_a_rule_through_another_role_fails_the_review(ansible, sandbox, plants):
    rule = {"name": "Contractors never write", "namespaces": "Staging", "rights": "write", "never": "Contractors"}
    run = ansible.playbook(*write_inventory(ansible, sandbox, plants, {"rules": [rule]}), "cds.access.review")
    assert (run.status, "Example Contractor" in run.output, document(ansible)["verdict"]) == (2, False, "breached")
    assert 'plant_south, plant_west: The rule "Contractors never write" is broken by 1 holder' in run.summary
    assert [it["through"] for it in document(ansible)["breaches"]] == [["Operators"]] * 2
