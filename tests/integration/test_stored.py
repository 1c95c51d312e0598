"""Files that a release wrote, or shipped, still work. Those in stored/ are never edited or made again."""

import json
import shutil
import uuid
from pathlib import Path

import pytest
from ansible_collections.cds.access.plugins.plugin_utils._stored import plan_file as plans

from ..sandbox import MEMBER, Tenant
from ..sandbox.plants import add_plants, in_line
from ..support import fast_start, write_inventory
from ..support.steps import Steps

pytestmark = fast_start

STORED = Path(__file__).parents[1] / "stored"
AT_START = {"Production (North)": {"Operators": 7, "Équipe, nuit": 1, "deny Guests": 68}, "Lab [2]": {MEMBER: 1}}
BASELINE = {"editors": ["Operators"], "entries": [{"role": "Équipe, nuit", "state": "absent", "reason": "Disbanded"}]}
ENFORCED = {"Production (North)": {"Operators": 3, "deny Guests": 68}, "Lab [2]": {MEMBER: 1, "Operators": 3}}


def fixed_id(name):
    return str(uuid.uuid5(uuid.NAMESPACE_OID, name))


def the_tenant(acls):
    """The one that the stored files are of."""
    tenant = Tenant(fixed_id("tenant"), fixed_id("client"))
    tenant.add_role("Équipe, nuit")
    for role in tenant.roles:
        role["Id"] = fixed_id(role["Name"])
    tenant.client_roles = [fixed_id("Automation"), fixed_id(MEMBER)]
    for name, acl in acls.items():
        tenant.add_named(name, acl, fixed_id(name))
    return tenant


@pytest.fixture
def start(ansible, sandbox):
    def start(acls, baseline=None):
        tenant = sandbox.add_tenant(the_tenant(acls))
        return tenant, write_inventory(ansible, sandbox, {"north": tenant}, BASELINE if baseline is None else baseline)

    return start


def test_an_export_of_1_0_is_enforced_and_then_up_to_date(ansible, start):
    tenant, inventory = start(ENFORCED)
    ansible.write("inventory/host_vars/north.yml", (STORED / "export-1.0.yml").read_text("utf-8"))
    assert ansible.playbook(*inventory, "cds.access.enforce").status == 0
    assert tenant.acls() == AT_START
    run = ansible.playbook(*inventory, "cds.access.export", "-e", "cds_export_dir=inventory/host_vars")
    assert (run.status, run.summary[:13]) == (0, "Up to date: 1")


def test_a_backup_of_1_0_is_restored(ansible, start):
    tenant, inventory = start(ENFORCED)
    run = ansible.playbook(
        *inventory, "cds.access.restore", "-e", json.dumps({"cds_backup": str(STORED / "backup-1.0.json")})
    )
    assert "Restored: 1 of 1 Operators got delete, in Production (North): north" in run.summary
    assert tenant.acls() == {**ENFORCED, "Production (North)": AT_START["Production (North)"]}


def test_todays_report_holds_all_that_one_of_1_0_held(ansible, start):
    def is_within(old, new):
        if isinstance(old, dict):
            return all(key == "generated_at" or is_within(value, new[key]) for key, value in old.items())
        return len(old) == len(new) and all(map(is_within, old, new)) if isinstance(old, list) else old == new

    _tenant, inventory = start(AT_START, {"editors": ["Operators"]})
    ansible.playbook(*inventory, "cds.access.audit")
    today = json.loads((ansible.directory / "cds-report/drift.json").read_text())
    assert is_within(json.loads((STORED / "drift-1.0.json").read_text()), today)


def test_the_example_inventory_of_1_0(ansible, sandbox):
    plants = add_plants(sandbox)
    shutil.copytree(STORED / "examples-1.0", ansible.directory, dirs_exist_ok=True)
    for playbook in ("playbook.yml", "cds.access.audit"):
        assert ansible.playbook("-i", "inventory.yml", playbook, "-e", f"cds_url={sandbox.url}").status == 0
    assert all(map(in_line, plants.values()))


def test_a_plan_and_a_journal_in_format_1(ansible, start):
    tenant, inventory = start(AT_START)
    stored = {"cds_plan": str(STORED / "plan-1.json"), "cds_run": str(STORED / "journal-1.jsonl")}
    assert ansible.playbook(*inventory, "cds.access.apply", "-e", json.dumps(stored)).status == 0
    assert tenant.acls() == ENFORCED
    assert ansible.playbook(*inventory, "cds.access.undo", "-e", json.dumps(stored)).status == 0
    assert tenant.acls() == AT_START


def test_a_plan_and_a_journal_in_format_1_with_loans(sandbox):
    tenant = sandbox.add_tenant(the_tenant(AT_START))
    steps = Steps(sandbox, tenant)
    (planned,) = plans.parse(json.loads((STORED / "plan-1-loans.json").read_text()), "The plan").changing
    assert steps.apply(planned.changes).failure is None
    north = {"Operators": 7, "deny Guests": 68}
    assert tenant.acls() == {"Production (North)": north, "Lab [2]": {MEMBER: 1, "Operators": 7}}
    assert 'The loan to "Équipe, nuit" ended on 2020-01-15' in steps.undo(STORED / "journal-1-loans.jsonl").failure
    assert tenant.acls() == {**AT_START, "Production (North)": north}
