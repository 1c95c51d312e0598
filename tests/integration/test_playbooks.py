"""enforce, audit, export and restore."""

import csv
import json
import re
import shutil
from pathlib import Path

import pytest
import yaml

from ..sandbox import CONTRIBUTOR, MEMBER
from ..sandbox.model import masks_by_entry, new_id
from ..support import (
    ARCHIVE_ID,
    NAMESPACE_NAMES,
    PRODUCTION,
    PUT_ACL,
    SIGN_IN,
    absent,
    add_named_tenant,
    allow,
    fast_start,
    prefixed,
    write_inventory,
)

pytestmark = fast_start

BASELINE = {"preset": "standard", "admins": ["Automation"], "editors": ["Operators"], "exclusive": True}
IN_LINE = {CONTRIBUTOR: 3, MEMBER: 1, "Operators": 3}
ODD_NAMES = [
    "{{ 6 * 7 }}",
    "{% raw",
    "#jinja2:x",
    "007",
    "no",
    "a: b, c",
    " padded ",
    "Régie",
    "two\nlines\x85",
    "*",
    "\ud800",
]


def read_report(ansible, folder="cds-report"):
    return {
        tenant["host"]: tenant
        for tenant in json.loads((ansible.directory / folder / "drift.json").read_text())["tenants"]
    }


def held(tenant):
    return {namespace.id: masks_by_entry(namespace.rows) for namespace in tenant.namespaces.values()}


def test_audit_export_enforce_and_restore_with_one_tenant_that_refuses_to_sign_in(ansible, sandbox):
    tenants = {host: sandbox.add_tenant() for host in ("broken", "north", "south")}
    for tenant in tenants.values():
        tenant.add_namespace("prod", {"Operators": 79, "deny Guests": 2, new_id(): 1})
        tenant.add_namespace("lab", IN_LINE, region=1)
    north = tenants["north"]
    inventory = write_inventory(
        ansible, sandbox, tenants, {**BASELINE, "backup_dir": "backups"}, broken={"cds_client_secret": "expired-secret"}
    )
    at_start = {host: held(tenant) for host, tenant in tenants.items()}

    def run(name, *args, status=2):
        finished = ansible.playbook(*inventory, f"cds.access.{name}", *args)
        assert finished.status == status, finished.output
        return finished.text.partition("TASK [Summary]")[2]

    summary = run("audit")
    assert all(
        words in summary
        for words in ("Drifted: 2", "in prod: north, south", "Failed: 1", "broken: POST", "invalid_client")
    )
    assert {host: tenant["status"] for host, tenant in read_report(ansible).items()} == {
        "broken": "error",
        "north": "drifted",
        "south": "drifted",
    }
    assert "Exported: 2" in run("export")
    assert "Would change: 2" in run("enforce", "--check")
    assert not sandbox.received(PUT_ACL)

    assert "Changed: 2" in run("enforce")
    assert north.acls() == tenants["south"].acls() == {"prod": IN_LINE, "lab": IN_LINE}
    assert "In line: 2 (north, south)" in run("audit", "--limit", "!broken", status=0)

    (backup,) = ansible.directory.glob(f"backups/{north.id}_prod_*")
    sandbox.requests.clear()
    assert "Restored: 1" in run("restore", "-e", f"cds_backup=backups/{backup.name}", status=0)
    assert held(north) == at_start["north"]
    assert len(sandbox.received(SIGN_IN)) == 1
    assert len(list(ansible.directory.glob(f"backups/{north.id}_prod_*"))) == 2

    shutil.copytree(ansible.directory / "cds-export", ansible.directory / "inventory/host_vars")
    assert "(deleted role) is no role of this tenant" in run("enforce")
    assert {host: held(tenant) for host, tenant in tenants.items()} == at_start


@pytest.mark.parametrize(
    ("playbook", "groups", "limit"),
    [
        ("enforce", {}, []),
        ("audit", {"cds_tenants": {"hosts": {}}}, []),
        ("export", {"web": {"hosts": {"www": None}}}, ["--limit", "www"]),
        ("restore", {"web": {"hosts": {"www": None}}, "cds_tenants": {"hosts": {"north": None}}}, ["--limit", "web"]),
    ],
)
def test_no_tenants_is_an_error(ansible, playbook, groups, limit):
    run = ansible.playbook("-i", ansible.write("hosts.yml", groups), f"cds.access.{playbook}", *limit)
    assert run.status == 2
    assert "cds_tenants is missing or empty" in run.text


