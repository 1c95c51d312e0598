"""What a host's variables make of its tenant's ACLs."""

import pytest

from ..sandbox import ADMINISTRATOR, CONTRIBUTOR, MEMBER
from ..support import absent, allow, deny, prefixed
from ..support.playbooks import GROUP_VARS

OPEN = {CONTRIBUTOR: 15, MEMBER: 3, "Tenant Viewer": 1, "Tenant Data Steward": 7, "Operators": 3}
GUESTS_WRITE = {"namespaces": "Production", "entries": [allow("Guests", "read, write")]}
NO_LISTS = {name: [] for name in ("viewers", "editors", "maintainers", "admins", "denied")}


@pytest.mark.parametrize(
    ("preset", "left"),
    [
        ("standard", {CONTRIBUTOR: 3, MEMBER: 1}),
        ("read_only", {CONTRIBUTOR: 1, MEMBER: 1}),
        ("Read-only", {CONTRIBUTOR: 1, MEMBER: 1}),
        ("admins only", {}),
    ],
)
def test_a_preset_sets_every_built_in_role_and_leaves_the_others(playbooks, preset, left):
    north = playbooks.tenant("north", {"Production": {**OPEN, ADMINISTRATOR: 1}})
    playbooks.baseline(preset=preset)
    playbooks.run("enforce")
    assert north.acl("Production") == {**left, "Operators": 3}


def test_with_no_preset_the_built_in_roles_keep_their_rights(playbooks):
    north = playbooks.tenant("north", {"Production": OPEN})
    playbooks.baseline(viewers=["Guests"])
    playbooks.run("enforce")
    assert north.acl("Production") == {**OPEN, "Guests": 1}


def test_each_list_gives_its_own_rights(playbooks):
    north = playbooks.tenant("north")
    for role in ("Engineers", "Site leads", "Contractors"):
        north.add_role(role)
    playbooks.baseline(
        viewers="Guests", editors=["Operators"], maintainers=["Engineers"], admins=["Site leads"], denied="Contractors"
    )
    playbooks.run("enforce")
    assert north.acl("Production") == {
        "Guests": 1,
        "Operators": 3,
        "Engineers": 7,
        "Site leads": 15,
        "deny Contractors": 15,
    }


def test_lists_win_over_the_preset_then_entries_overrides_and_exceptions(playbooks):
    north = playbooks.tenant("north", {"Production": {}, "Staging": {}, "Lab": {}})
    playbooks.baseline(
        preset="read_only",
        editors=[CONTRIBUTOR, "Operators"],
        entries=[allow("Operators", "read")],
        overrides=[{"namespaces": ["Staging", "Lab"], "entries": [allow("Operators", "read, write, delete")]}],
        exceptions=[{"namespaces": "Lab", "entries": [absent("Operators")]}],
    )
    playbooks.run("enforce")
    assert north.acl("Production") == {CONTRIBUTOR: 3, MEMBER: 1, "Operators": 1}
    assert north.acl("Staging") == {CONTRIBUTOR: 3, MEMBER: 1, "Operators": 7}
    assert north.acl("Lab") == {CONTRIBUTOR: 3, MEMBER: 1}


@pytest.mark.parametrize(
    "hosts", [["north2"], "north2", "south, north2,", "{{ pilot }}", ["{{ pilot }}"], [" north2 ", "{{ pilot }}"]]
)
def test_an_exception_holds_only_for_the_host_with_exactly_that_name(playbooks, hosts):
    tenants = {host: playbooks.tenant(host, pilot="north2") for host in ("north", "north2", "north21")}
    playbooks.baseline(viewers=["Guests"], exceptions=[{"hosts": hosts, **GUESTS_WRITE}])
    playbooks.run("enforce")
    assert tenants["north2"].acl("Production") == {"Guests": 3}
    assert tenants["north"].acl("Production") == {"Guests": 1}
    assert tenants["north21"].acl("Production") == {"Guests": 1}


