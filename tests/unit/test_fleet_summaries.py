"""What the playbooks say at the end of a run."""

import pytest

from ..sandbox import Fault
from ..sandbox.faults import ALWAYS
from ..support import GET_ACL, PUT_ACL, absent, allow, deny

ASTRAY = {"Production": {"Operators": 7, "deny Tenant Viewer": 2}}
ENTRIES = [
    allow("Operators", "read"),
    allow("Guests", "read"),
    deny("Guests", "delete"),
    absent("Tenant Viewer", access="deny"),
]
TO_BE_MADE = [
    "Guests is denied delete",
    "Operators loses write and delete",
    "Guests gets read",
    "Tenant Viewer is no longer denied write",
]
MADE = [
    "Guests is now denied delete",
    "Operators lost write and delete",
    "Guests got read",
    "Tenant Viewer is no longer denied write",
]
DRIFT = [
    "Guests should be denied delete",
    "Operators has write and delete that it should not",
    "Guests lacks read",
    "Tenant Viewer should not be denied write",
]


def plants(playbooks, *acls):
    """A host for each ACL of Production, from plant01 on."""
    return [playbooks.tenant(f"plant{number:02}", {"Production": acl}) for number, acl in enumerate(acls, 1)]


@pytest.mark.parametrize(
    ("playbook", "check", "title", "sentences", "verdict"),
    [
        ("plan", False, "To change", TO_BE_MADE, "drifted"),
        ("enforce", True, "Would change", TO_BE_MADE, "drifted"),
        ("enforce", False, "Changed", MADE, "in_line"),
        ("audit", False, "Drifted", DRIFT, "drifted"),
    ],
)
def test_each_kind_of_change_has_its_own_words_and_losses_come_first(
    playbooks, playbook, check, title, sentences, verdict
):
    north = playbooks.tenant("north", ASTRAY)
    playbooks.baseline(entries=ENTRIES)
    run = playbooks.run(playbook, check=check)
    assert run.under(f"{title}: 1 of 1") == [f"{sentence}, in Production: north" for sentence in sentences]
    assert run.facts["verdict"] == verdict
    assert north.writes == (title == "Changed")


def test_a_fleet_in_line_is_said_to_be(playbooks):
    plants(playbooks, {"Guests": 1}, {"Guests": 1})
    playbooks.baseline(viewers=["Guests"])
    run = playbooks.run("audit")
    assert run.lines[:3] == ["In line: 2 (plant01, plant02)", "Drifted: 0", "Failed: 0"]
    assert run.facts["verdict"] == "in_line"
    assert run.failed_hosts == []


def test_every_tenant_is_counted_under_what_happened_to_it(playbooks):
    playbooks.tenant("north", {"Production": {"Guests": 1}})
    playbooks.tenant("south")
    playbooks.tenant("east", {"Production": {"Guests": 1}}, softwaremanagement_exclude_namespaces=["Lab"])
    playbooks.tenant("west", softwaremanagement_editors=["Fitters"])
    playbooks.baseline(viewers=["Guests"])
    run = playbooks.run("enforce")
    assert run.lines[0] == "In line: 1 (north)"
    assert run.under("Changed: 1 of 4") == ["Guests got read, in Production: south"]
    assert run.under("In doubt: 1")[0].startswith('east: softwaremanagement_exclude_namespaces: "Lab" matches no')
    assert run.under("Failed: 1 of 4")[0].startswith("west: softwaremanagement_editors[0]: this tenant has no role")
    counts = {"tenants": 4, "unchanged": 1, "changed": 1, "in_doubt": 1, "unconfirmed": 0, "failed": 1}
    assert counts.items() <= run.facts.items()
    assert run.facts["verdict"] == "error"


@pytest.mark.parametrize(
    ("drifted", "in_line", "hosts"),
    [
        (3, 0, "plant01, plant02, plant03"),
        (4, 0, "every tenant"),
        (4, 3, "every tenant but plant05, plant06, plant07"),
        (4, 4, "plant01, plant02, plant03, plant04"),
    ],
)
def test_more_than_three_tenants_are_named_by_the_few_that_are_left(playbooks, drifted, in_line, hosts):
    plants(playbooks, *[{}] * drifted, *[{"Guests": 1}] * in_line)
    playbooks.baseline(viewers=["Guests"])
    assert playbooks.run("enforce", check=True).under("Would change") == [f"Guests gets read, in Production: {hosts}"]


def test_the_change_of_most_tenants_comes_first(playbooks):
    plants(playbooks, {}, {"Guests": 1})
    playbooks.baseline(viewers=["Guests", "Operators"])
    assert playbooks.run("enforce", check=True).under("Would change") == [
        "Operators gets read, in Production: plant01, plant02",
        "Guests gets read, in Production: plant01",
    ]