def test_the_audit_shows_what_could_not_be_read_or_enforced(ansible, sandbox):
    tenants = {host: sandbox.add_tenant() for host in ("fine", "partly", "locks", "typo", "undefined")}
    for tenant in tenants.values():
        tenant.add_namespace("prod", IN_LINE)
    partly = tenants["partly"]
    partly.add_namespace("closed", {"Automation": 1})
    partly.add_namespace("Zürich", {**IN_LINE, "Operators": 5})
    partly.add_role("=1+1 {{ 6 * 7 }}")
    partly.grant("Zürich", "deny =1+1 {{ 6 * 7 }}", 1)
    inventory = write_inventory(
        ansible,
        sandbox,
        tenants,
        BASELINE,
        locks=prefixed({"entries": [absent("Automation")]}),
        fine=prefixed({"entries": [absent("Leavers")]}),
        typo=prefixed({"overrides": "prod"}),
        undefined={"cds_client_secret": "{{ vault_forgotten }}"},
    )
    assert ansible.playbook(*inventory, "cds.access.audit", "-e", "cds_report_dir=out/today").status == 2
    assert not sandbox.received(PUT_ACL)

    report = read_report(ansible, "out/today")
    assert [(host, tenant["status"]) for host, tenant in report.items()] == [
        ("partly", "error"),
        ("typo", "error"),
        ("undefined", "error"),
        ("locks", "lockout"),
        ("fine", "in_line"),
    ]
    assert "vault_forgotten" in report["undefined"]["error"]
    with open(ansible.directory / "out/today/drift.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["host"], row["namespace"], row["status"], row["kind"]) for row in rows] == [
        ("partly", "closed", "error", ""),
        ("partly", "Zürich", "drifted", "excess"),
        ("partly", "Zürich", "drifted", "missing"),
        ("partly", "Zürich", "drifted", "excess_deny"),
        ("typo", "", "error", ""),
        ("undefined", "", "error", ""),
        ("locks", "prod", "lockout", ""),
        ("locks", "prod", "lockout", "excess"),
    ]
    assert [row["description"] for row in rows[1:4]] == [
        "Operators has delete but should not",
        "Operators lacks write",
        "'=1+1 {{ 6 * 7 }} is denied read but should not be",
    ]
    page = (ansible.directory / "out/today/drift.html").read_text("utf-8")
    assert all(words in page for words in ("1 of 5 tenants in line", "status 403", "would cause a lock-out", "Leavers"))
    (warning,) = report["fine"]["warnings"]
    assert warning.startswith("softwaremanagement_entries[0]: this tenant has no role")


def test_an_audit_that_checked_nothing_is_an_error(ansible, sandbox, tenant):
    baselines = {
        "elsewhere": {"overrides": [{"namespaces": "lab", "entries": [absent("Guests")]}]},
        "excluded": {**BASELINE, "exclude_namespaces": "*"},
        "empty": {},
        "revoked": {"entries": [absent("Leavers")]},
    }
    variables = {host: prefixed(baseline) for host, baseline in baselines.items()}
    inventory = write_inventory(ansible, sandbox, dict.fromkeys(baselines, tenant), **variables)
    run = ansible.playbook(*inventory, "cds.access.audit")
    assert (run.status, "elsewhere, excluded, empty: Nothing was checked" in run.summary) == (2, True)
    assert re.findall(r"^(\w+) +:.*failed=0", run.output, re.MULTILINE) == ["revoked"]
    statuses = [(found["status"], len(found["namespaces"])) for found in read_report(ansible).values()]
    assert statuses == [("error", 0)] * 3 + [("in_line", 1)]

    run = ansible.playbook(*inventory, "cds.access.enforce", "--limit", "empty")
    assert (run.status, tenant.writes) == (0, 0)
    assert "In line: 0 In doubt: 1 empty: No entry applies" in run.summary


@pytest.mark.parametrize("callback", ["default", "ansible.builtin.default", "minimal"])
def test_the_summary_shows_once_where_ok_results_are_hidden(ansible, sandbox, tenant, callback):
    inventory = write_inventory(ansible, sandbox, {"north": tenant}, BASELINE)
    quiet = {"ANSIBLE_DISPLAY_OK_HOSTS": "false", "ANSIBLE_STDOUT_CALLBACK": callback}
    run = ansible.playbook(*inventory, "cds.access.audit", env=quiet)
    assert (run.text.count("Drifted: 1"), run.text.count("drift.html")) == (1, 1)


