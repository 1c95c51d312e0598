"""What the audit, validate and adopt say of each exception."""

import json
import shutil
from datetime import date, timedelta

import pytest

from ..support import absent, allow, prefixed
from ..support.playbooks import GROUP_VARS

READS, WRITES = allow("Guests", "read"), allow("Guests", "read, write")


def exception(*entries, namespaces="*", **more):
    return {"namespaces": namespaces, "entries": list(entries), **more}


def in_days(count):
    return str(date.today() + timedelta(days=count))


@pytest.fixture
def north(playbooks):
    return playbooks.tenant("north", {"Production": {"Guests": 1}, "Lab": {"Guests": 1}})


@pytest.mark.parametrize(
    ("exceptions", "statuses"),
    [
        ([exception(WRITES)], ["in_force"]),
        ([exception(READS)], ["needless"]),
        ([exception(WRITES), exception(absent("Guests"))], ["overruled", "in_force"]),
        ([exception(WRITES), exception(READS)], ["overruled", "needless"]),
        ([exception(WRITES), exception(READS, namespaces="Lab")], ["in_force", "in_force"]),
        ([exception({**WRITES, "expires": "2001-01-01"})], ["ended"]),
        ([exception(READS), exception({**WRITES, "expires": "2999-01-01"})], ["needless", "in_force"]),
        ([exception({**READS, "expires": "2999-01-01"})], ["needless"]),
        ([exception(absent("Operators", access="deny"))], ["overruled"]),
    ],
)
def test_the_report_the_summary_and_validate_share_each_status(playbooks, north, exceptions, statuses):
    playbooks.baseline(viewers=["Guests"], blocked=["Operators"], exceptions=exceptions)
    runs = playbooks.run("audit"), playbooks.run("validate")
    assert [it["status"] for it in json.loads(playbooks.read("cds-report/drift.json"))["exceptions"]] == statuses
    for run in runs:
        assert f"Exceptions in force: {statuses.count('in_force')}" in run.lines
    assert ("Exceptions not in force" in playbooks.read("cds-report/drift.html")) == (set(statuses) != {"in_force"})


def test_advice_to_remove_an_exception_names_the_one_that_would_count_again(playbooks, north):
    playbooks.baseline(viewers=["Guests"], exceptions=[exception(WRITES), exception(READS)])
    overruled, needless = playbooks.run("audit").under("Exceptions not in force: 2")
    assert "overruled by softwaremanagement_exceptions[1] (inventory/" in overruled
    assert "together with softwaremanagement_exceptions[0]" in needless


@pytest.mark.parametrize(("days", "words"), [(16, None), (14, "is due"), (0, "is due"), (-2, "is overdue")])
def test_a_review_is_due_from_two_weeks_before_and_changes_no_right(playbooks, north, days, words):
    playbooks.baseline(strict=True, exceptions=[exception(READS, review_by=in_days(days))])
    audit, validate = playbooks.run("audit"), playbooks.run("validate")
    assert audit.facts["verdict"] == "in_line"
    assert validate.facts["warnings"] == bool(words)
    assert (words in audit.under("Due: 1")[0]) if words else "Due" not in audit.text


def test_a_loan_gets_notice_before_its_end_and_a_blank_review_by_is_an_error(playbooks, north):
    playbooks.baseline(entries=[{**WRITES, "expires": in_days(3)}])
    assert "is due to end on" in playbooks.run("audit").under("Due: 1")[0]
    playbooks.baseline(exceptions=[exception(READS, review_by=None)])
    assert "review_by must be a date" in playbooks.run("validate").under("Errors: 1")[0]


def move_adopted(playbooks, folder="cds-adopt"):
    return [shutil.move(path, playbooks.directory / GROUP_VARS) for path in playbooks.directory.glob(f"{folder}/*.yml")]


def test_adopt_piles_nothing_on_a_persons_exception_and_names_its_line(playbooks, north):
    playbooks.baseline(strict=True, viewers=["Operators"], exceptions=[exception(absent("Guests"), namespaces="Lab")])
    (line,) = playbooks.run("adopt").under("Due, and not accepted: 1")
    assert f"edit softwaremanagement_exceptions[0] ({GROUP_VARS}/baseline.yml:6)" in line
    move_adopted(playbooks)
    assert playbooks.run("audit").under("Drifted") == ["Guests has read that it should not, in Lab: north"]


def test_the_page_says_which_adopted_exception_a_new_one_replaces(playbooks, north):
    playbooks.baseline(viewers=["Guests"], exceptions__adopted_001=[exception(WRITES, namespaces="Lab")])
    playbooks.run("adopt")
    assert "- No. 0 replaces `softwaremanagement_exceptions__adopted_001[0] (" in playbooks.read("cds-adopt/adopt.md")


def test_two_tickets_that_each_accept_one_tenants_drift_can_both_be_merged(playbooks, north):
    playbooks.tenant("south", {"Production": {"Guests": 7}})
    playbooks.baseline(strict=True, editors=["Guests"])
    for host in ("north", "south"):
        playbooks.run("adopt", limit=host, cds_adopt_dir=host)
    assert len({*move_adopted(playbooks, "north"), *move_adopted(playbooks, "south")}) == 2
    assert playbooks.run("validate").facts["doubts"] == 0
    assert playbooks.run("audit").facts["unchanged"] == 2


def test_adopt_for_one_of_two_hosts_of_a_tenant_passes_or_says_why_not(playbooks, north):
    playbooks.baseline(strict=True, editors=["Guests"])
    playbooks.hosts["twin"] = dict(playbooks.hosts["north"])
    assert 'The host "twin" also covers "Lab"' in playbooks.run("adopt", limit="north").error
    playbooks.hosts["north"] |= prefixed({"namespaces": "Lab"})
    playbooks.hosts["twin"] |= prefixed({"exclude_namespaces": "Lab"})
    assert playbooks.run("adopt", limit="north").error is None
    move_adopted(playbooks)
    assert playbooks.run("validate").error is None
    assert playbooks.run("audit").failed_hosts == ["twin"]
