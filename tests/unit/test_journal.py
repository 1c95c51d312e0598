"""Writing the journal, finding a run in it, and working out the way back."""

import resource
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path

import pytest
from ansible_collections.cds.access.plugins.module_utils._formats import journal
from ansible_collections.cds.access.plugins.module_utils._model.stored_change import TenantChanges
from ansible_collections.cds.access.plugins.plugin_utils._journal.index import find_run
from ansible_collections.cds.access.plugins.plugin_utils._playbooks.undo.reverse import in_reverse

from ..support import allow, stored_change
from ..support.steps import Steps

WRITER = journal.Writer("north", "a", None, "prod")


def test_last_is_the_newest_run_that_is_no_undo(tmp_path):
    runs = [
        f"2027010{day}T000000.000Z-{playbook}-0000000{9 - day}"
        for day, playbook in enumerate(("enforce", "apply", "undo"), 1)
    ]
    for name in (*runs, "zz-notes"):
        (tmp_path / f"{name}.jsonl").touch()
    found = [find_run(tmp_path, typed) for typed in ("last", runs[2].upper(), "2027")]
    assert [run and Path(run.copies[0]).stem for run in found] == [runs[1], runs[2], None]


def test_every_field_of_the_header_reads_back_as_it_was_written(tmp_path):
    values = {field.name: f"the-{field.name}" for field in fields(journal.Header)}
    header = journal.Header(**{**values, "who": {"login": "deployer"}})
    written = journal.Journal(tmp_path, header)
    written.writing(WRITER, [stored_change("Guests", 0, 1)])
    assert journal.read(written.path).header == header


def test_every_write_that_was_announced_counts_until_a_line_says_how_it_ended(tmp_path):
    its = journal.Journal(tmp_path, journal.Header.begin("enforce"))
    first, second = stored_change("Operators", 0, 1), stored_change("Guests", 0, 1)
    its.writing(WRITER, [first])
    its.writing(WRITER, [second])
    assert [(it.changes, it.is_unconfirmed) for it in journal.read(its.path).writes] == [([first, second], True)]
    its.written(WRITER, [second], is_unconfirmed=False)
    assert [(it.changes, it.is_unconfirmed) for it in journal.read(its.path).writes] == [([second], False)]


@pytest.mark.parametrize(
    ("steps", "way_back", "errors"),
    [([(0, 1), (1, 5)], [("b", 5, 0)], 0), ([(0, 1), (1, 0)], [], 0), ([(0, 1), (3, 7)], [("b", 7, 3)], 1)],
    ids=["in-turn", "there-and-back", "a-colleague-between"],
)
def test_two_hosts_changes_to_one_entry_are_taken_back_in_reverse(steps, way_back, errors):
    made = [TenantChanges(host, "tenant", [stored_change("Guests", *it)]) for host, it in zip("ab", steps, strict=True)]
    backwards, said = in_reverse(made)
    assert [(it.host, it.changes[0].before, it.changes[0].after) for it in backwards] == way_back
    assert len(said) == errors


@contextmanager
def files_limited_to(size):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_once_the_disk_is_full_no_write_is_made_and_all_before_it_can_be_undone(sandbox, tenant, tmp_path):
    for number in range(11):
        tenant.add_named(f"Line {number}")
    steps = Steps(sandbox, tenant, tmp_path)
    with files_limited_to(4000):
        run = steps.enforce([allow("Guests", 1)])
    assert "so the ACL was not written" in run.failure
    assert 0 < tenant.writes < 12
    assert (steps.undo().failure, any(tenant.acls().values())) == (None, False)


@pytest.mark.parametrize("playbook", ["enforce", "revoke_all", "plan2"])
def test_the_last_run_is_found_whatever_its_playbook_is_called(tmp_path, playbook):
    (tmp_path / "20260301T000000.000Z-apply-0a1b2c3d.jsonl").touch()
    newest = journal.Journal(tmp_path, journal.Header.begin(playbook)).path
    newest.touch()
    assert find_run(tmp_path, "last").copies == [str(newest)]
