"""What no audit saw is never taken for "nobody", and a day is more than its start."""

import csv
import gzip
import json
import re
import shutil
import subprocess

import pytest

from ..sandbox import Fault
from ..sandbox.faults import ALWAYS
from ..support import change, manual
from ..support.journals import RELEASED, Journals, step
from ..support.nights import table

UNLISTED = 'No longer listed since the last audit, and so not checked: "Lab".'


@pytest.fixture
def north(playbooks, clock):
    playbooks.baseline(viewers=["Guests"])
    return playbooks.tenant("north", {"Production": {"Guests": 1}, "Lab": {"Guests": 1}})


@pytest.fixture
def nights(playbooks, clock):
    def run_audits(count, **options):
        for _night in range(count):
            run = playbooks.run("audit", **options)
            clock.wait(hours=23, minutes=59)
        return run

    return run_audits


def refuse_lab(sandbox, north):
    sandbox.faults.append(Fault(f"{north.namespace('Lab').id}/accesscontrol", 403, times=ALWAYS))


def unknown(playbooks, **options):
    rows = table(playbooks, "held", "host", "namespace", "status", cds_at="2026-11-02T12:00:00Z", **options)
    return [(host, namespace) for host, namespace, status in rows if status == "unknown"]


def unlist(tenant, name):
    tenant.namespace(name).is_listed = False


def test_a_namespace_that_every_audit_was_refused_is_unknown(playbooks, sandbox, north, nights):
    refuse_lab(sandbox, north)
    nights(3)
    assert unknown(playbooks) == [("north", "Lab")]
    text = playbooks.run("history", cds_at="2026-11-02").text
    assert "1 unknown" in text
    assert "1.3.0" not in text
    assert "Audits: 3, of which 3 found nothing new and 3 could not read everything." in text


def test_a_namespace_that_is_not_active_or_out_of_scope_is_unknown_and_a_deleted_one_is_not(playbooks, north, nights):
    north.add_named("Paused", state="Deactivated")
    north.add_named("Gone", state="Deleted")
    nights(3, softwaremanagement_exclude_namespaces="Lab")
    assert unknown(playbooks) == [("north", "Lab"), ("north", "Paused")]
    assert "Lab of north" not in playbooks.run("history").text  # Nobody meant to see it.


@pytest.mark.parametrize(
    "fault", [{"cds_client_secret": "wrong-secret"}, {"cds_client_secret": "{{ undefined }}"}, {"cds_tenant_id": ""}]
)
def test_a_tenant_that_no_audit_reached_is_unknown_until_one_does(playbooks, north, nights, fault):
    playbooks.tenant("south", {"Line": {"Guests": 1}})
    working = playbooks.hosts["south"]
    playbooks.hosts["south"] = working | fault
    nights(3)
    assert unknown(playbooks) == unknown(playbooks, limit="south") == [("south", "*")]
    assert unknown(playbooks, limit="north") == []
    assert (
        "3 days (every namespace of south, from 2026-11-01 00:00 UTC, and still unseen)"
        in playbooks.run("history").text
    )
    playbooks.hosts["south"] = working
    nights(1)
    assert unknown(playbooks) == [("south", "Line")]
    assert "at most 3 days (Line of south, from 2026-11-01 00:00 UTC)." in playbooks.run("history").text


def test_an_audit_that_read_nothing_is_on_record_as_no_sighting(playbooks, north, nights):
    nights(1, cds_client_secret="wrong-secret")
    (path,) = playbooks.directory.glob("cds-journal/audit_*")
    record = json.loads(gzip.decompress(path.read_bytes()))
    # Release 1.3.0 opens version 1 only, and takes each of the tenants for one that was seen.
    assert (record["format_version"], record["tenants"]) == (1, [])
    assert [(item["tenant_id"], item["whole_tenant"]) for item in record["unread"]] == [(north.id, True)]
    assert "of which 0 found nothing new and 1 could not read everything" in playbooks.run("history").text


