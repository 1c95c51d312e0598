"""The journals and plans that runs leave, and what later runs make of them."""

import json
import os
import re

import pytest

from ..support import allow, prefixed
from ..support.journals import GRANT, WIDEN, Journals, step


@pytest.fixture
def north(playbooks):
    playbooks.baseline(viewers=["Guests"])
    return playbooks.tenant("north")


def test_a_journal_is_named_after_its_run_and_only_the_user_can_open_it(playbooks, north):
    run_id = playbooks.run("enforce").facts["run"]
    assert re.fullmatch(r"\d{8}T\d{6}\.\d{3}Z-enforce-[0-9a-f]{8}", run_id)
    path = playbooks.directory / f"cds-journal/{run_id}.jsonl"
    assert path.stat().st_mode & 0o777 == 0o600
    assert path.parent.stat().st_mode & 0o777 == 0o700


def test_the_journal_and_its_folder_are_on_the_disk_before_the_first_write(playbooks, north, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((os.fstat(file).st_ino, north.writes)))
    playbooks.run("enforce")
    (path,) = (playbooks.directory / "cds-journal").iterdir()
    assert synced == [(path.stat().st_ino, 0), (path.parent.stat().st_ino, 0)]


def test_a_run_that_changes_nothing_leaves_no_journal(playbooks, north):
    north.grant("Production", "Guests", 1)
    assert "run" not in playbooks.run("enforce").facts
    assert not (playbooks.directory / "cds-journal").exists()


def test_a_run_goes_on_without_its_default_journal_but_says_so(playbooks, north):
    playbooks.write("cds-journal", "A file, and no folder.")
    assert "This run is in no journal" in playbooks.run("enforce").text
    assert north.writes == 1


@pytest.mark.parametrize("folder", ["journals", "jour\0nals"])
def test_a_chosen_journal_that_cannot_be_written_stops_every_write(playbooks, north, folder):
    playbooks.write("journals", "A file, and no folder.")
    assert "cannot be written" in playbooks.run("enforce", cds_journal_dir=folder).text
    assert north.writes == 0


@pytest.mark.parametrize("folder", ["missing", "jour\0nals"])
@pytest.mark.parametrize(("playbook", "variables"), [("history", {}), ("undo", {"cds_run": "last"})])
def test_a_journal_folder_that_is_not_there_is_named(playbooks, north, folder, playbook, variables):
    run = playbooks.run(playbook, cds_journal_dir=folder, **variables)
    assert "cds_journal_dir" in (run.error or run.text)


@pytest.mark.parametrize(("version", "words"), [(2, "has the newer format 2"), (0, "is not a journal")])
def test_a_journal_in_another_format_is_not_guessed_at(playbooks, version, words):
    Journals(playbooks.directory).add("first", step(1, GRANT), format_version=version)
    assert words in playbooks.run("history", cds_journal_dir="journal").error


def test_a_journal_that_breaks_off_keeps_its_whole_lines(playbooks):
    path = Journals(playbooks.directory).add("first", step(1, GRANT), step(2, WIDEN, host="south"))
    path.write_text(f'{path.read_text()}{{"event": "writ')
    run = playbooks.run("history", cds_journal_dir="journal")
    assert "Changes made: 2," in run.lines[1]
    assert "breaks off" in run.error


def test_the_plan_counts_namespaces_changes_and_removals_apart(playbooks):
    playbooks.tenant("north", {"Production": {"Operators": 3}, "Lab": {}})
    user = playbooks.tenant("south", {"Production": {"Guests": 1}}).add_user("Ada Lund")
    playbooks.hosts["south"] |= prefixed({"entries": [{"user": user["Id"], "rights": "read"}]})
    playbooks.baseline(viewers=["Guests", "Operators"])
    assert playbooks.run("plan").stats["cds_plan"]["totals"] == {
        "tenants": 2,
        "tenants_to_change": 2,
        "tenants_failed": 0,
        "namespaces_to_change": 3,
        "changes": 6,
        "removals": 1,
    }


def test_two_hosts_of_one_tenant_may_plan_the_same_change(playbooks, north):
    playbooks.hosts["north_again"] = playbooks.hosts["north"].copy()
    assert playbooks.run("plan").facts["changes"] == 1


def test_two_hosts_that_lend_one_right_until_different_days_leave_no_plan(playbooks, north):
    playbooks.baseline(entries=[allow("Guests", "read", expires="{{ end }}")])
    playbooks.hosts["north"]["end"] = "2999-01-01"
    playbooks.hosts["north_again"] = playbooks.hosts["north"] | {"end": "2999-06-01"}
    run = playbooks.run("plan")
    assert 'The hosts "north" and "north_again" change the entry of "Guests" in "Production" in different' in run.error
    assert "There is no plan to apply" in playbooks.read("cds-plan/plan.md")


@pytest.mark.parametrize("rights", [[-1], [0], ["raed"], "read", [2**64]])
def test_a_plan_whose_rights_are_damaged_is_refused(playbooks, north, rights):
    plan = playbooks.run("plan").stats["cds_plan"]
    plan["tenants"][0]["changes"][0]["after"] = rights
    assert "its after is missing or has the wrong form" in playbooks.run("apply", cds_plan=plan).text
    assert north.writes == 0


def test_a_changes_end_is_that_of_the_rights_that_it_adds(playbooks, north):
    north.grant("Production", "Guests", 1)
    playbooks.baseline(
        entries=[allow("Guests", "read", expires="2999-01-01"), allow("Guests", "write", expires="2999-06-01")]
    )
    playbooks.run("plan")
    (change,) = json.loads(playbooks.read("cds-plan/plan.json"))["tenants"][0]["changes"]
    assert change["expires"] == "2999-06-01T00:00:00+00:00"
