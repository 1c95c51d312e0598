"""A role that block is given with -e stays blocked, as if it were in the inventory."""

import json
import re
import shutil

import pytest

from ..sandbox import SECRET
from ..support import allow, prefixed, warnings_of
from ..support.incidents import (
    BLOCKED,
    EXCLUSIVE,
    OPEN,
    block,
    commit,
    denied_in,
    journal_of,
    outage,
    paste,
    rename_role,
    run_id,
    steps_in,
    succeeded,
    undo,
)

BOTH = ["Lab", "Production"]
REASON_AND_TIME = r"(?=.*INC-1)(?=.*\d{4}-\d\d-\d\d \d\d:\d\d UTC)"


@pytest.fixture
def north(playbooks):
    playbooks.baseline(**EXCLUSIVE)
    return playbooks.tenant("north", {"Production": OPEN, "Lab": OPEN})


@pytest.fixture
def south(playbooks):
    return playbooks.tenant("south", {"Production": OPEN})


def apply(playbooks):
    return playbooks.run("apply", cds_plan="cds-plan")


def test_an_unrelated_grant_is_applied_and_the_block_stays(playbooks, north):
    block(playbooks)
    playbooks.baseline(**EXCLUSIVE, viewers=["Operators"])
    playbooks.run("plan")
    assert succeeded(apply(playbooks))
    assert north.acls() == {name: {**BLOCKED, "Operators": 1} for name in BOTH}


def test_the_tenant_that_was_down_is_the_drift_and_the_nightly_run_blocks_it(playbooks, sandbox, north, south):
    with outage(sandbox, south.id):
        block(playbooks)
    audit = playbooks.run("audit")
    assert audit.lines[0] == "In line: 1 (north)"
    assert audit.under("Drifted")[0].startswith("Guests should be denied")
    assert succeeded(playbooks.run("enforce", cds_revoke_only=True))
    assert (denied_in(north), denied_in(south)) == (BOTH, ["Production"])


def test_a_new_namespace_is_blocked_and_a_deny_removed_in_the_portal_comes_back(playbooks, north):
    block(playbooks)
    north.add_named("New", OPEN)
    north.set_entry("Lab", "deny Guests", 0)
    playbooks.run("enforce")
    assert denied_in(north) == ["Lab", "New", "Production"]


def test_adopt_keeps_the_deny_out_of_the_baseline_and_does_not_accept_a_missing_one(playbooks, north):
    block(playbooks)
    north.set_entry("Lab", "deny Guests", 0)
    north.grant("Lab", "Operators", 1)
    assert "Guests is not denied" in playbooks.run("adopt").text
    proposed = "".join(path.read_text() for path in playbooks.directory.glob("cds-adopt/*.yml"))
    assert "Operators" in proposed
    assert "deny" not in proposed


@pytest.mark.parametrize("playbook", ["apply", "undo", "restore"])
def test_a_stored_change_does_not_narrow_the_deny_and_the_refusal_says_how_to_lift_it(playbooks, north, playbook):
    playbooks.baseline("Lab", denied=["Guests"], backup_dir="backups")
    denying = playbooks.run("enforce")
    playbooks.baseline("Lab", **EXCLUSIVE)
    playbooks.run("plan")
    block(playbooks)
    (backup,) = playbooks.directory.glob("backups/*") if playbook == "restore" else [None]
    stored = {"apply": {"cds_plan": "cds-plan"}, "undo": {"cds_run": run_id(denying)}}
    given = stored.get(playbook, {"cds_backup": str(backup)})
    refusal = playbooks.run(playbook, **given).results["north"]["msg"]
    assert north.acl("Lab") == BLOCKED
    assert re.match(REASON_AND_TIME, refusal)
    assert succeeded(paste(playbooks, re.search("`(ansible-playbook.*?)`", refusal)[1]))
    assert succeeded(playbooks.run(playbook, **given))
    assert north.acls() == dict.fromkeys(BOTH, OPEN)


@pytest.mark.parametrize("playbook", ["apply", "undo"])
def test_the_deny_covers_share_when_a_stored_change_gives_it(playbooks, north, playbook):
    if playbook == "apply":
        playbooks.baseline("Lab", entries=[allow("Guests", 19)])
        playbooks.run("plan")
        stored = {"cds_plan": "cds-plan"}
    else:
        north.set_entry("Lab", "Guests", 19)
        stored = {"cds_run": run_id(playbooks.run("enforce"))}
    blocking = block(playbooks)
    assert succeeded(playbooks.run(playbook, **stored))
    assert north.acl("Lab") == {"Guests": 19, "deny Guests": 31}
    assert succeeded(undo(playbooks, blocking))
    assert north.acl("Lab") == {"Guests": 19}


