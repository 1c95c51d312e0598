"""What the history makes of journals, and its page. test_history_playbook.py runs it through Ansible."""

import csv
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from ansible_collections.cds.access.plugins.module_utils._base import times
from ansible_collections.cds.access.plugins.module_utils._formats import journal
from ansible_collections.cds.access.plugins.module_utils._formats.journal_folder import read_folder
from ansible_collections.cds.access.plugins.plugin_utils._playbooks.journaling import ci_identity
from ansible_collections.cds.access.plugins.plugin_utils._reports.history import FleetHistory, Period, runs_in
from ansible_collections.cds.access.plugins.plugin_utils._reports.history_files import write_history

from ..benchmark.history import write_journals
from .browser import Browser
from .steps import Steps
from .support import allow, change

RELEASED = Path(__file__).with_name("stored") / "journal-1.jsonl"
TENANT = "a8b9899d-b128-59a1-aa86-754920b7f5ed"
GRANT, REVOKE = change("Operators", None, "read"), change("Operators", "read", None)
WIDEN, NARROW = change("Operators", "read", "write"), change("Operators", "write", "read")


def step(day, *changes, event="written", host="north", **more):
    where = {"host": host, "tenant_id": TENANT, "namespace_id": changes[0]["namespace"]["id"] if changes else "prod"}
    return {"event": event, "at": f"2026-03-{day:02}T00:00:00+00:00", **where, "changes": changes, **more}


class Journals:
    def __init__(self, directory):
        self.folder, self.page = directory / "journal", directory / "report/history.html"
        self.folder.mkdir()

    def add(self, run, *steps, **header):
        header = {"run": run, "playbook": "enforce", "started_at": steps[0]["at"], "who": {"login": "ops"}, **header}
        lines = [{"format_version": 1, "collection": "softwaremanagement", **header}, *steps]
        (path := self.folder / f"{run}.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in lines))
        return path

    def rows(self, *columns, since=None, until=None):
        """Writes the history, and returns these columns of its spreadsheet."""
        period = Period(*(day and times.parse(f"2026-03-{day:02}", "") for day in (since, until)))
        self.found = read_folder(self.folder)
        write_history(
            FleetHistory(period, runs_in(period, self.found.runs, None), self.found.problems), self.page.parent
        )
        with open(self.page.with_suffix(".csv"), encoding="utf-8-sig", newline="") as file:
            return [tuple(row[column] for column in columns) for row in csv.DictReader(file)]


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
    assert sorted(rows[:2]) == [("Guests", "", "read", "made", ""), ("Operators", "", "read", "made", runs[0])]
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
    assert (journals.rows("status"), journals.found.problems) == ([("unconfirmed",), *outside, ("made",)], [])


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
    assert (journals.found.problems, journals.found.other_files) == ([], ["README.md", "pipe"])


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
    assert (journals.rows(), len(journals.found.problems), journals.found.other_files) == ([], 1, [])


def test_of_copies_that_differ_the_fuller_is_shown_and_both_are_named(journals):
    journals.add("run", step(1, GRANT, event="writing")).rename(journals.folder / "early copy.jsonl")
    journals.add("run", step(1, GRANT, event="writing"), step(1, GRANT))
    assert journals.rows("status") == [("made",)]
    assert ["early copy" in it and "differ" in it for it in journals.found.problems] == [True]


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
    assert ci_identity(dict(it.split("=", 1) for it in environment.split())) == {"ci_user": user, "ci_job": job}


def test_the_page_keeps_names_as_text_fits_a_phone_and_finds_runs_that_it_does_not_show_yet(journals, tmp_path):
    journals.folder.rmdir()
    write_journals(journals.folder, 200)
    odd = "=Équipe </script><img src=x onerror=alert(1)> {{ 7 * 7 }}" + "x" * 80
    journals.add("odd", step(1, change(odd, None, "read", odd), GRANT, host=odd), reason=odd, who={"login": odd})
    assert journals.rows("trustee", "namespace", "host", "who", "reason", since=1)[0] == (f"'{odd}",) * 5
    journals.rows()
    script = """
      const runs = () => all("section").map(it => it.textContent.replace(/\\s/g, ""));
      const type = text => {
        page.querySelector("#find").value = text;
        page.querySelector("#find").dispatchEvent(new Event("input"));
        return [all("section").length, all("section li").length];
      };
      const seen = {flaws: flaws(), first: runs(), words: all(".words")[0].textContent};
      seen.left = page.querySelector("#left").textContent;
      seen.found = ["chg-0", "equipe got", "operators ODD", "nobody"].map(type);
      type("");
      seen.again = runs();
      page.querySelector("#more button").click();
      return {...seen, all: runs().length, isWhole: page.querySelector("#more").hidden, later: flaws()};
    """
    seen = Browser(tmp_path).probe(journals.page, script)
    assert seen["flaws"] == seen["later"] == {"active": 2, "deadLinks": 0, "overflow": 0}  # its script and its data
    assert (seen["words"], seen["again"]) == (f"{odd} got read", seen["first"])
    assert 0 < int(seen["left"]) == 201 - len(seen["first"])
    assert (seen["found"][0][0], seen["found"][1:]) == (1, [[1, 2], [1, 1], [0, 0]])
    assert (seen["all"], seen["isWhole"]) == (201, True)


def test_a_short_history_prints_on_one_page(journals, tmp_path):
    shutil.copy(RELEASED, journals.folder)
    journals.rows()
    assert Browser(tmp_path).printed_pages(journals.page) == 1
