"""The backup that a write leaves, and what `restore` makes of one."""

import json
import os
import re

import pytest

from ..sandbox.model import ENTRIES
from ..support import only_namespace


@pytest.fixture
def north(playbooks):
    """A tenant in which `enforce` has taken write from Operators, and left a backup."""
    tenant = playbooks.tenant("north", {"Production (North)": {"Operators": 3}})
    playbooks.baseline(viewers=["Operators"], backup_dir="kept/backups")
    playbooks.run("enforce")
    playbooks.baseline()
    return tenant


@pytest.fixture
def backup(playbooks, north):
    (path,) = (playbooks.directory / "kept/backups").iterdir()
    return path


def edit(path, **keys):
    path.write_text(json.dumps(json.loads(path.read_text()) | keys))


def test_a_backup_brings_the_acl_back(playbooks, north, backup):
    run = playbooks.run("restore", cds_backup=str(backup))
    assert run.under("Restored: 1 of 1") == ["Operators got write, in Production (North): north"]
    assert north.acl("Production (North)") == {"Operators": 3}


def test_a_backup_is_named_after_its_namespace_and_only_the_user_can_open_it(north, backup):
    namespace_id = north.namespace("Production (North)").id
    assert re.fullmatch(rf"{north.id}_{namespace_id}_Production--North-_\d{{8}}T[\d.]+Z_\w{{6}}\.json", backup.name)
    assert backup.stat().st_mode & 0o777 == 0o600
    assert backup.parent.stat().st_mode & 0o777 == 0o700


def test_a_namespace_whose_id_is_readable_needs_no_name_in_the_files(call_acl, tenant, tmp_path):
    tenant.add_namespace("prod", name="Production")
    call_acl(backup_dir=str(tmp_path))
    assert re.match(rf"{tenant.id}_prod_\d", next(tmp_path.iterdir()).name)


def test_a_backup_that_does_not_reach_the_disk_is_removed_and_nothing_is_written(
    call_acl, tenant, tmp_path, monkeypatch
):
    def full(_file):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert "No space left on device" in call_acl(backup_dir=str(tmp_path))["msg"]
    assert list(tmp_path.iterdir()) == []
    assert tenant.writes == 0


def test_a_backup_folder_with_an_impossible_name_stops_the_write(call_acl, tenant):
    assert "No backup could be saved" in call_acl(backup_dir="back\0ups")["msg"]
    assert tenant.writes == 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"format_version": 2}, "has the newer format 2"),
        ({"format_version": 0}, "is not a backup"),
        ({"format_version": "1"}, "is not a backup"),
        ({"collection": "streams"}, "is not a backup"),
        ({"collection": "assets"}, "is not a backup"),
        ({"tenant_id": None}, "is not a backup"),
        ({"namespace": 7}, "is not a backup"),
        ({"acl": []}, "is not a backup"),
        ({"acl": {ENTRIES: []}}, "holds an empty ACL"),
    ],
)
def test_a_file_that_is_no_whole_backup_restores_nothing(playbooks, north, backup, keys, words):
    edit(backup, **keys)
    assert words in playbooks.run("restore", cds_backup=str(backup)).text
    assert north.writes == 1


def test_a_role_that_was_deleted_since_is_named_as_the_backup_knew_it(playbooks, north, backup):
    north.delete_role("Operators")
    assert 'the role "Operators", which has been deleted' in playbooks.run("restore", cds_backup=str(backup)).text


def test_a_namespace_that_is_gone_is_named_as_the_backup_knew_it(playbooks, north, backup):
    north.namespaces.clear()
    north.add_named("Production (North)")
    (failure,) = playbooks.run("restore", cds_backup=str(backup)).under("Failed")
    assert "Production (North)" in failure
    assert north.writes == 0


@pytest.mark.parametrize(
    ("scope", "is_restored"),
    [
        ({"softwaremanagement_namespaces": "Prod*"}, True),
        ({"softwaremanagement_namespaces": "Lab"}, False),
        ({"softwaremanagement_exclude_namespaces": "Lab"}, True),
        ({"softwaremanagement_exclude_namespaces": "Prod*"}, False),
    ],
)
def test_a_scope_after_e_must_hold_the_backups_namespace(playbooks, north, backup, scope, is_restored):
    north.add_named("Lab")
    run = playbooks.run("restore", cds_backup=str(backup), **scope)
    assert north.acl("Production (North)") == {"Operators": 3 if is_restored else 1}
    assert ("beyond the scope" in run.text) != is_restored


def test_a_restore_also_removes_the_entries_and_rights_that_came_later(playbooks, north, backup):
    north.grant("Production (North)", "Guests", 1)
    north.grant("Production (North)", "Operators", 4)
    run = playbooks.run("restore", cds_backup=str(backup))
    assert north.acl("Production (North)") == {"Operators": 3}
    assert "not_covered" not in only_namespace(run.results["north"])