def test_the_deny_covers_share_although_the_undo_spares_its_own_change_to_that_deny(playbooks, north):
    north.set_entry("Lab", "Operators", 17)
    north.set_entry("Lab", "deny Guests", 2)
    playbooks.baseline(**EXCLUSIVE)
    tidied = playbooks.run("enforce")
    blocking = block(playbooks)
    assert "it holds [read, write, delete, manage_access_control]" in undo(playbooks, tidied).text
    assert north.acl("Lab") == {"Guests": 3, "Operators": 17, "deny Guests": 31}
    assert succeeded(undo(playbooks, blocking))
    assert north.acl("Lab") == {"Guests": 3, "Operators": 17}


def test_the_deny_covers_share_although_the_undos_own_change_to_that_deny_is_made_already(playbooks, north):
    north.set_entry("Lab", "Operators", 17)
    north.set_entry("Lab", "deny Guests", 15)
    playbooks.baseline(**EXCLUSIVE)
    tidied = playbooks.run("enforce")
    block(playbooks)
    assert succeeded(undo(playbooks, tidied))
    assert north.acl("Lab") == {"Guests": 3, "Operators": 17, "deny Guests": 31}


def test_validate_reads_no_journal(playbooks, north):
    before = playbooks.run("validate", cds_explain="Lab").text
    journal_of(playbooks, block(playbooks))
    journal_of(playbooks, block(playbooks, "Operators")).write_text("damaged\n")
    assert playbooks.run("validate", cds_explain="Lab").text == before


def test_a_limit_narrows_the_block(playbooks, north, south):
    block(playbooks, limit="north")
    playbooks.run("enforce")
    assert (denied_in(north), denied_in(south)) == (BOTH, [])


@pytest.mark.parametrize(
    ("scope", "denied"),
    [
        ({"namespaces": "Production"}, ["Renamed"]),
        ({"namespaces": "Pro*"}, ["Prototypes", "Renamed"]),
        ({"exclude_namespaces": "Production"}, ["Lab", "Prototypes"]),
    ],
)
def test_a_scope_narrows_the_block_and_outlasts_renaming_a_namespace(playbooks, north, scope, denied):
    block(playbooks, **prefixed(scope))
    north.namespace("Production").name = "Renamed"
    north.add_named("Prototypes", OPEN)
    assert succeeded(playbooks.run("enforce", softwaremanagement_strict=True))
    assert denied_in(north) == denied


def test_the_hosts_exclusions_narrow_the_block_as_they_were_at_the_time(playbooks, north):
    playbooks.baseline(**EXCLUSIVE, exclude_namespaces="Lab")
    block(playbooks)
    playbooks.baseline(**EXCLUSIVE)
    playbooks.run("plan")
    assert "`Guests` is blocked in `Production` since" in playbooks.read("cds-plan/plan.md")
    playbooks.run("enforce")
    assert denied_in(north) == ["Production"]


def test_the_block_follows_a_renamed_role_and_not_its_old_name(playbooks, north):
    block(playbooks)
    rename_role(north, "Guests", "Visitors")
    north.add_role("Guests")
    assert succeeded(playbooks.run("enforce"))
    assert (denied_in(north, "Visitors"), denied_in(north, "Guests")) == (BOTH, [])


def test_the_block_passes_to_a_role_that_is_created_again(playbooks, north):
    blocking = block(playbooks)
    north.delete_role("Guests")
    north.add_role("Guests")
    assert succeeded(playbooks.run("enforce"))
    assert denied_in(north) == BOTH
    undo(playbooks, blocking)
    assert denied_in(north) == []


def test_a_summary_does_not_pass_a_narrowed_block_off_as_a_whole_one(playbooks, north):
    block(playbooks, softwaremanagement_namespaces="Lab")
    (line,) = playbooks.run("audit").under("Blocks that stand")
    assert line.startswith("north: Guests in the namespaces that the block named, by ")


def test_a_retry_finds_the_role_under_its_new_name(playbooks, sandbox, north):
    with outage(sandbox, north.namespace("Lab").id):
        block(playbooks)
    rename_role(north, "Guests", "Visitors")
    assert succeeded(block(playbooks))
    assert denied_in(north, "Visitors") == BOTH


