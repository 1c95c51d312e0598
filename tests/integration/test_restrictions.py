"""Restrictions under those of Ansible's settings and sources that only a real run has."""

import pytest

from ..runner import ACL, LOCAL
from ..support import ROLE_PLAY, allow, fast_start, fleet, prefixed, write_inventory

pytestmark = fast_start
NEVER = prefixed({"rules": [{"name": "Guests never delete", "rights": "delete", "never": ["Guests"]}]})
NO_RULES = prefixed({"rules": []})
GRANT = {"maintainers": ["Guests"], "strict": True}


@pytest.fixture
def north(sandbox):
    return fleet(sandbox, ["north"])["north"]


def test_a_rule_binds_under_a_constructed_group_and_a_composed_variable(ansible, sandbox, north):
    write_inventory(ansible, sandbox, {"north": north}, GRANT, north=NEVER)
    constructed = {"groups": {"europe": "true"}, "compose": {"softwaremanagement_rules": "[]"}}
    ansible.write("inventory/more.yml", {"plugin": "ansible.builtin.constructed", **constructed})
    ansible.write("inventory/group_vars/europe.yml", NO_RULES)
    assert "Guests never delete" in ansible.playbook("-i", "inventory", "cds.access.enforce").summary
    assert north.writes == 0


@pytest.mark.parametrize("loser", ["inventory", "vars", "vars_files", "role"])
def test_the_role_holds_to_the_rules_of_the_inventory_and_the_play(ansible, sandbox, north, loser):
    inventory = write_inventory(ansible, sandbox, {"north": north}, GRANT, north=NEVER if loser == "inventory" else {})
    files = [
        str(ansible.write("first.yml", NEVER if loser == "vars_files" else {})),
        str(ansible.write("last.yml", NO_RULES)),
    ]
    role = {"role": ROLE_PLAY["roles"][0], **({"vars": NEVER} if loser == "role" else {})}
    play = {**ROLE_PLAY, "vars": NEVER if loser == "vars" else {}, "vars_files": files, "roles": [role]}
    run = ansible.playbook(*inventory, ansible.write("play.yml", [play]), "-e", "@last.yml")
    assert "Guests never delete" in run.text
    assert north.writes == 0


def test_the_role_keeps_a_block_and_refuses_revoke_only(ansible, sandbox, north):
    inventory = write_inventory(ansible, sandbox, {"north": north}, {**GRANT, "blocked": "Guests"})
    play = ansible.write("play.yml", [ROLE_PLAY])
    assert "would not keep to cds_revoke_only" in ansible.playbook(*inventory, play, "-e", "cds_revoke_only=true").text
    assert ansible.playbook(*inventory, play).status == 0
    assert north.acl() == {"Guests": 7, "deny Guests": 15}


@pytest.mark.parametrize(("more", "env"), [(["-i", "localhost,"], {}), ([], {"ANSIBLE_PLAYBOOK_VARS_ROOT": "all"})])
def test_misplaced_variables_are_refused_under_any_setting(ansible, sandbox, north, more, env):
    inventory = write_inventory(ansible, sandbox, {"north": north}, GRANT)
    ansible.write("group_vars/cds_tenants.yml", prefixed({"exclude_namespaces": "prod"}))
    assert "Ansible does not look there" in ansible.playbook(*inventory, *more, "cds.access.enforce", env=env).text
    assert north.writes == 0


def test_an_undefined_variable_is_an_error_whatever_ansible_is_told(ansible, sandbox, north):
    lenient = {"ANSIBLE_ERROR_ON_UNDEFINED_VARS": "false", "ANSIBLE_DEPRECATION_WARNINGS": "false"}
    inventory = write_inventory(
        ansible, sandbox, {"north": north}, {"viewers": "Guests", "exclude_namespaces": "{{ frozn }}"}
    )
    options = {
        "namespaces": "*",
        "exclude_namespaces": "{{ frozn }}",
        "entries": [allow("Guests", 1)],
    }
    play = ansible.write(
        "play.yml", [{"hosts": "localhost", "gather_facts": False, "vars": LOCAL, "tasks": [{ACL: options}]}]
    )
    for playbook in ("cds.access.enforce", play):
        run = ansible.playbook(*inventory, playbook, env=lenient | sandbox.environment(north))
        assert run.status == 2
        assert "frozn" in run.text
    assert north.writes == 0


def test_block_previews_and_its_command_takes_it_back(ansible, sandbox, north):
    command = (
        *write_inventory(ansible, sandbox, {"north": north}),
        "cds.access.block",
        "-e",
        "softwaremanagement_blocked=Guests",
    )
    assert "+deny   Guests" in ansible.playbook(*command, "--check", "--diff").output
    assert north.writes == 0
    way_back = ansible.playbook(*command).output.partition("To take it back: ")[2].splitlines()[0]
    assert north.acl() == {"deny Guests": 15}
    assert ansible.command("sh", "-c", way_back).status == 0
    assert north.acl() == {}