@pytest.mark.parametrize("exceptions", [["{{ register[0] }}"], "{{ register }}", "{{ register + [] }}"])
def test_an_exception_may_come_whole_from_a_template(playbooks, exceptions):
    north, south = playbooks.tenant("north"), playbooks.tenant("south")
    playbooks.write(f"{GROUP_VARS}/register.yml", {"register": [{"hosts": ["north"], **GUESTS_WRITE}]})
    playbooks.baseline(viewers=["Guests"], exceptions=exceptions)
    playbooks.run("enforce")
    assert north.acl("Production") == {"Guests": 3}
    assert south.acl("Production") == {"Guests": 1}


def test_a_mistake_in_one_hosts_exception_does_not_stop_the_others(playbooks):
    playbooks.tenant("north")
    south = playbooks.tenant("south")
    broken = {"hosts": ["north"], "namespaces": "{{ undefined_name }}", "entries": []}
    playbooks.baseline(viewers=["Guests"], exceptions=[broken])
    run = playbooks.run("enforce")
    assert run.failed_hosts == ["north"]
    assert south.acl("Production") == {"Guests": 1}


@pytest.mark.parametrize("hosts", [[], "", " , ", None, [""], [None]])
def test_an_exception_with_empty_hosts_is_refused_and_not_taken_for_everyone(playbooks, hosts):
    north = playbooks.tenant("north")
    playbooks.baseline(viewers=["Guests"], exceptions=[{"hosts": hosts, **GUESTS_WRITE}])
    run = playbooks.run("enforce")
    assert "softwaremanagement_exceptions[0].hosts" in run.results["north"]["msg"]
    assert north.writes == 0


def test_labelled_lists_add_up_and_the_last_label_wins(playbooks):
    north = playbooks.tenant("north")
    playbooks.baseline(
        viewers=["Tenant Viewer"],
        viewers__site=["Operators"],
        overrides__b=[{"namespaces": "*", "entries": [allow("Guests", "read")]}],
        overrides__a=[GUESTS_WRITE],
    )
    playbooks.run("enforce")
    assert north.acl("Production") == {"Tenant Viewer": 1, "Operators": 1, "Guests": 1}


def test_labelled_scopes_add_up(playbooks):
    north = playbooks.tenant("north", {name: {} for name in ("Production", "Lab 1", "Lab 2", "Lab 3", "Staging")})
    playbooks.baseline(
        "Production",
        namespaces__labs="Lab *",
        exclude_namespaces="Lab 2",
        exclude_namespaces__old=["Lab 3"],
        viewers="Guests",
    )
    playbooks.run("enforce")
    assert [name for name, acl in north.acls().items() if acl] == ["Production", "Lab 1"]


def test_without_join_labelled_only_the_plain_lists_count_and_the_run_says_so(playbooks):
    north = playbooks.tenant("north", softwaremanagement_join_labelled=False)
    playbooks.baseline(viewers=["Guests"], editors__site=["Operators"], exceptions=[GUESTS_WRITE])
    run = playbooks.run("enforce")
    assert north.acl("Production") == {"Guests": 1}
    assert "Pinned by an export: 1 (north)" in run.lines
    (warning,) = run.results["north"]["warnings"]
    assert "do not count: softwaremanagement_exceptions, softwaremanagement_editors__site." in warning


def test_an_export_that_shuts_nothing_out_gives_no_warning(playbooks):
    playbooks.tenant("north", softwaremanagement_join_labelled=False)
    playbooks.baseline(viewers=["Guests"], exceptions=[])
    assert playbooks.run("validate").under("Warnings") == []


def test_a_labelled_rule_binds_even_without_join_labelled(playbooks):
    north = playbooks.tenant("north", softwaremanagement_join_labelled=False)
    playbooks.baseline(
        editors=["Guests"], rules__audit=[{"name": "Guests only look", "rights": "write", "never": "Guests"}]
    )
    run = playbooks.run("enforce")
    assert 'would break the rule "Guests only look"' in run.results["north"]["msg"]
    assert north.writes == 0


