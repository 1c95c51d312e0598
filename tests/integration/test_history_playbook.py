"""cds.access.history through Ansible."""

import csv
import shutil

import pytest

from ..support import write_inventory
from ..support.journals import RELEASED

HISTORY = "cds.access.history"


def rows(ansible, *columns):
    with open(ansible.directory / "cds-report/history.csv", encoding="utf-8-sig", newline="") as file:
        return sorted(tuple(row[column] for column in columns) for row in csv.DictReader(file))


@pytest.fixture
def folder(ansible):
    (folder := ansible.directory / "cds-journal").mkdir()
    shutil.copy(RELEASED, folder)
    return folder


def test_a_pipelines_run_is_found_under_the_hosts_new_name_with_no_credential(ansible, sandbox):
    tenants = {host: sandbox.add_tenant() for host in ("north", "south")}
    for tenant in tenants.values():
        tenant.add_named("Production", {"Operators": 1})
    inventory = write_inventory(ansible, sandbox, tenants, {"editors": ["Operators"]})
    pipeline = {"GITHUB_TRIGGERING_ACTOR": "", "GITHUB_ACTOR": "", "GITLAB_USER_LOGIN": "operator1"}
    ansible.playbook(*inventory, "cds.access.enforce", "-e", "cds_reason=CHG-7", env=pipeline)
    sandbox.requests.clear()

    # The name north now stands for another tenant, and south has left.
    secret = {"cds_client_secret": "{{ not_defined }}"}
    renamed = {"nord": tenants["north"], "north": sandbox.add_tenant()}
    write_inventory(ansible, sandbox, renamed, nord=secret, north=secret)
    ansible.write("period.yml", "cds_since: 2020-01-01\ncds_until: 2999-01-01T06:00:00+01:00\n")
    run = ansible.playbook(*inventory, HISTORY, "-e", "@period.yml")
    assert (run.status, "From 2020-01-01 00:00 UTC until just before 2999-01-01 05:00 UTC" in run.summary) == (0, True)
    assert rows(ansible, "host", "who", "reason") == [(host, "operator1", "CHG-7") for host in tenants]
    assert ansible.playbook(*inventory, HISTORY, "--limit", "nord").status == 0
    assert (rows(ansible, "tenant_id"), len(sandbox.requests)) == ([(tenants["north"].id,)], 0)


def test_with_no_inventory_a_damaged_journal_fails_the_run_and_the_rest_is_shown(ansible, folder):
    (folder / "damaged.jsonl").write_text(RELEASED.read_text().replace('"at"', '"at', 1))
    run = ansible.playbook(HISTORY)
    assert (run.status, "damaged.jsonl" in run.summary, {*rows(ansible, "reason")}) == (2, True, {("CHG-1042",)})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-e", "cds_journal_dir=cds-jornal"], "No such file or directory"),
        (["-e", "cds_since=2026-04-01 cds_until=2026-04-01"], "is not before cds_until"),
        (["-e", "cds_sinse=2026-04-01"], "Did you mean cds_since?"),
        (["-i", "jump,", "--limit", "jump"], "--limit leaves no host"),
    ],
    ids=["folder", "period", "typo", "limit"],
)
def test_a_run_that_cannot_start_leaves_no_earlier_history(ansible, folder, arguments, words):
    page, table = (ansible.write(f"cds-report/history.{kind}", "earlier") for kind in ("html", "csv"))
    run = ansible.playbook(HISTORY, *arguments)
    assert (run.status, words in run.text, words in page.read_text(), table.exists()) == (2, True, True, False)


def test_a_limit_with_no_inventory_is_not_skipped_in_green(ansible, folder):
    run = ansible.playbook(HISTORY, "--limit", "north")
    assert (run.status != 0, "--limit needs an inventory" in run.text) == (True, True)
