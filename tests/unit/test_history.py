"""What the history makes of journals."""

import json
import os
import shutil
from dataclasses import replace

import pytest
from ansible_collections.cds.access.plugins.module_utils._formats import journal
from ansible_collections.cds.access.plugins.plugin_utils._runner.who import ci_identity

from ..support import allow, change
from ..support.journals import GRANT, NARROW, RELEASED, REVOKE, TENANT, WIDEN, Journals, step
from ..support.steps import Steps


@pytest.fixture
def journals(tmp_path):
    return Journals(tmp_path)


class UndoingSteps(Steps):
    """An undo's journal names the run before it."""

    def _begin(self, playbook):
        undoes = self.journal.header.run if playbook == "undo" else None
        self.journal = journal.Journal(self._folder, replace(journal.Header.begin(playbook), undoes=undoes))
        return self.journal


def test_real_runs_with_a_colleagues_edit_an_undo_that_spares_it_and_an_undo_of_that(sandbox, tenant, journals):
    steps, runs = UndoingSteps(sandbox, tenant, journals.folder), []
    tenant.grant("prod", "Tenant Viewer", 1)
    steps.enforce([allow("Operators", "read"), allow("Guests", "read")])
    tenant.set_entry("prod", "Guests", 7)
    for run in (steps.undo, steps.undo, lambda: steps.enforce([allow("Guests", "read")])):
        run()
        runs.append(steps.journal.header.run)
    rows = journals.rows("trustee", "before", "after", "status", "undone_by")
    assert sorted(rows[:2]) == [("Guests", "", "read", "made", ""), ("Operators", "", "read", "made", "")]
    assert '<a href="#run-1">Put back by the undo of ' in journals.page.read_text("utf-8")
    assert rows[2:] == [
        ("Operators", "read", "", "made", runs[1]),
        ("Operators", "", "read", "made", ""),
        ("Guests", "read", "read, write, delete", "outside", ""),
        ("Guests", "read, write, delete", "read", "made", ""),
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_released_journal_is_shown_whole_however_it_was_saved(journals, encoding):
    header, *steps = lines = list(map(json.loads, RELEASED.read_text().splitlines()))
    text = "".join(f"{json.dumps(line, ensure_ascii=False)}\n" for line in lines)
    (journals.folder / "CHG-1042.txt").write_text(text, encoding, newline="\r\n")
    made = [
        (it["host"], own["namespace"]["name"], own["trustee"]["name"], ", ".join(own["after"]))
        for it in steps
        for own in it["changes"]
        if it["event"] == "written"
    ]
    assert sorted(journals.rows("host", "namespace", "trustee", "after")) == sorted(made) != []
    assert {*journals.rows("who", "reason", "plan_digest")} == {("ansible", "CHG-1042", header["plan_digest"])}
    assert [path.stat().st_mode & 0o777 for path in journals.page.parent.iterdir()] == [0o600] * 2


def test_the_period_cuts_through_a_run_and_still_knows_what_came_before_and_after(journals):
    journals.add("early", step(1, GRANT))
    lab, test = (change("Guests", None, "read", name) for name in ("lab", "test"))
    journals.add("long", step(2, lab), step(3, NARROW), step(5, test), reason="CHG-1", plan_digest="ab")
    journals.add("late", step(9, WIDEN), undoes="long")
    assert journals.rows("run", "who", "reason", "plan_digest", "after", "status", "undone_by", since=3, until=5) == [
        ("long", "", "", "", "write", "outside", ""),
        ("long", "ops", "CHG-1", "ab", "read", "made", "late"),
    ]
    assert "2 changes before or after the period" in journals.page.read_text()
    assert (journals.rows(since=10), "No run in this period" in journals.page.read_text()) == ([], True)


def test_overlapping_runs_count_in_the_order_of_their_writes(journals):
    # The line that ends a write is added after the lock is released, so another run's write may come before it.
    journals.add("slow", step(3, WIDEN, event="writing"), step(6, WIDEN), started_at="2026-03-01T00:00:00+00:00")
    journals.add("quick", step(2, GRANT))
    journals.add("b", step(4, NARROW, at="2026-03-04T00:00:00.100+00:00"), started_at="2026-03-04T00:00:00Z")
    journals.add("a", step(4, REVOKE, at="2026-03-04T00:00:00.900+00:00"), started_at="2026-03-04T00:00:00Z")
    assert journals.rows("run", "status") == [(run, "made") for run in ("quick", "slow", "b", "a")]


@pytest.mark.parametrize("end", [{"event": "writing"}, {"unconfirmed": True}], ids=["killed", "unconfirmed"])
@pytest.mark.parametrize(("found", "outside"), [(None, []), ("read", []), ("write", [("outside",)])])
def test_a_write_that_may_not_have_landed_blames_nobody_for_either_outcome(journals, end, found, outside):
    journals.add("first", step(1, GRANT, **end))
    journals.add("second", step(2, change("Operators", found, "delete")))
    first = "made" if found == "read" else "unconfirmed"  # The second run found it in place.
    assert (journals.rows("status"), journals.found.errors) == ([(first,), *outside, ("made",)], [])


@pytest.mark.parametrize(
    ("undo", "undone"),
    [
        (step(2, change("Operators", "write", None)), ["undo", "undo"]),
        (step(2, NARROW), ["", "undo"]),
        (step(2, change("Operators", "write", "delete")), ["", ""]),
        (step(2, change("Operators", "write", None), event="writing"), ["", ""]),
        (step(2, change("Operators", "write", None), tenant_id=TENANT.replace("a", "b")), ["", ""]),
    ],
    ids=["both-hosts", "last-host", "not-back", "killed", "another-tenant"],
)
def test_an_undo_marks_only_what_it_is_known_to_have_taken_back(journals, undo, undone):
    journals.add("run", step(1, GRANT), step(1, WIDEN, host="north_lab"))
    journals.add("undo", undo, undoes="run")
    assert [by for (by,) in journals.rows("undone_by")] == [*undone, ""]


def test_a_copy_counts_once_and_other_files_are_named(journals):
    original = journals.add("run", step(1, GRANT))
    (journals.folder / "job 7").mkdir()
    shutil.copy(original, journals.folder / "job 7/run - Copy.jsonl")
    journals.add("archived", step(2, WIDEN)).rename(journals.folder / "job 7/archived.jsonl")
    for name in ("README.md", ".gitkeep", "._run.jsonl"):
        (journals.folder / name).write_text("Keep for ten years.\n")
    os.mkfifo(journals.folder / "pipe")
    assert journals.rows("run") == [("run",), ("archived",)]
    assert (journals.found.errors, journals.found.other_files) == ([], ["README.md", "pipe"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format_version": 1', '"format_version": 2', "Upgrade cds.access"),
        ('"read"', '"raed"', "is damaged"),
        ('"at": "2026', '"at": "soon', "is damaged: each of its times"),
        ('"event"', '"event', "not valid JSON"),
        ('"format_version"', '"version"', "is not a journal"),
        ("]}]}\n", "", "breaks off"),
    ],
)
def test_a_journal_that_cannot_be_read_is_named_and_the_rest_is_shown(journals, old, new, words):
    journals.add("whole", step(1, GRANT))
    spoiled = journals.add("spoiled", step(2, WIDEN))
    spoiled.write_text(spoiled.read_text().replace(old, new))
    assert journals.rows("run") == [("whole",)]
    assert [it in journals.page.read_text() for it in ("Incomplete", "spoiled.jsonl", words)] == [True] * 3


def test_a_damaged_journal_under_another_name_is_still_a_problem(journals):
    journals.add("run", step(1, GRANT | {"access": "alow"})).rename(journals.folder / "CHG-7.json")
    assert (journals.rows(), len(journals.found.errors), journals.found.other_files) == ([], 1, [])


def test_of_copies_that_differ_the_fuller_is_shown_and_both_are_named(journals):
    journals.add("run", step(1, GRANT, event="writing")).rename(journals.folder / "early copy.jsonl")
    journals.add("run", step(1, GRANT, event="writing"), step(1, GRANT))
    assert journals.rows("status") == [("made",)]
    assert ["early copy" in it.text and "differ" in it.text for it in journals.found.errors] == [True]


def test_a_loan_is_put_in_words_as_it_stood_at_the_time(journals):
    loan = {"expires": "2026-03-05T00:00:00+00:00", "reason": "Upgrade"}
    journals.add("lend", step(1, GRANT | loan, change("Guests", "read", None, **loan)))
    journals.add("end", step(6, REVOKE | loan))
    journals.rows()
    for words in (
        "Operators got read until 2026-03-05 00:00 UTC (Upgrade)<",
        "Guests lost read (Upgrade)<",
        "Operators lost read since its loan ended on 2026-03-05 00:00 UTC (Upgrade)<",
    ):
        assert words in journals.page.read_text()


def test_who_is_the_awx_user_else_the_ci_user_else_the_login(journals):
    who = {}
    for day, key in enumerate(("login", "ci_user", "awx_user"), 1):
        journals.add(key, step(day, change(key, None, "read")), who=(who := who | {key: f"the {key}"}))
    assert journals.rows("who") == [("the login",), ("the ci_user",), ("the awx_user",)]


@pytest.mark.parametrize(
    ("environment", "user", "job"),
    [
        (
            "GITHUB_ACTOR=first GITHUB_TRIGGERING_ACTOR=again GITHUB_SERVER_URL=https://git.example "
            "GITHUB_REPOSITORY=plants/access GITHUB_RUN_ID=7",
            "again",
            "https://git.example/plants/access/actions/runs/7",
        ),
        ("GITLAB_USER_LOGIN=op{1} CI_JOB_URL=https://git.example/-/jobs/7", "op{1}", "https://git.example/-/jobs/7"),
        (
            "BUILD_REQUESTEDFOREMAIL= BUILD_REQUESTEDFOR=Scheduler SYSTEM_COLLECTIONURI=https://ado.example/plants/ "
            "SYSTEM_TEAMPROJECT=access BUILD_BUILDID=7",
            "Scheduler",
            "https://ado.example/plants/access/_build/results?buildId=7",
        ),
        ("GITHUB_RUN_ID=7 USER=ops", None, None),
    ],
    ids=["github", "gitlab", "azure", "none"],
)
def test_a_pipeline_names_its_user_and_job(environment, user, job):
    assert ci_identity(dict(it.split("=", 1) for it in environment.split())) == {
        "ci_user": user,
        "ci_job": job,
        "trigger": None,
        "commit": None,
    }
