"""Plans and journals as they come back from mail, editors and power cuts."""

import json
import re
from pathlib import Path

import pytest
from ansible_collections.cds.access.plugins.module_utils._base.documents import read_object
from ansible_collections.cds.access.plugins.module_utils._base.errors import CdsError
from ansible_collections.cds.access.plugins.plugin_utils._fleet import history
from ansible_collections.cds.access.plugins.plugin_utils._reports import plan as plans
from ansible_collections.cds.access.plugins.plugin_utils._reports.drift import findings
from ansible_collections.cds.access.plugins.plugin_utils._reports.plan_markdown import to_markdown
from ansible_collections.cds.access.plugins.plugin_utils._reports.summary import HostRun, Summary

from ..integration.support import change

STORED = Path(__file__).parents[1] / "integration/stored"
PLAN, JOURNAL = ((STORED / name).read_text() for name in ("plan-1.json", "journal-1.jsonl"))
GUID = r"[0-9a-f]{8}-[0-9a-f-]{27}"


def reindented(values):
    return "".join(json.dumps(value, indent="\t", sort_keys=True, ensure_ascii=False) + "\n" for value in values)


def open_plan(path):
    return plans.parse(read_object(str(path), "The plan"), "The plan")


def meaning(tenants):
    return [
        (it.tenant_id, sorted((record.subject, record.before, record.after) for record in it.changes)) for it in tenants
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    ("text", "values", "read"),
    [(PLAN, [json.loads(PLAN)], open_plan), (JOURNAL, list(map(json.loads, JOURNAL.splitlines())), history.read)],
    ids=["plan", "journal"],
)
def test_a_saved_file_means_the_same(tmp_path, text, values, read, encoding):
    (tmp_path / "clean").write_text(text)
    loud = re.sub(GUID, lambda found: found[0].upper(), reindented(values))
    (tmp_path / "saved").write_text(loud, encoding, newline="\r\n")
    assert meaning(read(tmp_path / "saved").tenants) == meaning(read(tmp_path / "clean").tenants) != []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAN.replace('"write"', '"delete"', 1), "was edited"),
        (PLAN.replace('"access": "allow"', '"access": "deny"', 1), "was edited"),
        (re.sub(r'"tenant_id": ".', '"tenant_id": "0', PLAN), "was edited"),
        (PLAN.replace('"write"', '"wirte"', 1), "is damaged"),
        (PLAN.replace('"digest"', '"digets"'), "is damaged"),
        (PLAN[:500], "not valid JSON"),
        (PLAN.replace('"format_version": 1', '"format_version": 2'), "Upgrade cds.access"),
        ((STORED / "backup-1.0.json").read_text(), "is not a plan"),
        ((STORED / "drift-1.0.json").read_text(), "is not a plan"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_plan_is_refused_by_its_cause(tmp_path, text, words):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(CdsError, match=words):
        open_plan(tmp_path / "plan.json")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (JOURNAL.replace('"at"', '"at', 1), "not valid JSON at line 2"),
        (JOURNAL.replace('"writing"', '"wrote"', 1), "at step 2, is damaged"),
        (JOURNAL.replace('"format_version": 1', '"format_version": 2'), "Upgrade cds.access"),
        (PLAN, "is not a journal"),
        ("", "is not a journal"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_journal_is_refused_by_its_cause(tmp_path, text, words):
    (tmp_path / "run.jsonl").write_text(text)
    with pytest.raises(CdsError, match=words):
        history.read(tmp_path / "run.jsonl")


def test_a_journal_that_a_tool_gathered_into_a_list_means_the_same(tmp_path):
    (tmp_path / "run.json").write_text(json.dumps(list(map(json.loads, JOURNAL.splitlines())), indent=2))
    assert history.read(tmp_path / "run.json") == history.read(STORED / "journal-1.jsonl")


def test_a_journal_whose_last_line_is_unfinished_still_holds_every_change(tmp_path):
    (tmp_path / "run.jsonl").write_text(JOURNAL[:-40])
    cut = history.read(tmp_path / "run.jsonl")
    assert (cut.is_cut_off, meaning(cut.tenants)) == (True, meaning(history.read(STORED / "journal-1.jsonl").tenants))


def planned(host, *changes, tenant_id=None):
    return HostRun(host, {"tenant_id": tenant_id or host, "changed": True}, {"changes": list(changes)})


def test_the_digest_covers_the_changes_alone():
    one, other = change("Operators", 1, 3), change("Guests", 1, 0)
    renamed = {**one, "namespace": {"id": "PROD", "name": "Renamed"}, "reason": "New"}
    digests = [
        plans.from_runs(runs)["digest"]
        for runs in (
            [planned("a", one, other)],
            [planned("b", other, renamed, tenant_id="A"), planned("idle")],
            [planned("a", one)],
            [planned("b", one, other)],
        )
    ]
    assert (digests[0] == digests[1], len(set(digests))) == (True, 3)


def test_the_page_of_a_large_plan_fits_a_pull_request_and_says_what_it_leaves_out():
    runs = [
        planned(
            f"plant{number}",
            change("Operators", 3, 1),
            *(change(f"Role {number}.{n}", n % 2, 1 - n % 2) for n in range(8)),
        )
        for number in range(500)
    ]
    page = to_markdown(plans.from_runs(runs))
    assert len(page) < 65_000
    assert (page.count("`Operators` loses"), page.count("Left out for length")) == (1, 2)
    assert page.index("4,500 changes") < page.index("## Taken away") < page.index("## Given")


def test_a_name_stays_text_in_the_page():
    name = "`x` <img src=x> [a](b) @all |\n# {{ 1 }}"
    page = to_markdown(plans.from_runs([planned(name, change(name, 1, 0, namespace=name, reason=name))]))
    shown = re.findall(r"<code>(.*?)</code>", page)
    assert len(shown) == 4
    assert not re.search(r"[`<>\[\]@|{]", "".join(shown))


def test_a_list_that_is_cut_short_says_where_the_rest_is():
    runs = [HostRun(f"plant{number}", {"changed": number % 2}) for number in range(30)]
    assert (
        "\n".join(Summary(runs, "In line", "Drifted", rest_in="the report").lines()).count("5 more in the report") == 2
    )


def test_a_baseline_that_would_lock_out_is_an_error_and_no_mere_drift():
    refused = {"name": "prod", "error": "Refused.", "lockout": True}
    assert findings([HostRun("north", {"failed": True, "namespaces": {"prod": refused}})])["verdict"] == "error"


def test_the_fleets_loans_are_listed_soonest_end_first():
    ends = {"a": "2999-03-01T00:00:00Z", "b": "2999-01-01T00:00:00Z", "c": "2999-02-01T00:00:00Z"}
    report = findings([HostRun(host, {}, {"loans": [{"expires": end}]}) for host, end in ends.items()])
    assert [loan["host"] for loan in report["loans"]] == ["b", "c", "a"]
