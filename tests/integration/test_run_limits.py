"""What is given for a whole run binds it: a scope, a limit on removals, a digest and the journal's folder."""

import json

import pytest

from ..support import PUT_ACL, allow, fast_start, prefixed, write_inventory

pytestmark = fast_start

PLAN = "-e", "cds_plan=cds-plan"
AT_START = {"Production": {"Guests": 3}, "Lab": {}}


@pytest.fixture
def tenants(sandbox):
    tenants = {host: sandbox.add_tenant() for host in ("north", "south")}
    for tenant in tenants.values():
        for name, acl in AT_START.items():
            tenant.add_named(name, acl)
    return tenants


@pytest.fixture
def run(ansible, sandbox, tenants):
    inventory = write_inventory(ansible, sandbox, tenants, {"viewers": ["Guests"]})
    return lambda name, *args: ansible.playbook(*inventory, f"cds.access.{name}", *args)


def test_stored_changes_beyond_a_scope_or_limit_are_refused_before_any_write(sandbox, tenants, run):
    def refuses(words, *args):
        sandbox.requests.clear()
        refused = run(*args)
        assert (refused.status, words in refused.summary, sandbox.received(PUT_ACL)) == (2, True, [])

    within = "-e", json.dumps({"cds_max_removals": 2, **prefixed({"namespaces": ["Lab", "prod*"]})})
    run("plan", *within)
    refuses('would change "Production"', "apply", *PLAN, "-e", "softwaremanagement_exclude_namespaces=Production")
    refuses("cds_max_removals is 0", "apply", *PLAN, "-e", "cds_max_removals=0")
    assert run("apply", *PLAN, *within).status == 0
    refuses('would change "Production"', "undo", "-e", "cds_run=last", "-e", "softwaremanagement_namespaces=Lab")
    assert [tenant.acl("Production") for tenant in tenants.values()] == [{"Guests": 1}] * 2


def test_a_scope_that_would_not_count_as_typed_is_refused(ansible, sandbox, tenants, run):
    exclude = "softwaremanagement_exclude_namespaces"
    ansible.write("inventory/host_vars/south.yml", prefixed({"join_labelled": False}))
    run("plan")
    for given, words in {
        f"{exclude[:-1]}=Production": f"Did you mean {exclude}?",
        f"{exclude}=Archive Production": "at a space",
        f"{exclude}=Prodution": 'Did you mean "Production"?',
        f"{exclude}=": "is empty",
        f"{exclude}__now=Production": 'For "south": This would change "Production"',
    }.items():
        refused = run("apply", *PLAN, "-e", given, "--limit", "south")
        assert (refused.status, words in refused.summary, sandbox.received(PUT_ACL)) == (2, True, []), given
    assert run("apply", *PLAN, "-e", f"{exclude}=Archive softwaremanagement_strict=false").status == 0
    assert run("undo", "-e", "cds_run=last", "-e", "softwaremanagement_namespace=Lab").status == 2
    assert tenants["north"].acl("Production") == {"Guests": 1}


def test_a_setting_of_the_whole_run_does_not_depend_on_the_limit(ansible, tenants, run):
    ansible.write("inventory/host_vars/north.yml", {"cds_plan_digest": "0" * 64, "cds_journal_dir": "runs"})
    run("plan")
    assert "not the plan that was approved" in run("apply", *PLAN, "--limit", "south").summary
    run("enforce", "--limit", "south")
    assert [path.parent.name for path in ansible.directory.glob("*/*.jsonl")] == ["runs"]
    assert (run("undo", "-e", "cds_run=last", "--limit", "south").status, tenants["south"].acls()) == (0, AT_START)


def test_two_hosts_that_lend_to_one_role_are_undone_whole(ansible, sandbox, tenant):
    loans = {
        right: prefixed({"entries": [allow("Guests", right, expires="2999-01-01")]}) for right in ("read", "delete")
    }
    inventory = write_inventory(ansible, sandbox, dict.fromkeys(loans, tenant), **loans)
    ansible.playbook(*inventory, "cds.access.enforce")
    assert tenant.acl() == {"Guests": 5}
    assert (ansible.playbook(*inventory, "cds.access.undo", "-e", "cds_run=last").status, tenant.acl()) == (0, {})