def test_a_host_that_empties_every_list_and_has_its_own_entries_is_pinned(playbooks):
    own = {"entries": [allow("Guests", "read")]}
    playbooks.tenant("exported", **prefixed(NO_LISTS | own))
    playbooks.tenant("emptied", **prefixed(NO_LISTS))
    playbooks.tenant("edited", **prefixed(NO_LISTS | own | {"editors": ["Operators"]}))
    playbooks.tenant("plain", **prefixed(own))
    playbooks.baseline(entries=[deny("Guests", "delete")])
    assert "Pinned by an export: 1 (exported)" in playbooks.run("audit").lines


@pytest.mark.parametrize(("exclusive", "left"), [("yes", {}), ("no", {"Operators": 3}), ("false", {"Operators": 3})])
def test_a_switch_that_comes_as_text_means_what_it_says(playbooks, exclusive, left):
    north = playbooks.tenant("north", {"Production": {"Operators": 3}})
    playbooks.baseline(admins=[ADMINISTRATOR, "Automation"])
    playbooks.run("enforce", f"softwaremanagement_exclusive={exclusive}")
    assert north.acl("Production") == left


@pytest.mark.parametrize(("folder", "backups"), [("kept", 1), ("", 0), (None, 0)])
def test_a_backup_is_made_only_if_its_folder_is_named(playbooks, folder, backups):
    north = playbooks.tenant("north")
    playbooks.baseline(viewers=["Guests"], backup_dir=folder, lock_dir="")
    playbooks.run("enforce")
    assert north.writes == 1
    assert len(list(playbooks.directory.rglob(f"{north.id}*.json"))) == backups


def test_a_hosts_override_that_loses_to_its_groups_by_label_is_a_doubt(playbooks):
    narrower = [{"namespaces": "Production", "entries": [allow("Guests", "read")]}]
    playbooks.tenant("north", softwaremanagement_overrides__a=narrower)
    playbooks.tenant("south", softwaremanagement_overrides__z=narrower)
    playbooks.baseline(overrides__fleet=[GUESTS_WRITE])
    (doubt,) = playbooks.run("validate").under("Doubts")
    assert doubt.startswith('north: softwaremanagement_overrides__a[0].entries[0] of the host "north" loses to ')
    assert 'softwaremanagement_overrides__fleet[0].entries[0] of the group "cds_tenants" for "Guests"' in doubt


def test_the_narrowest_place_that_sets_a_label_is_the_one_that_is_named(playbooks):
    playbooks.tenant("north", softwaremanagement_overrides__a=[{"namespaces": "*", "entries": [absent("Guests")]}])
    playbooks.write("inventory/group_vars/all.yml", prefixed({"overrides__a": []}))
    playbooks.baseline(overrides__a=[], overrides__fleet=[GUESTS_WRITE])
    (doubt,) = playbooks.run("validate").under("Doubts")
    assert 'of the host "north" loses to' in doubt


LENT = {"expires": "2999-01-01"}


@pytest.mark.parametrize(
    ("hosts_entry", "groups_entry", "doubts"),
    [
        (allow("Guests", "read, write"), allow("Guests", "read, write"), 0),
        (allow("Guests", "read, write"), allow("Guests", "read"), 1),
        (allow("Guests", "read"), allow("Guests", "read, write"), 1),
        (absent("Guests", rights="delete"), absent("Guests"), 0),
        (absent("Guests"), allow("Guests", "read", **LENT), 1),
        (allow("Guests", "read, write"), allow("Guests", "read", **LENT), 0),
        (allow("Guests", "read"), allow("Guests", "write", **LENT), 1),
        (allow("Guests", "read", **LENT), allow("Guests", "read, write"), 0),
        (allow("Guests", "write", **LENT), allow("Guests", "read"), 1),
    ],
)
def test_the_order_of_labels_is_doubted_only_where_it_changes_the_rights(playbooks, hosts_entry, groups_entry, doubts):
    playbooks.tenant("north", softwaremanagement_overrides__a=[{"namespaces": "*", "entries": [hosts_entry]}])
    playbooks.baseline(overrides__fleet=[{"namespaces": "*", "entries": [groups_entry]}])
    assert len(playbooks.run("validate").under("Doubts")) == doubts
