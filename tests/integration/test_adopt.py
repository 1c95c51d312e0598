"""cds.access.adopt through Ansible, up to the strict audit that it promises."""

import re

import pytest
import yaml

from ..sandbox import Fault
from ..sandbox.grown import add_grown_fleet
from ..support import GET_ACL, allow, prefixed

VARIABLES = "inventory/group_vars/cds_tenants"
ODD = ["yes", "1.10", "a, b", "Line [2]", "*", "{{ x }}"]


class Project:
    """An inventory that holds nothing but credentials."""

    def __init__(self, ansible, sandbox, tenants):
        self.ansible, self.tenants, self.folder = ansible, tenants, ansible.directory / "cds-adopt"
        hosts = {host: sandbox.host_variables(tenant) for host, tenant in tenants.items()}
        ansible.write("inventory/hosts.yml", {"cds_tenants": {"hosts": hosts}})

    def run(self, playbook, *args, status=0):
        run = self.ansible.playbook("-i", "inventory/hosts.yml", f"cds.access.{playbook}", *args)
        assert run.status == status, run.output
        return run

    def move(self, run):
        """By the summary's own last line."""
        assert self.ansible.command("sh", "-c", re.search(r"then: (mkdir .*)\n\n", run.output)[1]).status == 0

    @property
    def files(self):
        return sorted(path.name for path in self.folder.glob("*"))


@pytest.fixture
def project(ansible, sandbox):
    tenants = {host: sandbox.add_tenant() for host in ("north", "south", "west")}
    for tenant in tenants.values():
        tenant.add_named("Production", {"Operators": 1})
        tenant.add_named("Staging", {"Operators": 3})
    return Project(ansible, sandbox, tenants)


def test_a_grown_fleet_goes_from_credentials_to_a_green_audit_and_accepts_a_later_change(ansible, sandbox):
    project = Project(ansible, sandbox, add_grown_fleet(sandbox))
    project.move(project.run("adopt"))
    assert "Valid: 12 of 12" in project.run("validate").summary

    project.tenants["plant_east"].set_entry("Staging", "Guests", 3)
    run = project.run("adopt", "-e", "cds_reason=CHG-1042")
    (label,) = (path.stem.removeprefix("exceptions_") for path in project.folder.glob("exceptions_adopted_002_*"))
    assert project.files == ["adopt-1.md", "adopt.md", f"exceptions_{label}.yml"]
    assert yaml.safe_load((project.folder / f"exceptions_{label}.yml").read_text()) == {
        f"softwaremanagement_exceptions__{label}": [
            {
                "hosts": ["plant_east"],
                "namespaces": "Staging",
                "reason": "CHG-1042",
                "entries": [allow("Guests", ["read", "write"])],
            }
        ]
    }
    project.move(run)
    audit = project.run("audit")
    assert "In line: 12" in audit.summary
    assert "WARNING" not in audit.output
    assert not sandbox.received("PUT ")


def test_odd_names_select_the_same_things_when_ansible_reads_them(project):
    for host, tenant in project.tenants.items():
        for name in ODD:
            tenant.add_role(name)
        for number, name in enumerate(ODD):
            own = {ODD[number - 1]: 7} if host == "west" else {}
            tenant.add_named(name, {**dict.fromkeys(ODD, 1), name: 3, **own})
        for name in ("Production", "Staging"):
            tenant.namespace(name).rows += [tenant.row(role, 1) for role in ODD]
    run = project.run("adopt", "-e", '{"cds_reason": "no: {{ \'{{\' }} y }}"}')
    assert not any(re.search(r"[0-9a-f]{8}-", path.read_text()) for path in project.folder.glob("*.yml"))
    project.move(run)
    project.run("validate")
    project.tenants["north"].set_entry("*", "*", 1)
    summary = project.run("audit", status=2).summary
    assert "In line: 2" in summary
    assert "Drifted: 1 of 3 * lacks write, in *: north Failed: 0" in summary


