"""One host name with two tenants."""

import pytest

from ..support import prefixed
from ..support.incidents import succeeded

PASTED = """\
cds_tenants:
  hosts:
    plant:
      cds_tenant_id: {first}
    plant:
      cds_tenant_id: {second}
"""
CHILD_GROUPS = """\
cds_tenants:
  children:
    east: {{hosts: {{plant: {{cds_tenant_id: {first}}}}}}}
    west: {{hosts: {{plant: {{cds_tenant_id: "{second}"}}}}}}
"""
MERGED = """\
cds_tenants:
  hosts:
    plant: &first {{cds_tenant_id: {first}}}
west:
  hosts:
    plant: {{<<: *first, cds_tenant_id: {second}}}
"""
INI = """\
[cds_tenants]
plant cds_tenant_id={first}  # In the east.

[west]
; plant cds_tenant_id=retired
plant cds_tenant_id="{second}"
"""
IN_ONE_FILE = {
    "pasted": ("plants.yml", PASTED, 4, 6),
    "child groups": ("plants.yml", CHILD_GROUPS, 3, 4),
    "merged": ("plants.yml", MERGED, 3, 6),
    "ini": ("plants", INI, 2, 6),
}
in_one_file = pytest.mark.parametrize(("name", "text", "line", "other_line"), IN_ONE_FILE.values(), ids=IN_ONE_FILE)


@pytest.fixture
def tenants(playbooks, sandbox):
    first, second = playbooks.tenant("north"), playbooks.tenant("plant")
    del playbooks.hosts["plant"]["cds_tenant_id"]
    playbooks.baseline(viewers=["Guests"])
    return first, second


@in_one_file
def test_validate_names_both_lines_and_no_run_writes_for_that_host(playbooks, tenants, name, text, line, other_line):
    north, second = tenants
    playbooks.write(f"inventory/{name}", text.format(first="7e4a0000-0000-4000-8000-000000000009", second=second.id))
    run = playbooks.run("validate")
    (error,) = run.under("Errors: 1")
    assert error.startswith('plant: The inventory gives the host "plant" two different values of cds_tenant_id')
    assert (error.endswith(f"inventory/{name}:{line}, inventory/{name}:{other_line}."), bool(run.error)) == (True, True)

    blocking = playbooks.run("block", **prefixed({"blocked": "Guests"}))
    assert (blocking.failed_hosts, blocking.under("The block stands")) == (["plant"], ["north: Guests"])
    assert (north.writes, second.writes) == (1, 0)


@in_one_file
def test_one_tenant_in_two_places_is_fine_however_it_is_spelled(playbooks, tenants, name, text, line, other_line):
    _north, second = tenants
    playbooks.write(f"inventory/{name}", text.format(first=second.id.upper(), second=second.id))
    assert "Valid: 2 of 2" in playbooks.run("validate").lines
    assert succeeded(playbooks.run("enforce"))


def test_only_validate_objects_to_a_later_source_that_replaces_the_tenant(playbooks, tenants):
    for name, tenant in zip("ab", tenants, strict=True):
        playbooks.write(f"inventory/{name}.yml", {"cds_tenants": {"hosts": {"plant": {"cds_tenant_id": tenant.id}}}})
    assert playbooks.run("validate").under("Errors: 1")[0].endswith("See inventory/a.yml:4, inventory/b.yml:4.")
    assert succeeded(playbooks.run("enforce"))


@pytest.mark.parametrize("settled_by", [None, "the host", "a narrower group"])
def test_two_groups_of_a_host_name_different_tenants(playbooks, tenants, settled_by):
    for group, tenant in zip(("east", "west"), tenants, strict=True):
        playbooks.groups[group] = {"hosts": {"plant": {}}, "vars": {"cds_tenant_id": tenant.id}}
    if settled_by == "the host":
        playbooks.hosts["plant"]["cds_tenant_id"] = tenants[1].id
    elif settled_by == "a narrower group":
        playbooks.groups["east"]["children"] = {"west": {}}
    run = playbooks.run("validate")
    assert bool(run.error) == (settled_by is None)
    assert run.text.count("inventory/hosts.yml:") == (0 if settled_by else 2)


def test_a_template_may_give_the_same_tenant_so_only_validate_doubts_it(playbooks, tenants):
    _north, second = tenants
    playbooks.hosts["plant"]["its_id"] = second.id
    playbooks.write("inventory/plants.yml", CHILD_GROUPS.format(first=second.id, second="{{ its_id }}"))
    assert "may be different tenants" in playbooks.run("validate").under("Doubts: 1")[0]
    assert (succeeded(playbooks.run("enforce")), second.writes) == (True, 1)
