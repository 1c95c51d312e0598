"""A run keeps to a block from another working folder, and lifts no whole deny if it cannot read one."""

import builtins
import os
import shutil
import stat

import pytest

from ..support import warnings_of
from ..support.incidents import (
    BLOCKED,
    EXCLUSIVE,
    OPEN,
    block,
    commit,
    denied_in,
    journal_of,
    paste,
    run_id,
    succeeded,
    undo,
)

BOTH = ["Lab", "Production"]
CONFLICT = "<<<<<<< HEAD\n"


@pytest.fixture
def north(playbooks):
    playbooks.baseline(**EXCLUSIVE)
    return playbooks.tenant("north", {"Production": OPEN, "Lab": OPEN})


@pytest.mark.parametrize("source", ["inventory", "inventory/hosts.yml"])
@pytest.mark.parametrize("writer", ["enforce", "role"])
def test_a_run_from_another_folder_keeps_to_the_block_beside_its_inventory(playbooks, north, source, writer):
    block(playbooks)
    with playbooks.started_in("playbooks"):
        run = playbooks.role(sources=[source]) if writer == "role" else playbooks.run(writer, sources=[source])
    assert (succeeded(run), denied_in(north)) == (True, BOTH)


def test_beside_the_inventory_a_run_only_reads_and_its_command_lifts_the_block(playbooks, north):
    blocking = block(playbooks)
    line = commit(playbooks)
    with playbooks.started_in("playbooks"):
        (stands,) = playbooks.run("enforce").under("Blocks that stand")
        line.unlink()
        assert [path.name for path in playbooks.directory.glob("**/cds-journal/*")] == [f"{run_id(blocking)}.jsonl"]
        refusal = undo(playbooks, blocking).text
        assert f'"{playbooks.directory / "cds-journal"}" does, so set cds_journal_dir to that' in refusal
        assert succeeded(paste(playbooks, stands.partition("To lift it: ")[2]))
    assert denied_in(north) == []


def test_a_run_that_is_given_a_folder_looks_nowhere_else(playbooks, north):
    block(playbooks)
    playbooks.run("enforce", cds_journal_dir="other")
    assert denied_in(north) == []


def with_conflict_markers(journal, _monkeypatch):
    journal.write_text(CONFLICT + journal.read_text())


def as_another_login(journal, monkeypatch):
    """Tests may run as root, who can read any file."""
    real_open = builtins.open

    def refusing_open(path, *args, **more):
        if str(path) == str(journal):
            raise PermissionError(13, "Permission denied")
        return real_open(path, *args, **more)

    monkeypatch.setattr(builtins, "open", refusing_open)


@pytest.mark.parametrize("make_unreadable", [with_conflict_markers, as_another_login])
@pytest.mark.parametrize("writer", ["enforce", "role"])
def test_an_unreadable_block_keeps_whole_denies_and_the_rest_is_done(
    playbooks, north, monkeypatch, make_unreadable, writer
):
    journal = journal_of(playbooks, block(playbooks))
    make_unreadable(journal, monkeypatch)
    north.grant("Lab", "deny Operators", 7)
    run = playbooks.role() if writer == "role" else playbooks.run(writer)
    result = run.results["north"]
    assert (succeeded(run), north.acls()) == (True, dict.fromkeys(BOTH, BLOCKED))
    assert any(journal.name in doubt and "Make it readable" in doubt for doubt in result["doubts"])
    assert 'The deny of "Guests" stays' in warnings_of(result)


@pytest.mark.parametrize("playbook", ["apply", "undo", "restore"])
def test_under_an_unreadable_block_stored_changes_spare_the_deny_do_the_rest_and_fail(playbooks, north, playbook):
    playbooks.baseline("Lab", denied=["Guests"], viewers=["Operators"], backup_dir="backups")
    denying = playbooks.run("enforce")
    (backup,) = playbooks.directory.glob("backups/*")
    playbooks.baseline("Lab", **EXCLUSIVE)
    playbooks.run("plan")
    journal_of(playbooks, block(playbooks)).write_text(CONFLICT)
    stored = {"apply": {"cds_plan": "cds-plan"}, "undo": {"cds_run": run_id(denying)}}
    run = playbooks.run(playbook, **stored.get(playbook, {"cds_backup": str(backup)}))
    assert north.acl("Lab") == BLOCKED
    assert 'The deny of "Guests" stays' in run.results["north"]["msg"]