def test_a_blocked_role_that_is_deleted_fails_no_later_run(playbooks, north):
    block(playbooks, "Operators")
    north.delete_role("Operators")
    assert succeeded(playbooks.run("enforce", softwaremanagement_strict=True))


def test_the_block_binds_every_host_of_its_tenant_whatever_they_are_called(playbooks, north):
    blocking = block(playbooks)
    playbooks.hosts["renamed"] = playbooks.hosts.pop("north")
    playbooks.hosts["twin"] = dict(playbooks.hosts["renamed"])
    assert succeeded(playbooks.run("enforce", limit="twin"))
    assert denied_in(north) == BOTH
    assert succeeded(undo(playbooks, blocking))
    assert succeeded(playbooks.run("audit"))
    assert denied_in(north) == []


def test_the_block_does_not_pass_to_another_tenant_that_takes_the_hosts_name(playbooks, north):
    block(playbooks)
    other = playbooks.tenant("north", {"Production": OPEN})
    assert succeeded(playbooks.run("enforce"))
    assert other.writes == 0


def test_a_block_stands_although_every_deny_was_there(playbooks, north):
    for name in BOTH:
        north.set_entry(name, "deny Guests", 15)
    assert "Already blocked: 1 (north)" in block(playbooks).lines
    playbooks.run("enforce")
    assert denied_in(north) == BOTH


def test_check_mode_records_nothing(playbooks, north):
    assert "stands" not in block(playbooks, check=True).text
    assert not (playbooks.directory / "cds-journal").exists()
    assert north.writes == 0


def test_a_block_that_would_lock_the_client_out_does_not_stand(playbooks, north):
    assert block(playbooks, "Automation").failed_hosts == ["north"]
    north.add_named("New", OPEN)
    assert succeeded(playbooks.run("enforce"))
    assert north.writes == 0


@pytest.mark.parametrize("refused", ["Automation", "Gests"])
def test_a_refused_block_does_not_end_an_earlier_one_with_the_same_reason(playbooks, north, refused):
    block(playbooks)
    assert not succeeded(block(playbooks, refused))
    assert succeeded(playbooks.run("enforce"))
    assert denied_in(north) == BOTH


def test_a_block_that_the_given_folder_cannot_hold_fails_before_any_write(playbooks, north):
    playbooks.write("shared", "A file is in the way.")
    run = block(playbooks, cds_journal_dir="shared")
    assert "Set cds_journal_dir to a writable folder" in run.results["north"]["msg"]
    assert north.writes == 0


def test_a_name_that_no_tenant_has_does_not_block_a_later_role_of_that_name(playbooks, north):
    assert block(playbooks, "Vendors").error
    north.add_role("Vendors")
    playbooks.run("enforce")
    assert north.writes == 0


@pytest.mark.parametrize(("typed", "listed"), [(2024, "2024"), ("2024", 2024)])
def test_a_role_whose_name_is_a_number_stands_and_is_taken_over(playbooks, sandbox, north, typed, listed):
    north.add_role("2024")
    with outage(sandbox, north.id):
        block(playbooks, [typed])
    playbooks.run("enforce")
    assert denied_in(north, "2024") == BOTH
    commit(playbooks, listed)
    assert playbooks.run("enforce").under("Blocks that the inventory has taken over") == ["north: 2024"]


@pytest.mark.parametrize(
    ("playbook", "page"),
    [("plan", "cds-plan/plan.md"), ("audit", "cds-report/drift.md"), ("audit", "cds-report/drift.html")],
)
def test_a_page_names_the_reason_the_time_and_the_command_that_lifts_the_block(playbooks, north, playbook, page):
    blocking = block(playbooks)
    (in_summary,) = playbooks.run(playbook).under("Blocks that stand")
    for text in (in_summary, playbooks.read(page)):
        command = f"cds.access.undo -e cds_run={run_id(blocking)}"
        assert any(command in line and re.match(REASON_AND_TIME, line) for line in text.splitlines())


def test_the_lifting_command_works_as_pasted_with_a_journal_folder_of_ones_own(playbooks, north):
    folder = {"cds_journal_dir": "shared runs"}
    block(playbooks, **folder)
    assert "Blocks that stand:" not in playbooks.run("audit").lines
    (line,) = playbooks.run("audit", **folder).under("Blocks that stand")
    assert succeeded(paste(playbooks, line.partition("To lift it: ")[2]))
    assert succeeded(playbooks.run("audit", **folder))
    assert denied_in(north) == []


