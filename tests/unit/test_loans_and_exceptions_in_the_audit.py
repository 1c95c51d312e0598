"""The audit lists what the baseline lends and allows, and says where that is not held or was not checked."""

import json
from datetime import date, timedelta

import pytest

from ..support import allow, deny, prefixed
from ..support.incidents import block, outage
from ..support.markdown import by_heading

LATE, SOON = (str(date.today() + timedelta(days=days)) for days in (-3, 2))
EXCEPTIONS = [
    {"namespaces": "Lab", "entries": [allow("Guests", "read, write", expires=SOON)]},
    {"namespaces": "Lab", "entries": [allow("Operators", "read")], "review_by": LATE, "reason": "Trial"},
]


@pytest.fixture
def north(playbooks):
    playbooks.baseline(viewers=["Tenant Viewer"], exceptions=EXCEPTIONS)
    return playbooks.tenant("north", {"Lab": {"Guests": 3, "Operators": 1}, "Production": {}})


def audit(playbooks):
    run = playbooks.run("audit")
    return run, json.loads(playbooks.read("cds-report/drift.json")), by_heading(playbooks.read("cds-report/drift.md"))


@pytest.mark.parametrize("fault", ["tenant", "namespace", "sign-in", "settings", "missing role", "suspended"])
def test_what_is_due_is_listed_as_not_checked_however_the_tenant_fails(playbooks, sandbox, north, fault):
    if fault == "sign-in":
        north.secret = "another"
    elif fault == "settings":
        del playbooks.hosts["north"]["cds_client_id"]
    elif fault == "missing role":
        playbooks.hosts["north"]["softwaremanagement_editors"] = ["Nobody"]
    elif fault == "suspended":
        north.namespace("Lab").state = 4
    with outage(sandbox, {"tenant": north.id, "namespace": north.namespace("Lab").id}.get(fault, "nothing")):
        run, report, page = audit(playbooks)
    assert [(loan["trustee"], loan["namespace"]["name"], loan["status"]) for loan in report["loans"]] == [
        ("Guests", "Lab", "not_checked")
    ]
    assert [(item["hosts"], item["checked"]) for item in report["exceptions"]] == [(["north"], False)] * 2
    assert page["Running loans"][0].startswith(f"- **Not checked.** Until {SOON}")
    assert page["Exceptions not checked"][0].startswith(f"- **Review overdue: {LATE}.** `Operators is allowed read`")
    assert len(run.under("Due: 2")) == 2
    html = playbooks.read("cds-report/drift.html")
    assert ("1 exception is due for review" in html, html.count('"remark">Not checked')) == (True, 3)


def test_an_exception_in_force_elsewhere_is_not_said_to_be_so_in_a_tenant_that_failed(playbooks, sandbox, north):
    south = playbooks.tenant("south", {"Lab": {}})
    with outage(sandbox, south.id):
        run, report, _page = audit(playbooks)
    statuses = {(*item["hosts"], item["status"], item["checked"]) for item in report["exceptions"]}
    assert statuses == {("north", "in_force", True), ("south", "unknown", False)}
    assert "Exceptions in force: 2" in run.lines
    assert [loan["namespace"]["id"] for loan in report["loans"]] == [north.namespace("Lab").id, None]


@pytest.mark.parametrize(
    ("acl", "remark"),
    [
        ({}, ""),
        ({"Guests": 0}, "Not held: read and write (not granted)."),
        ({"Guests": 1, "deny Guests": 1}, "Not held: write (not granted); read (denied)."),
        ({"deny Tenant Member": 2}, "Not held: write (denied)."),
        (None, "Not held: read and write (blocked)."),
    ],
)
def test_a_loan_is_called_lent_and_says_where_it_is_not_held(playbooks, north, acl, remark):
    if acl is None:
        block(playbooks)
    for entry, rights in (acl or {}).items():
        north.set_entry("Lab", entry, rights)
    run, report, page = audit(playbooks)
    ((loan,), (line,)) = report["loans"], page["Running loans"]
    assert (loan["status"], loan["description"]) == ("not_held" if remark else "held", remark)
    assert report["exceptions"][0]["remarks"] == ([f"Guests in Lab of north. {remark}"] if remark else [])
    assert ("`Guests` is lent **read and write**" in line, remark in line) == (True, True)
    assert run.under("Running loans")[0].endswith(remark)
    assert (
        " has "
        not in playbooks.read("cds-report/drift.html").partition("Running loans")[2].partition("The baseline<")[0]
    )


def test_a_lent_deny_that_is_missing_is_not_called_denied(playbooks, north):
    playbooks.baseline(entries=[deny("Guests", "write", expires=SOON)])
    north.set_entry("Lab", "deny Guests", 2)
    assert audit(playbooks)[2]["Running loans"] == [
        "- **Not denied now: write.** "
        f"Until {SOON} 00:00 UTC, `Guests` is to be denied **write** in `Production` of `north`",
        f"- Until {SOON} 00:00 UTC, `Guests` is to be denied **write** in `Lab` of `north`",
    ]


def test_the_plan_says_what_will_not_be_held_once_it_is_applied(playbooks, north):
    north.set_entry("Lab", "Guests", 0)
    playbooks.run("plan")
    assert "Not held" not in playbooks.read("cds-plan/plan.md")
    block(playbooks)
    playbooks.run("plan")
    assert "**Not held: read and write (blocked).** Until" in playbooks.read("cds-plan/plan.md")


def test_a_block_comes_first_also_for_a_tenant_that_is_down(playbooks, sandbox, north):
    block(playbooks)
    with outage(sandbox, north.id):
        page = audit(playbooks)[2]
    assert list(page)[1] == "Blocks that stand"
    assert page["Blocks that stand"][0].startswith("- `north`: `Guests` is blocked since")


@pytest.mark.parametrize(
    ("scope", "shown"),
    [({"namespaces": ["Production"]}, "Production"), ({"exclude_namespaces": "Lab"}, "* except Lab")],
)
def test_a_tenant_that_is_down_is_not_said_to_lend_or_block_outside_the_scope(playbooks, sandbox, north, scope, shown):
    playbooks.baseline(**scope, entries=[allow("Operators", "read", expires=SOON)], exceptions=EXCEPTIONS)
    block(playbooks, **prefixed(scope))
    with outage(sandbox, north.id):
        _run, report, page = audit(playbooks)
    assert ([loan["namespace"]["name"] for loan in report["loans"]], report["exceptions"]) == ([shown], [])
    assert f"`Guests` is blocked in `{shown}` since" in page["Blocks that stand"][0]


def test_an_overruled_exception_asks_for_nothing_that_could_be_missing(playbooks, north):
    overruled = {"namespaces": "Lab", "entries": [allow("Operators", "read, write")]}
    playbooks.baseline(exceptions=[overruled, EXCEPTIONS[1]])
    assert [item["remarks"] for item in audit(playbooks)[1]["exceptions"]] == [[], []]