def test_adopt_names_the_unreadable_block(playbooks, north):
    journal = journal_of(playbooks, block(playbooks))
    journal.write_text(CONFLICT)
    assert journal.name in playbooks.run("adopt").under("In doubt")[0]


@pytest.mark.parametrize("name", ["{}.orig", "{}.BACKUP.12", "artifacts/{}"])
def test_a_whole_copy_wins_over_a_larger_one_that_is_damaged(playbooks, north, name):
    blocking = block(playbooks)
    journal = journal_of(playbooks, blocking)
    playbooks.write(f"cds-journal/{name.format(journal.name)}", CONFLICT + 2 * journal.read_text())
    assert succeeded(playbooks.run("enforce", softwaremanagement_strict=True))
    assert denied_in(north) == BOTH
    assert succeeded(undo(playbooks, blocking))
    assert denied_in(north) == []


def test_of_two_whole_copies_the_later_one_wins(playbooks, north):
    blocking = block(playbooks)
    journal = journal_of(playbooks, blocking)
    early = playbooks.write(f"cds-journal/a/{journal.name}", "".join(journal.read_text().splitlines(True)[:2]))
    shutil.move(journal, early.parent.parent / f"{journal.name}.later")
    shutil.move(early, journal)
    assert succeeded(undo(playbooks, blocking))
    assert denied_in(north) == []


def test_an_unreadable_undo_may_have_put_a_block_back(playbooks, north):
    putting_back = undo(playbooks, undo(playbooks, block(playbooks)))
    journal_of(playbooks, putting_back).write_text(CONFLICT)
    assert run_id(putting_back) in playbooks.run("enforce").under("In doubt")[0]
    assert denied_in(north) == BOTH


@pytest.mark.parametrize(("folders_mode", "files_mode"), [(0o770, 0o640), (0o2775, 0o640), (0o755, 0o600)])
def test_a_group_that_may_write_to_the_folder_can_read_its_files(playbooks, north, folders_mode, files_mode):
    folder = playbooks.directory / "cds-journal"
    folder.mkdir()
    os.chown(folder, -1, 4242 if os.geteuid() == 0 else os.getgroups()[-1])
    folder.chmod(folders_mode)
    usual_umask = os.umask(0o077)
    try:
        block(playbooks)
        playbooks.run("audit")
        commit(playbooks)
        playbooks.run("enforce")
    finally:
        os.umask(usual_umask)
    files = [path.stat() for path in folder.iterdir()]
    assert [stat.S_IMODE(file.st_mode) for file in files] == [files_mode] * 3
    assert files_mode == 0o600 or {file.st_gid for file in files} == {folder.stat().st_gid}


@pytest.mark.parametrize("is_put_back", [False, True])
def test_a_journal_that_breaks_off_among_its_blocks_cannot_be_read(playbooks, north, is_put_back):
    south = playbooks.tenant("south", {"Production": OPEN})
    run = block(playbooks)
    journal = journal_of(playbooks, undo(playbooks, undo(playbooks, run)) if is_put_back else run)
    header, norths_note, next_step = journal.read_text().splitlines(keepends=True)[:3]
    journal.write_text(header + norths_note + next_step[:40])
    assert "breaks off" in playbooks.run("enforce").under("In doubt")[0]
    assert denied_in(south) == ["Production"]


def test_a_block_whose_journal_a_power_cut_broke_off_after_a_write_is_no_doubt(playbooks, north):
    journal = journal_of(playbooks, block(playbooks))
    journal.write_text(journal.read_text()[:-40])
    assert succeeded(playbooks.run("enforce", softwaremanagement_strict=True))
    assert denied_in(north) == BOTH


def test_apply_makes_the_planned_deny_of_a_block_that_it_cannot_read(playbooks, north):
    journal = journal_of(playbooks, block(playbooks))
    north.add_named("New", OPEN)
    playbooks.run("plan")
    journal.write_text(CONFLICT)
    assert journal.name in playbooks.run("apply", cds_plan="cds-plan").under("In doubt")[0]
    assert north.acl("New") == BLOCKED
