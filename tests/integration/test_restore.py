"""Whatever was backed up or exported comes back whole, or the run says why not."""

import json

import pytest

from ..support import allow, fast_start, write_inventory

pytestmark = fast_start

BASELINE = {"preset": "admins_only", "admins": ["Automation"], "exclusive": True, "backup_dir": "backups"}


@pytest.fixture
def enforce_with_backups(ansible, sandbox, tenant):
    """Removes all but the administrators. Returns the backups, and a function that runs restore."""
    inventory = write_inventory(ansible, sandbox, {"north": tenant}, BASELINE)

    def enforce_with_backups():
        assert ansible.playbook(*inventory, "cds.access.enforce").status == 0
        backups = sorted(f"backups/{path.name}" for path in ansible.directory.glob("backups/*"))
        return backups, lambda given, *more: ansible.playbook(*inventory, "cds.access.restore", "-e", given, *more)

    return enforce_with_backups


def test_several_backups_are_all_restored_or_refused(enforce_with_backups, tenant):
    tenant.grant("prod", "Guests", 1)
    tenant.add_named("Lab", {tenant.add_role(f"Role {number}"): 1 for number in range(1200)})
    at_start = tenant.acls()
    backups, restore = enforce_with_backups()
    for arguments in (
        [f"cds_backup={' '.join(backups)}"],
        [f"cds_backup={backups[0]}", "-e", f"cds_backup={backups[1]}"],
        [json.dumps({"cds_backup": [*backups, "backups/missing.json"]})],
        [json.dumps({"cds_backup": [*backups, f"./{backups[0]}"]})],
    ):
        assert (restore(*arguments).status, tenant.acls()) == (2, {"prod": {}, "Lab": {}})
    assert "To take it back" in restore(json.dumps({"cds_backup": backups})).summary
    assert tenant.acls() == at_start


def test_an_entry_that_names_nobody_is_refused_unless_the_service_still_holds_it(enforce_with_backups, ansible, tenant):
    tenant.namespace("prod").rows.append({"Trustee": None, "AccessRights": 1})
    tenant.grant("prod", "Guests", 1)
    (backup,), restore = enforce_with_backups()
    edited = json.loads((ansible.directory / backup).read_text())
    edited["acl"]["RoleTrusteeAccessControlEntries"][3]["Trustee"]["Type"] = "n/a"
    ansible.write("edited.json", json.dumps(edited))
    assert "entry 3 names no role, user or client" in restore("cds_backup=edited.json").summary
    assert tenant.acl() == {}
    assert (restore(f"cds_backup={backup}").status, tenant.acl()) == (0, {"Guests": 1})


def test_a_role_that_was_created_again_is_a_doubt(enforce_with_backups, tenant):
    tenant.grant("prod", "Guests", 1)
    (backup,), restore = enforce_with_backups()
    gone = tenant.delete_role("Guests")
    tenant.add_role("Guests")
    assert restore(f"cds_backup={backup}", "-e", "softwaremanagement_strict=true").status == 2
    assert tenant.acl() == {}
    assert 'In doubt: 1 north: The backup of "prod" has an entry for the role "Guests"' in (
        restore(f"cds_backup={backup}").summary
    )
    assert tenant.acl() == {gone: 1}


def test_a_large_export_is_enforced_under_a_strict_group(ansible, sandbox, tenant):
    roles = [tenant.add_role(f"Role {number}") for number in range(80)]
    for number in range(60):
        tenant.add_named(f"Line {number}", dict.fromkeys(roles[:number] + roles[number + 1 :], 1))
    tenant.grant("prod", "Guests", 1)
    tenant.delete_role("Guests")
    at_start = tenant.acls()
    inventory = write_inventory(
        ansible, sandbox, {"north": tenant}, {"strict": True, "entries__x": [allow(roles[0], 7)]}
    )
    assert ansible.playbook(*inventory, "cds.access.export", "-e", "cds_export_dir=inventory/host_vars").status == 0
    tenant.set_entry("Line 7", "Role 3", 0)
    assert (ansible.playbook(*inventory, "cds.access.enforce").status, tenant.acls()) == (0, at_start)
