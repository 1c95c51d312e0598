"""Sentences of the history that must be true when they are read alone."""

import html
import re

import pytest

from ..sandbox import Fault
from ..sandbox.faults import LONG_LAG
from ..support import PUT_ACL
from ..support.incidents import rename_role
from ..support.nights import table


@pytest.fixture
def north(playbooks, clock):
    """It is audited on 1 November."""
    tenant = playbooks.tenant("north", {"Production": {"Guests": 7}})
    playbooks.baseline(viewers=["Tenant Viewer"])
    playbooks.run("audit")
    return tenant


def page_texts(playbooks, tag, **options):
    playbooks.run("history", **options)
    page = playbooks.read("cds-report/history.html").partition("<script")[0]
    found = re.findall(rf"<{tag}\b[^>]*>(.*?)</{tag}>", page, re.DOTALL)
    return [" ".join(html.unescape(re.sub("<.*?>", "", text)).split()) for text in found]


def audit_on_the_next_day(playbooks, clock):
    clock.wait(days=1)
    playbooks.run("audit")


@pytest.mark.parametrize(
    ("denied", "before", "after", "allow_says", "deny_says"),
    [
        ("Guests", 4, 4, "held A deny took delete away. Seen", "denied delete held"),
        ("Guests", 4, 0, "held A deny may have taken delete away. Seen", "perhaps denied delete uncertain"),
        (
            "Guests",
            2,
            6,
            "held A deny took write away. A deny may have taken delete away. Seen",
            "denied write; perhaps denied delete uncertain",
        ),
        ("Tenant Member", 4, 4, "held A deny took delete away. Seen", "denied delete held"),
        ("Operators", 4, 4, "held Seen", "denied delete held"),
    ],
)
def test_a_row_says_itself_what_a_deny_took_away(playbooks, clock, north, denied, before, after, allow_says, deny_says):
    for rights in (before, after):
        north.set_entry("Production", f"deny {denied}", rights)
        audit_on_the_next_day(playbooks, clock)
    rows = "\n".join(page_texts(playbooks, "tr", cds_at="2026-11-02T12:00:00Z"))
    assert f"Guests allowed read, write and delete {allow_says}" in rows
    assert f"{denied} {deny_says}" in rows
    assert not re.search("had at most|denied right wins", playbooks.read("cds-report/history.html"))


def test_a_deleted_role_has_its_last_name_and_a_renamed_one_all_its_names(playbooks, clock, north):
    rename_role(north, "Guests", "Shift A")
    audit_on_the_next_day(playbooks, clock)
    role_id = north.delete_role("Shift A")
    north.namespace("Production").name = "Works"
    playbooks.baseline(exclusive=True, admins=["Tenant Administrator", "Automation"])
    clock.wait(days=1)
    playbooks.run("enforce")
    assert table(playbooks, "history", "trustee", "trustee_id") == [("Shift A (deleted role)", role_id)]
    assert page_texts(playbooks, "li") == [
        "Shift A (deleted role) lost read, write and delete in Works: north "
        "The role has also been called Guests. The namespace has also been called Production."
    ]
    rows = page_texts(playbooks, "tr", cds_at="2026-11-01T12:00:00Z")
    assert any(re.match("Production of north Guests .* called Shift A. .* called Works.", row) for row in rows)


@pytest.mark.parametrize(("since", "until", "count"), [(1, 2, 1), (2, 3, 1), (4, 5, 0)])
def test_an_outside_change_is_perhaps_in_each_period_that_its_span_reaches(
    playbooks, clock, north, since, until, count
):
    north.set_entry("Production", "Guests", 1)
    clock.wait(days=2, hours=1)
    playbooks.run("enforce", softwaremanagement_viewers=[], softwaremanagement_editors=["Guests"])
    clock.wait(days=5)
    period = {"cds_since": f"2026-11-0{since}", "cds_until": f"2026-11-0{until}"}
    facts = playbooks.run("history", **period).facts
    assert (facts["runs"], facts["outside"], facts["maybe_outside"]) == (0, 0, count)
    assert table(playbooks, "history", "status", "found_later", **period) == [("outside", "true")] * count
    assert ["Perhaps in the period" in line for line in page_texts(playbooks, "li", **period)] == [True] * count
    assert table(playbooks, "history", "status", "found_later") == [("outside", ""), ("made", "")]


@pytest.mark.parametrize("has_landed", [True, False])
def test_a_write_is_unconfirmed_only_until_an_audit_finds_it_in_place(playbooks, sandbox, clock, north, has_landed):
    clock.wait(hours=1)
    sandbox.faults.append(Fault(PUT_ACL, answers=True, lag=100 * LONG_LAG))
    playbooks.run("enforce")
    assert table(playbooks, "history", "status") == [("unconfirmed",)]
    north.namespace("Production").stale_reads = 0
    north.set_entry("Production", "Tenant Viewer", int(has_landed))
    audit_on_the_next_day(playbooks, clock)
    ((status, confirmed_by),) = table(playbooks, "history", "status", "confirmed_by")
    assert (status, confirmed_by.startswith("audit_")) == (("made", True) if has_landed else ("unconfirmed", False))
    (line,) = page_texts(playbooks, "li")
    assert ("found it in place" in line, "may not have landed" in line) == (has_landed, not has_landed)
    assert table(playbooks, "gained", "status", cds_at="2026-11-01") == [("gained" if has_landed else "maybe_gained",)]


def test_two_days_and_two_seconds_are_not_three_days(playbooks, clock, north):
    clock.wait(hours=48, seconds=2)
    playbooks.run("audit")
    assert "unseen for at most 2 days and 1 hour (" in playbooks.run("history").text


def test_a_time_that_lies_ahead_is_not_headed_as_known(playbooks, north):
    future = {"cds_at": "2027-01-01"}
    assert (
        page_texts(playbooks, "h2", **future)[0] == "Who had what when last seen, since 2027-01-01 00:00 UTC lies ahead"
    )
    run = playbooks.run("history", **future)
    assert ("That time lies ahead" in run.text, "Gained" in run.text) == (True, False)
