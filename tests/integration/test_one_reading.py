"""Every playbook and the role read a variable, and say what is wrong with it, in the same way."""

import json

import pytest

from ..sandbox import SECRET
from ..support import GUESTS_VIEW, ROLE_PLAY, allow, fast_start, fleet, write_inventory

pytestmark = fast_start


def test_a_settings_file_under_an_environment_variable_serves_restore_as_it_does_enforce(ansible, sandbox, tenant):
    ansible.write(
        "conf/north.json", json.dumps({"TenantId": tenant.id, "ClientId": tenant.client_id, "ClientSecret": SECRET})
    )
    inventory = write_inventory(ansible, sandbox, {}, {**GUESTS_VIEW, "backup_dir": "backups"})
    ansible.write(
        "inventory/hosts.yml", {"cds_tenants": {"hosts": {"north": {"cds_settings_file": "$CONF/north.json"}}}}
    )
    environment = {"CONF": str(ansible.directory / "conf")}
    ansible.playbook(*inventory, "cds.access.enforce", env=environment)
    assert tenant.acl() == {"Guests": 1}
    (backup,) = ansible.directory.glob("backups/*")
    assert ansible.playbook(*inventory, "cds.access.restore", "-e", f"cds_backup={backup}", env=environment).status == 0
    assert tenant.acl() == {}


@pytest.mark.parametrize("name", ["cds_timeout", "cds_retries", "cds_validate_certs", "softwaremanagement_strict"])
def test_a_blank_value_is_an_error_of_its_host_with_its_line_and_hides_no_other(ansible, sandbox, name):
    inventory = write_inventory(ansible, sandbox, fleet(sandbox, ["north", "south", "west"]), GUESTS_VIEW)
    ansible.write("inventory/host_vars/north.yml", f"---\n{name}:\n")
    ansible.write("inventory/host_vars/south.yml", {"softwaremanagement_entries": [allow("Guests", "raed")]})
    summary = ansible.playbook(*inventory, "cds.access.validate").summary
    assert f"north: {name} is empty." in summary
    assert "See inventory/host_vars/north.yml:2." in summary
    assert '"raed" is not a right' in summary
    assert "Valid: 1 of 3" in summary


@pytest.mark.parametrize("callback", ["minimal", "oneline"])
def test_a_failing_summary_keeps_its_lines_under_any_callback(ansible, sandbox, callback):
    inventory = write_inventory(ansible, sandbox, fleet(sandbox, ["north"]), {"entries": [allow("Guests", "raed")]})
    run = ansible.playbook(
        *inventory,
        "cds.access.validate",
        env={"ANSIBLE_STDOUT_CALLBACK": callback, "ANSIBLE_DEPRECATION_WARNINGS": "0"},
    )
    assert run.status == 2
    assert "is not a right" in run.output


def test_a_failing_summary_names_its_run_under_the_minimal_callback(ansible, sandbox):
    inventory = write_inventory(ansible, sandbox, fleet(sandbox, ["north"]), GUESTS_VIEW)
    ansible.playbook(*inventory, "cds.access.enforce")
    (journal,) = ansible.directory.glob("cds-journal/*")
    journal.write_text(journal.read_text() + '{"event": "wri')
    run = ansible.playbook(
        *inventory, "cds.access.undo", "-e", "cds_run=last", env={"ANSIBLE_STDOUT_CALLBACK": "minimal"}
    )
    (undo,) = ansible.directory.glob("cds-journal/*-undo-*")
    assert "The journal breaks off" in run.text
    assert f"Run: {undo.stem}" in run.output


def test_a_role_that_fails_before_any_request_has_every_key_that_is_always_there(ansible, sandbox):
    inventory = write_inventory(ansible, sandbox, fleet(sandbox, ["north"]), {"viewer": ["Guests"]})
    show = {"debug": {"msg": "Keys: {{ softwaremanagement_result | sort | join(' ') }}"}}
    play = {**ROLE_PLAY, "ignore_errors": True, "tasks": [show]}
    run = ansible.playbook(*inventory, ansible.write("play.yml", [play]))
    assert "namespaces skipped_names skipped_namespaces" in run.text
