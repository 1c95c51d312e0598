"""A module's task that names no tenant works on its host's."""

import pytest

from ..runner import ACL, RIGHTS_INFO
from ..support import allow, fleet, warnings_of, write_inventory

GRANT = {"namespaces": "*", "entries": [allow("Guests", 1)]}


@pytest.fixture
def tenants(sandbox):
    return fleet(sandbox, ["north", "south"])


@pytest.fixture
def hosts(sandbox, tenants):
    return {host: sandbox.host_variables(tenant) for host, tenant in tenants.items()}


@pytest.mark.parametrize("keywords", [{}, {"delegate_to": "jump"}, {"async": 60, "poll": 1}], ids=str)
def test_the_host_wins_over_the_environment_with_a_warning(ansible, sandbox, tenants, hosts, keywords):
    run = ansible.task(
        {ACL: GRANT, **keywords}, "--diff", "-vvv", hosts=hosts, env=sandbox.environment(tenants["north"])
    )
    assert [tenant.acl() for tenant in tenants.values()] == [{"Guests": 1}] * 2
    assert run.results["south"]["diff"][0]["before_header"] == "south/prod"
    assert 'CDS_TENANT_ID names another tenant than the host "south"' in run.text
    assert "CDS_TENANT_ID" not in warnings_of(run.results["north"])


def test_a_task_that_names_a_tenant_takes_nothing_from_its_host(ansible, sandbox, tenants, hosts):
    task = {ACL: {**GRANT, "tenant_id": tenants["north"].id}}
    ansible.task(task, hosts={"south": hosts["south"]}, env=sandbox.environment(tenants["north"]))
    assert [tenant.writes for tenant in tenants.values()] == [1, 0]


def test_a_variable_that_cannot_be_read_fails_the_task_instead_of_using_the_environment(ansible, sandbox, tenants):
    run = ansible.task(
        {ACL: GRANT}, hosts={"south": {"cds_tenant_id": "{{ soth }}"}}, env=sandbox.environment(tenants["north"])
    )
    assert "cds_tenant_id cannot be worked out" in run.result["msg"]
    assert tenants["north"].writes == 0


def test_an_ad_hoc_command(ansible, sandbox, tenants):
    inventory = write_inventory(ansible, sandbox, tenants)
    run = ansible.command("ansible", *inventory, "cds_tenants", "-c", "local", "-m", RIGHTS_INFO, "-a", "namespaces=*")
    assert all(f'"tenant_id": "{tenant.id}"' in run.output for tenant in tenants.values())