def test_one_change_under_many_names_is_counted_instead_of_listed(playbooks):
    for site in ("North", "South", "East"):
        playbooks.tenant(site.lower(), {f"Plant {site}": {}, f"Quay {site}": {}})
    playbooks.baseline(viewers=["Guests"])
    assert len(playbooks.run("enforce", check=True).under("Would change")) == 3
    playbooks.tenant("west", {"Plant West": {}, "Yard": {}})
    playbooks.tenant("mine", {"Yard": {}})
    assert playbooks.run("enforce", check=True).under("Would change") == [
        "Guests gets read, in 9 namespaces such as Plant North: every tenant"
    ]


@pytest.mark.parametrize(
    ("roles", "last"),
    [
        (10, "Shift 09 gets read, in Production: north"),
        (11, "and 1 more in the output of --diff"),
        (23, "and 13 more in the output of --diff"),
    ],
)
def test_a_long_list_of_changes_is_cut_after_ten(playbooks, roles, last):
    north, names = playbooks.tenant("north"), [f"Shift {number:02}" for number in range(roles)]
    for name in names:
        north.add_role(name)
    playbooks.baseline(viewers=names)
    lines = playbooks.run("enforce", check=True).under("Would change")
    assert lines[9:][-1] == last
    assert len(lines) == min(roles, 11)


def test_a_broken_rule_comes_before_all_drift(playbooks):
    playbooks.tenant("north", {"Production": {"Operators": 7, "Guests": 3}})
    playbooks.tenant("south", {"Production": {"Guests": 3}})
    playbooks.baseline(viewers=["Guests"], rules=[{"name": "No deleting", "rights": "delete", "never": ["Operators"]}])
    first, second = playbooks.run("audit").under("Drifted")
    assert first.startswith('"Operators" breaks the rule "No deleting": it has delete')
    assert second.startswith("Guests has write")


def test_a_loan_is_said_with_its_end_whether_it_begins_or_is_taken_back(playbooks):
    playbooks.tenant("north", {"Production": {"Operators": 1}})
    playbooks.baseline(
        entries=[allow("Guests", "read", expires="2999-03-01"), allow("Operators", "read", expires="2020-03-01")]
    )
    assert playbooks.run("enforce").under("Changed") == [
        "Operators lost read since its loan ended on 2020-03-01 00:00 UTC, in Production: north",
        "Guests got read until 2999-03-01 00:00 UTC, in Production: north",
    ]


def test_a_write_that_no_read_has_shown_is_marked(playbooks, sandbox):
    playbooks.tenant("north")
    playbooks.baseline(viewers=["Guests"])
    sandbox.faults.append(Fault(GET_ACL, 503, skip=2, times=ALWAYS))
    run = playbooks.run("enforce")
    assert run.under("Changed") == ["Guests got read, in Production (unconfirmed): north"]
    assert run.facts["unconfirmed"] == 1


def test_a_refused_write_counts_as_failed_and_not_as_changed(playbooks, sandbox):
    playbooks.tenant("north")
    playbooks.baseline(viewers=["Guests"])
    sandbox.faults.append(Fault(PUT_ACL, status=400))
    run = playbooks.run("enforce")
    assert "Changed: 0" in run.lines
    assert "400" in run.under("Failed: 1 of 1")[0]
    assert "Namespaces checked:" not in run.lines


def test_missing_optional_roles_are_counted_by_tenant(playbooks):
    first, _second = plants(playbooks, {}, {})
    first.add_role("Auditors")
    playbooks.baseline(viewers=["Guests", "Auditors", "Fitters"], optional_roles=["Auditors", "Fitters"])
    assert "Optional roles that are missing: Fitters in 2 tenants, Auditors in 1 tenant" in playbooks.run("audit").lines


def test_the_summary_names_what_was_not_checked_and_puts_the_uncovered_first(playbooks):
    playbooks.tenant("north")
    south = playbooks.tenant(
        "south", {"Production": {}, "Lab": {}, "Sandbox": {}}, softwaremanagement_exclude_namespaces="Sandbox"
    )
    south.add_named("Archive", state=4)
    playbooks.baseline(overrides=[{"namespaces": "Production", "entries": [allow("Guests", "read")]}])
    assert playbooks.run("audit").under("Namespaces checked:") == [
        "south: Production; not covered: Lab; not Active: Archive; out of scope: Sandbox",
        "north: Production",
    ]


def test_an_export_names_the_file_of_each_tenant(playbooks):
    playbooks.tenant("north")
    run = playbooks.run("export")
    assert run.under("Exported: 1 of 1") == [f"north: {playbooks.directory / 'cds-export/north.yml'}"]


def test_a_report_that_cannot_be_written_fails_the_run_but_the_summary_is_shown(playbooks):
    playbooks.tenant("north")
    playbooks.baseline(viewers=["Guests"])
    playbooks.write("reports", "A file, and no folder.")
    run = playbooks.run("audit", cds_report_dir="reports")
    assert "cds_report_dir" in run.error
    assert "Drifted: 1 of 1" in run.lines
