"""Standing blocks, where only a real run of Ansible shows what happens."""

import re
import shlex

import pytest

from ..runner import ACL, LOCAL
from ..support import MANAGER_ENTRIES, ROLE_PLAY, allow, fast_start, fleet, prefixed, write_inventory
from ..support.incidents import BLOCKED, EXCLUSIVE, OPEN

pytestmark = fast_start
BLOCK = ("cds.access.block", "-e", "softwaremanagement_blocked=Guests", "-e", "cds_reason=INC-1")


@pytest.fixture
def north(sandbox):
    tenant = fleet(sandbox, ["north"])["north"]
    tenant.set_entry("prod", "Guests", 3)
    return tenant


def test_the_role_keeps_to_a_block_and_the_printed_undo_takes_its_denies_back(ansible, sandbox, north):
    inventory = write_inventory(ansible, sandbox, {"north": north}, {**EXCLUSIVE, "namespaces": "*"})
    blocking = ansible.playbook(*inventory, *BLOCK)
    north.add_named("New", OPEN)
    assert ansible.playbook(*inventory, ansible.write("play.yml", [ROLE_PLAY])).status == 0
    assert [north.acl(), north.acl("New")] == [BLOCKED, BLOCKED]
    command = re.search("To take it back: ansible-playbook (.*)", blocking.output)[1]
    assert ansible.playbook(*shlex.split(command)).status == 0
    assert [north.acl(), north.acl("New")] == [OPEN, OPEN]


def test_apply_lets_the_inventory_take_over_in_a_tenant_with_nothing_to_write(ansible, sandbox, north):
    inventory = write_inventory(ansible, sandbox, {"north": north}, EXCLUSIVE)
    ansible.playbook(*inventory, *BLOCK)
    line = ansible.write("inventory/host_vars/north/blocked.yml", prefixed({"blocked": ["Guests"]}))
    ansible.playbook(*inventory, "cds.access.plan")
    applied = ansible.playbook(*inventory, "cds.access.apply", "-e", "cds_plan=cds-plan")
    assert applied.status == 0
    assert "Blocks that the inventory has taken over: north: Guests" in applied.summary
    line.unlink()
    assert ansible.playbook(*inventory, "cds.access.enforce").status == 0
    assert north.acl() == OPEN


def own_play(hosts, **keywords):
    """An exclusive task, with the connection in module_defaults."""
    task = {ACL: {"namespaces": "*", "exclusive": True, "entries": [*MANAGER_ENTRIES, allow("Guests", 3)]}, **keywords}
    defaults = {"group/cds.access.all": "{{ connection_of_north }}"}
    return [{"hosts": hosts, "gather_facts": False, "vars": LOCAL, "module_defaults": defaults, "tasks": [task]}]


@pytest.mark.parametrize(
    ("hosts", "keywords"),
    [("localhost", {}), ("north", {"delegate_to": "jump"}), ("localhost", {"async": 30, "poll": 1})],
    ids=["localhost", "module process", "async"],
)
def test_a_task_keeps_to_a_block_and_names_its_deny_once_that_may_go(ansible, sandbox, north, hosts, keywords):
    inventory = write_inventory(ansible, sandbox, {"north": north}, EXCLUSIVE)
    everywhere = {"cds_journal_dir": "{{ inventory_dir }}/../runs", "connection_of_north": sandbox.connection(north)}
    ansible.write("inventory/group_vars/all.yml", everywhere)
    play = ansible.write("play.yml", own_play(hosts, **keywords))
    ansible.playbook(*inventory, *BLOCK)
    refused = ansible.playbook(*inventory, play)
    assert (refused.status, north.acl()) == (2, BLOCKED)
    assert ("(INC-1)" in refused.text, "cds.access.undo" in refused.text) == (True, True)

    line = ansible.write("inventory/host_vars/north.yml", prefixed({"blocked": ["Guests"]}))
    ansible.playbook(*inventory, "cds.access.enforce")
    line.unlink()
    lifting = ansible.playbook(*inventory, play, "-v")
    origin = "The task did not look up who made it" if "async" in keywords else "It was made for the block of"
    assert (lifting.status, north.acl()) == (0, OPEN)
    assert f'[WARNING]: The deny of all rights on "Guests" was lifted in "prod". {origin}' in lifting.text
    assert "_lifted_denies" not in lifting.text