def test_what_a_strict_audit_would_doubt_is_excluded_in_that_tenant_alone(project):
    north, south, west = project.tenants.values()
    north.add_named("Old {{ line }}", state=4)
    west.add_named("Old {{ line }}", {"Operators": 1})
    south.namespace("Staging").rows.append({"Trustee": {"Type": 3}, "AccessRights": 1})
    project.ansible.write(f"{VARIABLES}.yml", {"cds_retries": 1})
    run = project.run("adopt")
    assert f"Warning: Ansible does not read {VARIABLES}.yml once the folder" in run.summary
    text = next(project.folder.glob("exceptions_adopted_001*")).read_text()
    for why in ('north: "Old {{ line }}" is Deactivated', 'south: "Staging" has an entry that names nobody'):
        assert why in run.summary
        assert f"# {why}" in text
    project.move(run)
    project.run("validate")
    summary = project.run("audit").summary
    assert "In line: 3" in summary
    assert "south: Production; out of scope: Staging" in summary
    assert "west: Old {{ line }}, Production, Staging" in summary


def test_an_ended_loan_is_due_and_with_no_other_drift_there_is_no_yaml(project):
    entries = [allow("Operators", "read"), allow("Operators", "write", expires="2020-01-01")]
    project.ansible.write(f"{VARIABLES}/baseline.yml", prefixed({"namespaces": "*", "entries": entries}))
    summary = project.run("adopt").summary
    assert "Due, and not accepted: 3 Operators still has write in Staging of north" in summary
    assert project.files == ["adopt.md"]
    assert "although its loan has ended" in (project.folder / "adopt.md").read_text()


def test_a_broken_rule_and_an_unreadable_acl_each_fail_their_tenant_and_nothing_is_written(project, sandbox):
    rules = [{"name": "Guests never write", "rights": "write", "never": ["Guests"]}]
    project.ansible.write(f"{VARIABLES}/rules.yml", prefixed({"rules": rules}))
    project.tenants["south"].grant("Staging", "Guests", 3)
    sandbox.faults.append(Fault(f"{project.tenants['west'].id}.*{GET_ACL.removeprefix('GET ')}", 403))
    summary = project.run("adopt", status=2).summary
    assert 'south: "Guests" breaks the rule "Guests never write"' in summary
    assert re.search(r"west: Give the client Manage Permissions in .*403", summary)
    assert "2 tenants cannot be adopted" in summary
    assert project.files == []


def test_a_file_that_differs_is_left_alone(project):
    path = project.ansible.write("cds-adopt/baseline.yml", "# Mine\n")
    assert "exists already. Remove it, or set cds_adopt_dir." in project.run("adopt", status=2).summary
    assert (project.files, path.read_text()) == (["baseline.yml"], "# Mine\n")


def test_a_doubt_that_no_file_can_settle_fails_the_run_and_a_limit_is_warned_of(project):
    project.tenants["north"].grant("Staging", "deny Operators", 2)
    summary = project.run("adopt", "--limit", "north,south", status=2).summary
    assert 'but a deny on "Operators" cancels that' in summary
    assert "A strict audit of north will fail" in summary
    assert "baseline.yml will also bind west, which --limit left out" in summary
    assert "baseline.yml" in project.files


def test_a_scope_that_the_new_baseline_could_widen_is_refused(project):
    assert "not with -e" in project.run("adopt", "-e", "softwaremanagement_namespaces=Staging", status=2).summary
    project.ansible.write(
        "inventory/groups.yml", {"small": {"hosts": {"west": {}}, "vars": prefixed({"namespaces": "Staging"})}}
    )
    assert "Set that variable for every host" in project.run("adopt", "-i", "inventory/groups.yml", status=2).summary
    assert project.files == []


def test_a_file_that_an_earlier_adoption_left_behind_is_named(ansible, project):
    ansible.write("cds-adopt/exceptions_adopted_001.yml", "---\n")
    assert "also holds exceptions_adopted_001.yml, which this run did not write" in project.run("adopt").summary
