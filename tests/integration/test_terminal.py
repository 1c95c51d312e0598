"""What a person sees of a run, and what other parts of Ansible do to it."""

import re

from ..sandbox import Fault
from ..sandbox.faults import ALWAYS
from ..support import GUESTS_VIEW, PUT_ACL, SHOW_STATS, fast_start, fleet, statistic, write_inventory

pytestmark = fast_start
SOPS = """
from pathlib import Path
from ansible.plugins.vars import BaseVarsPlugin

class VarsModule(BaseVarsPlugin):
    def get_vars(self, loader, path, entities):
        files = [Path(path, "host_vars", f"{entity.name}.sops.yml") for entity in entities]
        return {name: ["Guests"] for file in files if file.exists() for name in loader.load_from_file(str(file))}
"""


def test_an_audit_shows_four_tasks_and_one_excerpt_each_for_drift_and_for_failures(ansible, sandbox):
    tenants = fleet(sandbox, [f"p{number}" for number in range(7)])
    for number, tenant in enumerate(tenants.values()):
        tenant.add_named(f"Line {number}")
    wrong = {"p5": {"cds_client_secret": "wrong"}, "p6": {"cds_retries": -1}}
    run = ansible.playbook(
        *write_inventory(ansible, sandbox, tenants, GUESTS_VIEW, **wrong), "cds.access.audit", env=SHOW_STATS
    )
    assert re.findall(r"^TASK \[(.*)\]", run.output, re.MULTILINE) == [
        "Check the inventory and the settings",
        "Work on each tenant",
        "Keep the results for later plays",
        "Summary",
    ]
    assert run.output.count("_each_tenant.yml") <= 2
    assert run.status == 2
    assert statistic(run)["changed"] == 5


def test_a_task_that_runs_out_of_time_is_said_to_be_stopped_with_what_the_journal_holds(ansible, sandbox):
    tenant = fleet(sandbox, ["north"])["north"]
    for number in range(19):
        tenant.add_named(f"Line {number}")
    sandbox.faults.append(Fault(PUT_ACL, skip=8, delay=8, times=ALWAYS))
    inventory = write_inventory(ansible, sandbox, {"north": tenant}, GUESTS_VIEW)
    summary = ansible.playbook(*inventory, "cds.access.enforce", env={"ANSIBLE_TASK_TIMEOUT": "4"}).summary
    assert "Changed: 1 of 1" in summary
    assert (
        "stopped midway, for example by Ansible's task_timeout. The journal has writes to 14 namespaces (6 " in summary
    )
    assert "--tags" not in summary


def test_a_file_that_another_vars_plugin_reads_belongs_to_its_host(ansible, sandbox):
    inventory = write_inventory(ansible, sandbox, fleet(sandbox, ["north"]))
    ansible.write("plugins/sops.py", SOPS)
    ansible.write("inventory/host_vars/north.sops.yml", "softwaremanagement_viewers: ENC[AES256_GCM,data:x]\n")
    assert "north.sops.yml" in ansible.playbook(*inventory, "cds.access.validate").summary
    run = ansible.playbook(*inventory, "cds.access.validate", env={"ANSIBLE_VARS_PLUGINS": "plugins"})
    assert run.status == 0, run.output