def test_a_secret_in_the_reason_is_in_no_file_and_the_runs_are_still_one_block(playbooks, north):
    first = block(playbooks, reason=f"{SECRET} leaked")
    block(playbooks, reason=f"{SECRET} leaked")
    playbooks.run("plan")
    playbooks.run("audit")
    assert succeeded(undo(playbooks, first))
    assert denied_in(north) == []
    written = [path for path in playbooks.directory.glob("cds-*/*") if path.is_file()]
    assert [path.name for path in written if SECRET.encode() in path.read_bytes()] == []


def reindent(journal):
    journal.write_text("\n".join(json.dumps(step, indent=2) for step in steps_in(journal)))


def save_as_utf_16(journal):
    journal.write_text(journal.read_text("utf-8"), "utf-16")


def rename(journal):
    journal.rename(journal.with_name("incident.txt"))


def copy_into_a_subfolder(journal):
    (journal.parent / "artifacts").mkdir()
    shutil.copy(journal, journal.parent / "artifacts")


@pytest.mark.parametrize("handle", [reindent, save_as_utf_16, rename, copy_into_a_subfolder])
def test_a_block_stands_and_is_lifted_whatever_a_tool_did_to_its_journal(playbooks, north, handle):
    blocking = block(playbooks)
    handle(journal_of(playbooks, blocking))
    assert succeeded(playbooks.run("enforce", softwaremanagement_strict=True))
    assert denied_in(north) == BOTH
    assert succeeded(undo(playbooks, blocking))
    assert denied_in(north) == []


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: "",
        lambda text: text.splitlines(keepends=True)[0],
        lambda text: text.replace('"event"', "<<<<<<<", 1),
        lambda text: text.replace('"role": "Guests"', '"role": null'),
    ],
    ids=["empty", "only the first line", "not JSON", "no role"],
)
def test_a_blocks_journal_that_cannot_be_read_is_a_doubt(playbooks, north, damage):
    blocking = block(playbooks)
    journal = journal_of(playbooks, blocking)
    journal.write_text(damage(journal.read_text()))
    assert playbooks.run("enforce", softwaremanagement_strict=True).failed_hosts == ["north"]
    assert denied_in(north) == BOTH
    assert run_id(blocking) in warnings_of(playbooks.run("audit").results["north"])


def test_a_block_of_release_1_3_0_never_stands_and_can_be_undone(playbooks, north):
    blocking = block(playbooks)
    journal = journal_of(playbooks, blocking)
    journal.write_text("".join(f"{json.dumps(step)}\n" for step in steps_in(journal) if "note" not in step))
    assert playbooks.run("audit").under("Drifted")[0].startswith("Guests should not be denied")
    assert succeeded(undo(playbooks, blocking))
    assert denied_in(north) == []


def test_a_block_that_was_killed_before_its_first_write_stands(playbooks, north):
    journal = journal_of(playbooks, block(playbooks))
    header, first_step = journal.read_text("utf-8").splitlines(keepends=True)[:2]
    journal.write_text(header + first_step, "utf-8")
    for name in BOTH:
        north.set_entry(name, "deny Guests", 1)
    assert succeeded(playbooks.run("enforce"))
    assert denied_in(north) == BOTH


@pytest.mark.parametrize("playbook", ["apply", "undo", "restore"])
def test_a_stored_grant_to_a_blocked_role_brings_its_missing_deny_along(playbooks, sandbox, north, playbook):
    playbooks.baseline("Lab", viewers=["Guests"], backup_dir="backups")
    narrowing = playbooks.run("enforce")
    (backup,) = playbooks.directory.glob("backups/*")
    playbooks.baseline("Lab", editors=["Guests"])
    playbooks.run("plan")
    with outage(sandbox, north.id):
        blocking = block(playbooks)
    stored = {"apply": {"cds_plan": "cds-plan"}, "undo": {"cds_run": run_id(narrowing)}}
    run = playbooks.run(playbook, **stored.get(playbook, {"cds_backup": str(backup)}))
    assert succeeded(run) == (playbook != "restore")  # A restore promises the whole ACL.
    assert north.acls() == {"Production": OPEN, "Lab": BLOCKED}
    assert succeeded(undo(playbooks, blocking))
    assert north.acl("Lab") == OPEN
