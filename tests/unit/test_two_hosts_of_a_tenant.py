"""Two hosts that stand for one tenant double nothing in the reports."""

import json

import pytest

from ..support import allow, prefixed
from ..support.markdown import by_heading

RULE = {"name": "No deleting", "rights": "delete", "never": ["Guests"]}
LOAN = allow("Operators", "read, write", expires="2999-01-01")


@pytest.fixture(autouse=True, params=[("Lab", "Production"), ("*", "Lab"), ("*", "*")], ids=" and ".join)
def twins(playbooks, request):
    tenant = playbooks.tenant("north", {"Production": {"Guests": 7}, "Lab": {"Guests": 7}})
    tenant.add_user("Example Guest", "Guests")
    tenant.add_user("Example Operator", "Operators")
    tenant.add_role("Contractors")
    connection = playbooks.hosts["north"]
    for host, scope in zip(("north", "twin"), request.param, strict=True):
        playbooks.hosts[host] = connection | prefixed({"namespaces": scope})
    playbooks.baseline(rules=[RULE], blocked=["Contractors"], entries=[LOAN])


def test_the_plan_names_each_host_once_on_a_line_and_each_gain_once(playbooks):
    playbooks.run("plan")
    page = playbooks.read("cds-plan/plan.md")
    assert "- `north`, `twin`: `Guests may never have delete (rule: No deleting).`" in page
    assert "- `north`, `twin`: `Contractors` is blocked\n" in page
    gains = " ".join(by_heading(page)["Who gains"])
    assert [gains.count(name) for name in ("`Example Operator`", "`Lab`", "`Production`")] == [1, 1, 1]


def test_the_audit_lists_each_rule_breach_and_loan_once(playbooks):
    facts = playbooks.run("audit").facts
    report = json.loads(playbooks.read("cds-report/drift.json"))
    for tenant in report["tenants"]:
        assert sum("No deleting" in sentence for sentence in tenant["baseline"]) == 1
        assert len(set(tenant["baseline"])) == len(tenant["baseline"])
    for key in ("breaches", "loans"):
        assert sorted(item["namespace"]["name"] for item in report[key]) == ["Lab", "Production"]
    assert (facts["differences"], facts["loans"], report["totals"]["namespaces"]["total"]) == (4, 2, 2)


def test_the_review_counts_each_holder_namespace_and_breach_once(playbooks):
    facts = playbooks.run("review").facts
    breaches = json.loads(playbooks.read("cds-report/review.json"))["breaches"]
    assert (facts["identities"], facts["namespaces"]) == (2, 2)  # the guest and our client
    assert sorted(breach["namespace"]["name"] for breach in breaches) == ["Lab", "Production"]