@pytest.mark.parametrize("failing", ["b", "abc"], ids=["one", "all"])
def test_one_summary_comes_last_and_the_recap_shows_which_hosts_failed(ansible, sandbox, tenant, failing):
    mistakes = dict.fromkeys(failing, prefixed({"viewers": ["Nobody"]}))
    inventory = write_inventory(ansible, sandbox, dict.fromkeys("abc", tenant), {"viewers": ["Guests"]}, **mistakes)
    run = ansible.playbook(*inventory, "cds.access.enforce")
    _before, ending = run.output.split("TASK [Summary]")
    assert (run.status, "TASK" in ending, ending.count("has no role")) == (2, False, 1)
    assert f"  {', '.join(failing)}: softwaremanagement_viewers[0]" in ending
    assert re.findall(r"^(\w) +:.*failed=1", ending, re.MULTILINE) == list(failing)


def test_relative_paths_start_where_the_command_was_typed(ansible, sandbox, tenant):
    values = {"Resource": sandbox.url, "TenantId": tenant.id, "NamespaceId": "prod", "ClientId": tenant.client_id}
    ansible.write("appsettings.json", json.dumps({**values, "ClientSecret": tenant.secret}))
    variables = {"cds_settings_file": "appsettings.json", **prefixed({"viewers": ["Guests"], "backup_dir": "kept"})}
    inventory = "-i", ansible.write("elsewhere/hosts.yml", {"cds_tenants": {"hosts": {"north": variables}}})
    ansible.playbook(*inventory, "cds.access.enforce")
    assert tenant.acl() == {"Guests": 1}
    (backup,) = ansible.directory.glob("kept/*.json")
    ansible.playbook(*inventory, "cds.access.restore", "-e", f"cds_backup=kept/{backup.name}")
    assert tenant.acl() == {}


def test_an_export_puts_back_exactly_what_was_there(ansible, sandbox, tenant):
    odd = {tenant.add_role(name): 1 for name in [*ODD_NAMES, "Twin", "Twin"]}
    tenant.add_namespace("prod", {**odd, "deny Guests": 16, new_id(): 2**40 + 3, "Operators": 15})
    for namespace_id in ("line[1]", "{{ 1 }}", "1.10", "a,b"):
        tenant.add_namespace(namespace_id, {"Guests": 1})
    inventory = write_inventory(ansible, sandbox, {"north": tenant}, {**BASELINE, "denied": ["Operators"]})
    at_start = held(tenant)

    assert ansible.playbook(*inventory, "cds.access.export", "-e", "cds_export_dir=inventory/host_vars").status == 0
    assert tenant.secret not in (ansible.directory / "inventory/host_vars/north.yml").read_text("utf-8")
    assert ansible.playbook(*inventory, "cds.access.enforce").status == 0
    assert tenant.writes == 0

    for namespace in tenant.namespaces.values():
        namespace.replace([*namespace.rows[:2], tenant.row("Operators", 31), tenant.row("deny Twin", 1)])
    tenant.add_namespace("line1", {"Guests": 7})
    ansible.playbook(*inventory, "cds.access.enforce")
    assert tenant.acl("line1") == {"Guests": 7}
    assert {name: held(tenant)[name] for name in at_start} == at_start


def test_an_edited_export_is_replaced_only_on_request(ansible, sandbox, tenant):
    export = *write_inventory(ansible, sandbox, {"../north": tenant}), "cds.access.export"
    tenant.add_namespace("old\nsite", state=8)
    path = ansible.directory / "cds-export/..%2Fnorth.yml"
    assert ansible.playbook(*export, "--check").status == 0
    assert not path.parent.exists()
    ansible.playbook(*export)
    original = path.read_text()
    assert "\n  - {role: Automation, rights: [read, write, delete, manage_access_control]}\n" in original
    assert yaml.safe_load(original)["softwaremanagement_namespaces"] == ["prod"]
    assert "\n# Left out as not Active: old\\nsite.\n" in original

    path.write_text(original, "utf-8-sig", newline="\r\n")
    assert "Up to date: 1" in ansible.playbook(*export).text
    path.write_text(original + "# mine\n")
    assert "cds_export_overwrite" in ansible.playbook(*export).text
    assert path.read_text().endswith("# mine\n")
    assert ansible.playbook(*export, "-e", "cds_export_overwrite=true").status == 0
    assert path.read_text() == original


