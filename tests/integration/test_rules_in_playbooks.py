"""A rule that is broken, or that cannot be checked, never looks fine in a playbook."""

import json

from ..runner import LOCAL
from ..support import GUESTS_VIEW, fast_start, fleet, prefixed, write_inventory

pytestmark = fast_start

RULE = {"name": "Operators never delete", "rights": "delete", "never": ["Operators"]}


def test_a_new_breach_of_one_host_stops_every_host_of_its_tenant(ansible, sandbox, tenant):
    own = {"first": prefixed(GUESTS_VIEW), "second": prefixed({"maintainers": ["Operators"]})}
    inventory = write_inventory(ansible, sandbox, dict.fromkeys(own, tenant), {"rules": [RULE]}, **own)
    summary = ansible.playbook(*inventory, "cds.access.enforce").summary
    assert 'first: The host "second" stands for the same tenant, and fails.' in summary
    assert ("would break the rule" in summary, tenant.writes) == (True, 0)


def test_apply_warns_of_a_breach_in_a_namespace_that_it_does_not_change(ansible, sandbox, tenant):
    tenant.add_named("lab", {"Guests": 1, "Operators": 7})
    inventory = write_inventory(ansible, sandbox, {"north": tenant}, {**GUESTS_VIEW, "rules": [RULE]})
    ansible.playbook(*inventory, "cds.access.plan")
    applied = ansible.playbook(*inventory, "cds.access.apply", "-e", "cds_plan=cds-plan")
    assert (applied.status, tenant.acl()) == (0, {"Guests": 1})
    assert (
        "The plan leaves a rule broken in north." in applied.summary,
        "Journal: cds-journal" in applied.summary,
    ) == (True, True)


def test_a_rule_with_a_typo_is_a_gap_in_a_strict_review(ansible, sandbox):
    tenants, baseline = fleet(sandbox, ["strict", "lenient"]), {"rules": [{**RULE, "never": ["Operaters"]}]}
    inventory = write_inventory(ansible, sandbox, tenants, baseline, strict=prefixed({"strict": True}))
    run = ansible.playbook(*inventory, "cds.access.review")
    review = json.loads((ansible.directory / "cds-report/review.json").read_text())
    assert (run.status, review["verdict"]) == (2, "incomplete")
    assert {it["host"]: "Operaters" in "".join(it["gaps"]) for it in review["tenants"]} == {
        "strict": True,
        "lenient": False,
    }


def test_a_rule_for_namespaces_out_of_scope_warns_except_where_changes_are_stored(ansible, sandbox, tenant):
    tenant.add_named("lab", {"Guests": 1})
    baseline = {**GUESTS_VIEW, "rules": [{**RULE, "namespaces": "lab"}]}
    inventory, warning = write_inventory(ansible, sandbox, {"north": tenant}, baseline), "matches no namespace"
    assert warning in ansible.playbook(*inventory, "cds.access.plan", "-e", "softwaremanagement_namespaces=prod").text
    assert warning not in ansible.playbook(*inventory, "cds.access.apply", "-e", "cds_plan=cds-plan").text
    assert tenant.acl() == {"Guests": 1}


def test_a_later_play_sees_that_a_tenant_with_a_breach_drifted_and_had_no_error(ansible, sandbox):
    tenants = fleet(sandbox, ["north", "south"])
    tenants["north"].grant("prod", "Operators", 7)
    keep = {"copy": {"content": "{{ hostvars.north.softwaremanagement_result | to_json }}", "dest": "result.json"}}
    afterwards = {"hosts": "south", "gather_facts": False, "vars": LOCAL, "tasks": [keep]}
    site = ansible.write("site.yml", [{"import_playbook": "cds.access.audit"}, afterwards])
    ansible.playbook(*write_inventory(ansible, sandbox, tenants, {"rules": [RULE]}), site)
    result = json.loads((ansible.directory / "result.json").read_text())
    assert (result["failed"], result["drifted"]) == (False, True)