def test_a_record_of_release_1_3_opens_and_is_not_taken_for_complete(playbooks):
    (record,) = RELEASED.parent.glob("journal-1.3/audit_*")
    (playbooks.directory / "cds-journal").mkdir()
    shutil.copy(record, playbooks.directory / "cds-journal")
    assert set(table(playbooks, "held", "status", cds_at="2999-01-01")) == {("last_seen",)}
    text = playbooks.run("history").text
    assert "Audits: 1, of which 1 found nothing new. The last" in text
    assert "did not record what they could not read" in text
    assert "1.3.0" not in playbooks.run("history", cds_since="2999-01-01").text


def test_the_longest_time_unseen_is_that_of_a_namespace(playbooks, sandbox, north, nights):
    nights(1)
    refuse_lab(sandbox, north)
    nights(4)
    assert (
        "at most 5 days (Lab of north, from 2026-11-01 00:00 UTC, and still unseen)." in playbooks.run("history").text
    )
    sandbox.faults.clear()
    nights(3)
    closed = "at most 5 days (Lab of north, from 2026-11-01 00:00 UTC)."
    assert closed in playbooks.run("history").text
    assert closed in playbooks.run("history", cds_since="2026-11-03", cds_until="2026-11-04").text
    assert "at most 24 hours" in playbooks.run("history", cds_since="2026-11-07").text


def test_a_namespace_that_is_gone_does_not_hide_another_long_time(playbooks, sandbox, north, nights):
    nights(1)
    unlist(north, "Production")
    nights(2)
    refuse_lab(sandbox, north)
    nights(2)
    text = playbooks.run("history").text
    assert "at most 5 days (Production of north" in text
    assert "Others went unseen for up to 3 days (Lab of north, from 2026-11-02 23:58 UTC, and still unseen)." in text


def test_a_period_between_two_audits_has_none(playbooks, clock, north, nights):
    nights(1)
    clock.wait(days=9)
    nights(1)
    text = playbooks.run("history", cds_since="2026-11-03", cds_until="2026-11-05").text
    assert "Audits: none in this period." in text
    assert "No audit is on record" not in text
    assert "unseen for at most 10 days" in text


def gained(playbooks, day, **options):
    return table(playbooks, "gained", "trustee", "access", "rights", "status", cds_at=f"2026-11-{day:02}", **options)


def test_a_right_that_came_and_went_during_the_day_is_named(playbooks, clock, north, nights):
    nights(1)
    clock.wait(hours=9)
    playbooks.run("enforce", softwaremanagement_maintainers="Operators", softwaremanagement_namespaces="Lab")
    playbooks.run("undo", cds_run="last")
    nights(2)
    assert ("Operators",) not in table(playbooks, "held", "trustee", cds_at="2026-11-02")
    expected = [("Operators", "allow", "read, write, delete", "gained")]
    assert gained(playbooks, 2) == gained(playbooks, 2, cds_since="2026-11-03") == expected
    assert gained(playbooks, 1) == gained(playbooks, 3) == []
    run = playbooks.run("history", cds_at="2026-11-02")
    assert "On 2026-11-02 00:00 UTC, the start of that day:" in run.text
    assert run.under("Gained during that day, or may have been: 1") == [
        "Operators got read, write and delete in Lab of north. By enforce on 2026-11-02 08:59 UTC."
    ]
    assert "More may have been gained" not in run.text
    assert "no audit after that day has read 2 namespaces" in playbooks.run("history", cds_at="2026-11-03").text


def test_a_time_of_day_is_only_that_moment(playbooks, north, nights):
    nights(2)
    playbooks.run("history", cds_at="2026-11-01")
    assert "that day" not in playbooks.run("history", cds_at="2026-11-01T09:00:00Z").text
    assert not (playbooks.directory / "cds-report/gained.csv").exists()


