"""The tenants share an inventory with servers, whose variables are in the group all."""

import pytest
from ansible.constants import MAGIC_VARIABLE_MAPPING

from ..runner import ACL
from ..sandbox import SECRET
from ..support import ROLE_PLAY, allow, fast_start, fleet, write_inventory

pytestmark = fast_start
OF_SERVERS = ("remote_addr", "remote_user", "password", "port", "private_key_file", "ssh_common_args", "ssh_extra_args")


@pytest.mark.parametrize("playbook", ["cds.access.block", "cds.access.validate", "site.yml"])
def test_no_setting_that_only_a_server_needs_is_worked_out(ansible, sandbox, playbook):
    tenants = fleet(sandbox, ["north", "south"])
    inventory = write_inventory(ansible, sandbox, tenants, {"blocked": ["Guests"]})
    settings = [setting for setting in MAGIC_VARIABLE_MAPPING if setting.startswith("become") or setting in OF_SERVERS]
    names = [name for setting in settings for name in MAGIC_VARIABLE_MAPPING[setting]]
    ansible.write("inventory/group_vars/all.yml", dict.fromkeys(names, "{{ of_server[inventory_hostname] }}"))
    ansible.write("site.yml", [{"import_playbook": "cds.access.enforce"}])
    if playbook == "site.yml":  # A tenant that fails has its result kept by a delegated task.
        tenants["south"].secret = "another"
    run = ansible.playbook(*inventory, playbook)
    assert (run.status, "is undefined" in run.output) == (2 if playbook == "site.yml" else 0, False), run.output
    assert tenants["north"].acl() == ({} if "validate" in playbook else {"deny Guests": 15})


def test_a_tenants_connection_may_come_from_ansibles_own_variables(ansible, sandbox):
    tenants = fleet(sandbox, ["north"])
    own = {"ansible_user": tenants["north"].client_id, "ansible_password": SECRET}
    ours = {"cds_client_id": "{{ ansible_user }}", "cds_client_secret": "{{ ansible_password }}"}
    inventory = write_inventory(ansible, sandbox, tenants, {"viewers": ["Guests"]}, north=own | ours)
    assert ansible.playbook(*inventory, "cds.access.enforce").status == 0
    assert tenants["north"].acl() == {"Guests": 1}


def test_the_failure_of_a_single_tenant_is_printed_once(ansible, sandbox):
    inventory = write_inventory(ansible, sandbox, fleet(sandbox, ["east"]), {"viewers": ["Vendors", "Shift leads"]})
    assert ansible.playbook(*inventory, "cds.access.enforce").output.count('"Shift leads"') == 1


def test_the_ways_out_for_a_play_of_ones_own_work(ansible, sandbox):
    """Ansible checks the role's arguments in a task of its own, which the role cannot give variables."""
    tenants = fleet(sandbox, ["north"])
    inventory = write_inventory(ansible, sandbox, tenants, {"viewers": ["Guests"]})
    of_servers = {"ansible_become": True, "ansible_become_password": "{{ sudo_of[inventory_hostname] }}"}
    ansible.write("inventory/group_vars/all.yml", of_servers | {"ansible_become_exe": "/bin/false"})
    task = {ACL: {"namespaces": "*", "entries": [allow("Operators", 1)]}}
    ways_out = {"ansible_become": False, "ansible_become_password": None}
    play = ROLE_PLAY | {"connection": "local", "vars": ways_out, "tasks": [task]}
    assert ansible.playbook(*inventory, ansible.write("play.yml", [play])).status == 0
    assert tenants["north"].acl() == {"Guests": 1, "Operators": 1}