@pytest.fixture
def restore(ansible, sandbox, tenant):
    """Restore a backup in format 1, as its first release wrote it, after `edit` has changed it."""
    tenants = {"broken": sandbox.add_tenant(), "north": tenant}
    inventory = write_inventory(ansible, sandbox, tenants, BASELINE, broken={"cds_tenant_id": "{{ mistyped }}"})
    text = (Path(__file__).parents[1] / "stored/backup-format-1.json").read_text()
    for placeholder, value in (
        ("TENANT", tenant.id),
        *((name.upper(), tenant.role_id(name)) for name in ("Automation", "Guests")),
    ):
        text = text.replace(placeholder, value)

    def run(*args, edit=lambda text: text, encoding="ascii"):
        (ansible.directory / "backup.json").write_text(edit(text), encoding, newline="\r\n")
        return ansible.playbook(*inventory, "cds.access.restore", "-e", "cds_backup=backup.json", *args)

    return run


def test_restore_previews_and_reads_a_file_that_an_editor_saved(restore, tenant):
    assert "+deny   Guests" in restore("--check", "--diff", encoding="utf-8-sig").output
    assert tenant.writes == 0
    assert restore(encoding="utf-16").status == 0
    assert tenant.acl() == {"Tenant Administrator": 0, "deny Guests": 68}


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda text: '{"TenantId": "x"}', "is not a backup"),
        (lambda text: text[:200], "not valid JSON"),
        (lambda text: '{"tenant', "Unterminated string starting at line 1, column 2."),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "Upgrade cds.access"),
        (lambda text: text.replace('"tenant_id": "', '"tenant_id": "other-'), "no host in cds_tenants"),
        (lambda text: text.replace('"AccessRights": 15', '"AccessRights": 7'), "allow_lockout"),
    ],
    ids=["other-json", "cut-off", "cut-off-in-text", "newer", "no-tenant", "lock-out"],
)
def test_restore_refuses(restore, sandbox, edit, words):
    run = restore(edit=edit)
    assert run.status == 2
    assert words in run.text
    assert not sandbox.received(PUT_ACL)


def test_an_export_never_hands_a_deleted_roles_rights_to_a_role_of_the_same_name(ansible, sandbox):
    tenant = add_named_tenant(sandbox)
    for name, rights in (("Shift", 1), ("shift", 7)):
        tenant.add_role(name)
        tenant.grant("Dev", name, rights)
    inventory = write_inventory(ansible, sandbox, {"north": tenant})
    ansible.playbook(*inventory, "cds.access.export", "-e", "cds_export_dir=inventory/host_vars")
    assert f"{ARCHIVE_ID}  # Name: Archive\n" in (ansible.directory / "inventory/host_vars/north.yml").read_text()
    gone = tenant.delete_role("shift")
    tenant.namespace("Dev").name = "Development"
    assert "In doubt: 1" in ansible.playbook(*inventory, "cds.access.enforce").summary
    assert tenant.acl("Development") == {"Shift": 1, gone: 7}


def test_no_playbook_makes_a_person_read_a_namespaces_id(ansible, sandbox):
    tenant = add_named_tenant(sandbox)
    tenant.add_named("Old site", state=8)
    override = {"namespaces": "prod*", "entries": [allow("Operators", "read")]}
    inventory = write_inventory(
        ansible, sandbox, {"north": tenant}, {"editors": ["Operators"], "overrides": [override]}
    )
    shown = "".join(
        ansible.playbook(*inventory, f"cds.access.{name}", "--diff").output for name in ("audit", "enforce")
    )
    assert tenant.acls() == {
        **{name: {"Operators": 3} for name in NAMESPACE_NAMES},
        PRODUCTION: {"Operators": 1},
        "Old site": {},
    }
    assert f"north: Archive, Dev, {PRODUCTION}, Staging; not Active: Old site" in shown
    shown += (ansible.directory / "cds-report/drift.html").read_text("utf-8")
    assert set(re.findall(r"[0-9a-f]{8}-[0-9a-f-]{27}", shown)) == {tenant.id}
    (found,) = json.loads((ansible.directory / "cds-report/drift.json").read_text())["tenants"]
    assert found["skipped_namespaces"] == [tenant.namespace("Old site").id]