def test_an_outside_gain_is_certain_only_between_two_looks_of_one_day(playbooks, clock, north):
    north.set_entry("Lab", "deny Operators", 4)
    clock.wait(hours=2)
    playbooks.run("audit")
    north.set_entry("Lab", "deny Operators", 0)
    clock.wait(hours=2)
    playbooks.run("audit")
    north.set_entry("Lab", "Guests", 5)
    clock.wait(days=2)
    playbooks.run("audit")
    maybe = ("Guests", "allow", "delete", "maybe_gained")
    assert gained(playbooks, 1) == [("Operators", "deny", "delete", "lifted"), maybe]
    assert gained(playbooks, 2) == gained(playbooks, 3) == [maybe]
    assert gained(playbooks, 4) == []


def test_an_unconfirmed_write_may_have_landed_after_midnight(playbooks):
    late = step(1, change("Operators", None, "delete"), at="2026-11-01T23:59:00+00:00", unconfirmed=True)
    journals = Journals(playbooks.directory)
    journals.add("run", late)
    days = [gained(playbooks, day, cds_journal_dir=str(journals.folder)) for day in (1, 2, 3)]
    maybe = [("Operators", "allow", "delete", "maybe_gained")]
    assert days == [maybe, maybe, []]


def test_a_namespace_that_is_no_longer_listed_is_a_warning_once(playbooks, north, nights):
    nights(1)
    unlist(north, "Lab")
    run = nights(1)
    assert (run.facts["verdict"], run.failed_hosts) == ("in_line", [])
    assert f"Warning: north: {UNLISTED}" in run.text
    assert playbooks.read("cds-report/drift.md").startswith("# In line")
    assert UNLISTED in playbooks.read("cds-report/drift.md")
    assert UNLISTED in json.loads(playbooks.read("cds-report/drift.json"))["tenants"][0]["warnings"][0]
    assert "No longer listed" not in nights(1).text


@pytest.mark.parametrize(
    "between",
    [{"limit": "south"}, {"cds_client_secret": "wrong-secret"}, {"softwaremanagement_namespaces": "Production"}],
)
def test_an_audit_that_saw_less_does_not_swallow_the_warning(playbooks, north, nights, between):
    playbooks.tenant("south")
    nights(1)
    nights(1, **between)
    unlist(north, "Lab")
    playbooks.hosts["nord"] = playbooks.hosts.pop("north")
    playbooks.write("cds-journal/audit_29990101T000000.000Z_00000000.json.gz", "damaged")
    assert f"Warning: nord: {UNLISTED}" in nights(1).text


def test_a_namespace_that_was_renamed_or_excluded_is_no_warning(playbooks, north, nights):
    nights(1)
    north.namespace("Production").name = "Line 1"
    assert "No longer listed" not in nights(1, softwaremanagement_exclude_namespaces="Lab").text
    unlist(north, "Lab")
    assert "No longer listed" not in nights(1, softwaremanagement_exclude_namespaces="Lab").text


def test_the_recipe_answers_for_the_whole_day(playbooks, clock, north, nights):
    playbooks.tenant("south", cds_client_secret="wrong-secret")
    nights(1)
    clock.wait(hours=9)
    playbooks.run("enforce", softwaremanagement_maintainers="Operators")
    nights(1)
    playbooks.run("history", cds_at="2026-11-02")
    command = re.search(r"^grep .*", manual.sections("docs/recipes.md")["Find who had access on a day"], re.MULTILINE)[
        0
    ]
    output = subprocess.check_output(["sh", "-c", command], cwd=playbooks.directory, encoding="utf-8")
    assert {(row[2], row[4], row[9]) for row in csv.reader(output.splitlines())} == {
        ("Production", "Tenant Administrator", "held"),
        ("Production", "Automation", "held"),
        ("Production", "Operators", "gained"),
        ("*", "", "unknown"),
    }
