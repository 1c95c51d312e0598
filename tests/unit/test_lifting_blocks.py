"""The two ways in which a standing block ends: it is undone, or the inventory takes it over."""

import json
from datetime import timedelta

import pytest
from ansible_collections.cds.access.plugins.module_utils._base import times

from ..support import prefixed
from ..support.incidents import (
    EXCLUSIVE,
    OPEN,
    block,
    commit,
    denied_in,
    journal_of,
    outage,
    rename_role,
    run_id,
    steps_in,
    succeeded,
    undo,
)

BOTH = ["Lab", "Production"]
NARROWER = {**OPEN, "deny Guests": 4}
AS_BEFORE = {"Production": OPEN, "Lab": OPEN}


@pytest.fixture
def north(playbooks):
    playbooks.baseline(**EXCLUSIVE)
    return playbooks.tenant("north", AS_BEFORE)


@pytest.fixture
def south(playbooks):
    return playbooks.tenant("south", {"Production": OPEN})


def standing(playbooks):
    """The hosts and roles of the blocks that stand. Check mode lets the inventory take none over."""
    run = playbooks.run("enforce", check=True)
    if "Blocks that stand:" not in run.lines:
        return []
    return [line.partition(", by ")[0] for line in run.under("Blocks that stand")]


@pytest.mark.parametrize("undone", [0, 1], ids=["the first run", "the retry"])
def test_the_id_of_either_run_lifts_a_block_that_was_retried(playbooks, sandbox, north, undone):
    with outage(sandbox, north.namespace("Lab").id):
        first = block(playbooks)
    runs = [first, block(playbooks)]
    assert succeeded(undo(playbooks, runs[undone]))
    assert north.acls() == AS_BEFORE
    assert standing(playbooks) == []


def test_undo_takes_back_what_the_nightly_run_denied_and_a_narrower_deny_comes_back(playbooks, sandbox, north):
    north.set_entry("Lab", "deny Guests", 4)
    with outage(sandbox, north.id):
        blocking = block(playbooks)
    playbooks.run("enforce", cds_revoke_only=True)
    assert denied_in(north) == BOTH
    assert succeeded(undo(playbooks, blocking))
    assert north.acls() == {"Production": OPEN, "Lab": NARROWER}


def test_undo_goes_back_to_before_the_first_deny_and_leaves_the_other_changes_of_later_runs(playbooks, north):
    north.set_entry("Lab", "deny Guests", 4)
    blocking = block(playbooks)
    north.set_entry("Lab", "deny Guests", 1)
    playbooks.baseline("Lab", viewers=["Operators"])
    playbooks.run("enforce")
    assert succeeded(undo(playbooks, blocking))
    assert north.acls() == {"Production": OPEN, "Lab": {**NARROWER, "Operators": 1}}


def test_undo_lifts_the_block_of_a_role_and_a_namespace_that_were_renamed(playbooks, north):
    blocking = block(playbooks)
    rename_role(north, "Guests", "Visitors")
    north.namespace("Lab").name = "Research"
    assert succeeded(undo(playbooks, blocking))
    assert north.acls() == {"Production": {"Visitors": 3}, "Research": {"Visitors": 3}}


@pytest.mark.parametrize("order", [(0, 1), (1, 0)], ids=["oldest first", "newest first"])
def test_of_two_incidents_the_last_undo_opens_the_role(playbooks, north, order):
    reasons = ["INC-1", "INC-2"]
    runs = [block(playbooks, reason=reason) for reason in reasons]
    earlier, later = order
    refusal = undo(playbooks, runs[earlier]).results["north"]["msg"]
    assert reasons[later] in refusal
    assert run_id(runs[later]) in refusal
    assert denied_in(north) == BOTH
    assert succeeded(undo(playbooks, runs[later]))
    assert north.acls() == AS_BEFORE
    assert standing(playbooks) == []


def test_an_old_undo_that_is_repeated_does_not_open_a_new_block_with_the_same_reason(playbooks, north):
    old = block(playbooks)
    undo(playbooks, old)
    new = block(playbooks)
    undo(playbooks, old)
    assert denied_in(north) == BOTH
    assert standing(playbooks) == ["north: Guests"]
    assert succeeded(undo(playbooks, new))
    assert north.acls() == AS_BEFORE


def test_undo_leaves_another_roles_block_with_the_same_reason(playbooks, north):
    guests = block(playbooks)
    block(playbooks, "Operators")
    assert succeeded(undo(playbooks, guests))
    assert (denied_in(north), denied_in(north, "Operators")) == ([], BOTH)


def test_undo_does_not_fail_for_sparing_what_the_inventory_blocked_all_along(playbooks, north):
    commit(playbooks, "Operators")
    assert succeeded(undo(playbooks, block(playbooks)))
    assert (denied_in(north), denied_in(north, "Operators")) == ([], BOTH)


def test_undo_fails_for_a_line_that_was_committed_since_and_ends_its_own_block(playbooks, north):
    blocking = block(playbooks)
    line = commit(playbooks)
    run = undo(playbooks, blocking)
    assert run.failed_hosts == ["north"]
    assert "blocked.yml" in run.results["north"]["msg"]
    assert denied_in(north) == BOTH
    line.unlink()
    assert standing(playbooks) == []


def test_the_block_stands_in_a_tenant_that_the_undo_could_not_reach(playbooks, sandbox, north, south):
    blocking = block(playbooks)
    with outage(sandbox, south.id):
        assert undo(playbooks, blocking).failed_hosts == ["south"]
    assert standing(playbooks) == ["south: Guests"]
    assert succeeded(undo(playbooks, blocking))
    assert (denied_in(north), denied_in(south)) == ([], [])


def test_the_block_stands_where_a_limit_kept_the_undo_out(playbooks, north, south):
    undo(playbooks, block(playbooks), limit="north")
    assert standing(playbooks) == ["south: Guests"]
    assert (denied_in(north), denied_in(south)) == ([], ["Production"])


def test_an_undo_in_check_mode_lifts_nothing(playbooks, north):
    assert "Would take back: 1 of 1" in undo(playbooks, block(playbooks), check=True).lines
    assert standing(playbooks) == ["north: Guests"]
    assert denied_in(north) == BOTH


def test_the_undo_of_a_lift_makes_the_block_stand_again(playbooks, north):
    blocking = block(playbooks)
    putting_back = undo(playbooks, undo(playbooks, blocking))
    assert denied_in(north) == BOTH
    (line,) = playbooks.run("audit").under("Blocks that stand")
    assert succeeded(putting_back)
    assert succeeded(playbooks.run("undo", cds_run=line.partition("cds_run=")[2].split()[0]))
    assert north.acls() == AS_BEFORE
    assert standing(playbooks) == []


def test_apply_refuses_the_planned_deny_of_a_block_that_has_been_lifted(playbooks, sandbox, north):
    with outage(sandbox, north.id):
        blocking = block(playbooks)
    playbooks.run("plan")
    undo(playbooks, blocking)
    assert "it has been lifted" in playbooks.run("apply", cds_plan="cds-plan").results["north"]["msg"]
    assert north.writes == 0


@pytest.mark.parametrize("playbook", ["enforce", "apply"])
def test_once_the_inventory_has_taken_the_block_over_taking_the_line_out_lifts_it(playbooks, north, playbook):
    block(playbooks)
    line = commit(playbooks)
    playbooks.run("plan")
    run = playbooks.run(playbook, **({"cds_plan": "cds-plan"} if playbook == "apply" else {}))
    assert run.under("Blocks that the inventory has taken over") == ["north: Guests"]
    line.unlink()
    playbooks.run("enforce")
    assert north.acls() == AS_BEFORE


def test_an_audit_the_night_a_plan_check_mode_and_a_role_given_with_e_take_nothing_over(playbooks, north):
    block(playbooks)
    playbooks.run("enforce", softwaremanagement_blocked="Guests")
    line = commit(playbooks)
    playbooks.run("plan")
    playbooks.run("audit")
    playbooks.run("enforce", cds_revoke_only=True)
    playbooks.run("enforce", check=True)
    line.unlink()
    assert standing(playbooks) == ["north: Guests"]


def test_the_inventory_takes_over_only_in_the_tenants_for_which_it_lists_the_role(playbooks, north, south):
    block(playbooks)
    playbooks.hosts["north"] |= prefixed({"blocked__incident": ["guests"]})
    playbooks.run("enforce")
    assert standing(playbooks) == ["south: Guests"]


def test_a_takeover_by_one_host_does_not_open_what_that_host_excludes(playbooks, north):
    playbooks.hosts["twin"] = {**playbooks.hosts["north"], **prefixed({"exclude_namespaces": "Production"})}
    playbooks.hosts["north"] |= prefixed({"exclude_namespaces": "Lab"})
    block(playbooks)
    playbooks.hosts["north"] |= prefixed({"blocked": ["Guests"]})
    playbooks.run("enforce")
    playbooks.run("enforce")
    assert denied_in(north) == BOTH


def test_undo_lifts_the_whole_block_after_the_inventory_took_it_over_and_let_it_go(playbooks, north):
    playbooks.baseline(editors=["Guests"])
    blocking = block(playbooks)
    line = commit(playbooks)
    playbooks.run("enforce")
    north.add_named("New", NARROWER)
    playbooks.run("enforce")
    line.unlink()
    assert succeeded(undo(playbooks, blocking))
    assert north.acls() == {**AS_BEFORE, "New": NARROWER}


def test_each_host_of_a_tenant_takes_back_its_own_denies(playbooks, north):
    """Their clients may each have rights only in their own part."""
    playbooks.hosts["twin"] = playbooks.hosts["north"] | {"softwaremanagement_exclude_namespaces": "Production"}
    playbooks.hosts["north"]["softwaremanagement_exclude_namespaces"] = "Lab"
    blocking = block(playbooks)
    assert succeeded(undo(playbooks, blocking, limit="twin"))
    assert denied_in(north) == ["Production"]
    assert succeeded(undo(playbooks, blocking, limit="north"))
    assert north.acls() == AS_BEFORE


def test_undo_lifts_a_deny_that_a_restore_has_widened_to_share(playbooks, north):
    north.set_entry("Lab", "Guests", 19)
    playbooks.baseline("Lab", **EXCLUSIVE, backup_dir="backups")
    playbooks.run("enforce")
    (backup,) = playbooks.directory.glob("backups/*")
    blocking = block(playbooks)
    playbooks.run("restore", cds_backup=str(backup))
    assert north.acl("Lab") == {"Guests": 19, "deny Guests": 31}
    assert succeeded(undo(playbooks, blocking))
    assert north.acl("Lab") == {"Guests": 19}


def test_the_undo_of_a_journal_in_another_folder_warns_that_the_block_stands_there(playbooks, north):
    path = f"shared/{run_id(block(playbooks, cds_journal_dir='shared'))}.jsonl"
    (warning,) = playbooks.run("undo", cds_run=path).warnings
    assert "still stands" in warning
    assert playbooks.run("undo", cds_run=path, cds_journal_dir="shared").warnings == []


@pytest.mark.parametrize(("scope", "left"), [("Lab", ["Production"]), ("Lba", BOTH)])
def test_undo_leaves_an_older_deny_outside_the_blocks_scope(playbooks, monkeypatch, north, scope, left):
    line = commit(playbooks)
    playbooks.run("enforce")
    line.unlink()
    true_time = times.now
    monkeypatch.setattr(times, "now", lambda: true_time() + timedelta(minutes=1))
    undo(playbooks, block(playbooks, softwaremanagement_namespaces=scope))
    assert denied_in(north) == left


def test_the_history_shows_the_nightly_runs_denies_as_undone_by_the_lift(playbooks, sandbox, north):
    with outage(sandbox, north.namespace("Lab").id):
        blocking = block(playbooks)
    playbooks.run("enforce", cds_revoke_only=True)
    undo(playbooks, blocking)
    assert "undone: 2," in playbooks.run("history").text


def test_the_inventory_takes_over_a_renamed_role_by_its_new_name_only(playbooks, north):
    block(playbooks)
    rename_role(north, "Guests", "Visitors")
    playbooks.baseline(viewers=["Operators"])
    commit(playbooks, "Guests")
    playbooks.run("enforce")
    assert standing(playbooks) == ["north: Guests"]
    commit(playbooks, "Visitors")
    playbooks.run("enforce")
    assert standing(playbooks) == []


def test_the_undo_of_a_lift_that_wrote_nothing_makes_the_block_stand_again(playbooks, north):
    for name in BOTH:
        north.set_entry(name, "deny Guests", 15)
    lift = undo(playbooks, block(playbooks))
    assert standing(playbooks) == []
    undo(playbooks, lift)
    assert standing(playbooks) == ["north: Guests"]


def test_undo_of_the_inventorys_block_takes_back_what_the_nightly_run_added(playbooks, sandbox, north):
    line = commit(playbooks)
    with outage(sandbox, north.namespace("Lab").id):
        blocking = playbooks.run("block")
    playbooks.run("enforce", cds_revoke_only=True)
    line.unlink()
    assert succeeded(undo(playbooks, blocking))
    assert north.acls() == AS_BEFORE


@pytest.mark.parametrize(("first_role", "left"), [("Guests", 4), ("Operators", 1)])
def test_only_an_overlapping_block_of_the_same_role_tells_what_was_there_first(
    playbooks, monkeypatch, north, first_role, left
):
    """Guests is denied, then that deny is narrowed in the portal, and then a later block makes it whole again."""
    north.set_entry("Lab", "deny Guests", 4)
    first = block(playbooks, first_role, reason="INC-1")
    line = commit(playbooks)
    playbooks.run("block")
    line.unlink()
    north.set_entry("Lab", "deny Guests", 1)
    true_time = times.now
    monkeypatch.setattr(times, "now", lambda: true_time() + timedelta(minutes=1))
    second = block(playbooks, reason="INC-2")
    if first_role == "Guests":
        undo(playbooks, first)
    assert succeeded(undo(playbooks, second))
    assert north.acl("Lab")["deny Guests"] == left


def test_the_history_shows_the_writes_of_a_journal_whose_note_is_damaged(playbooks, north):
    journal = journal_of(playbooks, block(playbooks))
    steps = [step | {"note": None} if "note" in step else step for step in steps_in(journal)]
    journal.write_text("".join(f"{json.dumps(step)}\n" for step in steps), "utf-8")
    assert "Changes made: 2," in playbooks.run("history").text


def test_an_undo_that_spares_the_deny_says_that_its_block_has_ended_and_advises_no_edit(playbooks, north):
    first = block(playbooks, reason="INC-1")
    block(playbooks, reason="INC-2")
    run = undo(playbooks, first)
    assert run.under("Blocks that have ended") == ["north: Guests (INC-1)"]
    assert "once nothing blocks the role" in run.results["north"]["msg"]
    assert "by hand" not in run.text


def test_a_block_is_not_said_to_have_ended_where_it_goes_on(playbooks, sandbox, north, south):
    blocking = block(playbooks)
    assert "have ended" not in undo(playbooks, blocking, check=True).text
    with outage(sandbox, south.id):
        assert undo(playbooks, blocking).under("Blocks that have ended") == ["north: Guests (INC-1)"]


def test_the_undo_of_a_mistyped_block_says_that_it_had_changed_nothing(playbooks, north):
    block(playbooks)
    mistyped = block(playbooks, "Gests")
    run = playbooks.run("undo", cds_run="last")
    assert f"Undoing: {run_id(mistyped)}, which changed nothing" in run.lines
    assert "Gests" not in run.text
    assert standing(playbooks) == ["north: Guests"]


def test_an_ordinary_deny_that_an_undo_had_put_back_is_not_taken_for_the_blocks(playbooks, north):
    north.set_entry("Lab", "deny Guests", 4)
    undo(playbooks, playbooks.run("enforce"))
    assert succeeded(undo(playbooks, block(playbooks)))
    assert north.acls() == {"Production": OPEN, "Lab": NARROWER}


def test_another_roles_refusal_does_not_end_a_block_that_never_reached_the_tenant(playbooks, sandbox, north):
    with outage(sandbox, north.id):
        block(playbooks)
    assert block(playbooks, "Automation").failed_hosts == ["north"]
    assert standing(playbooks) == ["north: Guests"]


def test_a_removal_that_was_never_confirmed_does_not_count_as_lifted(playbooks, north):
    blocking = block(playbooks)
    killed = journal_of(playbooks, undo(playbooks, blocking))
    before_the_puts = [step for step in steps_in(killed) if step.get("event") != "written"]
    killed.write_text("".join(f"{json.dumps(step)}\n" for step in before_the_puts), "utf-8")
    for name in BOTH:
        north.set_entry(name, "deny Guests", 15)
    assert succeeded(undo(playbooks, blocking))
    assert north.acls() == AS_BEFORE


def test_undo_fails_for_a_later_journal_that_it_cannot_read_and_not_for_an_earlier_one(playbooks, north):
    north.grant("Lab", "Operators", 1)
    earlier = journal_of(playbooks, playbooks.run("enforce"))
    blocking = block(playbooks)
    north.add_named("New", OPEN)
    later = journal_of(playbooks, playbooks.run("enforce"))
    for journal in (earlier, later):
        journal.write_text("<<<<<<< HEAD\n")
    error = undo(playbooks, blocking).error
    assert (later.name in error, earlier.name in error) == (True, False)
    assert "may have made a deny that is still there" in error
    assert denied_in(north) == ["New"]


def test_a_damaged_block_fails_a_strict_revoke_only_run_only_after_it_has_revoked(playbooks, north):
    journal_of(playbooks, block(playbooks)).write_text("<<<<<<< HEAD\n")
    north.grant("Lab", "Operators", 1)
    run = playbooks.run("enforce", cds_revoke_only=True, softwaremanagement_strict=True)
    assert run.failed_hosts == ["north"]
    assert north.acl("Lab") == {**OPEN, "deny Guests": 15}


def test_a_refused_undo_gives_the_other_blocks_command_once(playbooks, north):
    first = block(playbooks, reason="INC-1")
    second = block(playbooks, reason="INC-2")
    refusal = undo(playbooks, first).results["north"]["msg"]
    assert '"Guests" is blocked, so its deny in "Lab", "Production" stays.' in refusal
    assert refusal.count(run_id(second)) == 1


def test_a_plan_that_waited_does_not_lift_a_new_block_of_a_role_whose_old_line_the_night_still_has(playbooks, north):
    commit(playbooks)
    playbooks.run("enforce")
    commit(playbooks).unlink()
    playbooks.run("plan")
    line = commit(playbooks)
    block(playbooks, reason="INC-9")
    playbooks.run("audit")
    playbooks.run("enforce", cds_revoke_only=True)
    line.unlink()
    assert "(INC-9)" in playbooks.run("apply", cds_plan="cds-plan").results["north"]["msg"]
    assert denied_in(north) == BOTH


@pytest.mark.parametrize(("rights", "words"), [(15, ""), (3, " read and write")])
@pytest.mark.parametrize("check", [False, True])
def test_undo_says_where_the_portal_still_denies_the_role(playbooks, sandbox, north, south, rights, words, check):
    with outage(sandbox, south.id):
        blocking = block(playbooks)
    south.set_entry("Production", "deny Guests", rights)
    run = undo(playbooks, blocking, check=check)
    verb = "would still be" if check else "is still"
    assert run.lines[0] == f"Guests {verb} denied{words} in Production of south. The journal does not record that deny."
    assert (succeeded(run), "Already as before: 0" in run.lines, "denied in Lab" in run.text) == (True, True, False)


@pytest.mark.parametrize(
    ("cause", "why"),
    [
        ("inventory", "It is blocked by softwaremanagement_blocked[0]."),
        ("other block", "Another block stands there."),
        ("baseline", "made it for the baseline."),
        ("widened", "The undo has not taken that deny back, and says why below."),
        ("unreadable block", "The undo has not taken that deny back, and says why below."),
    ],
)
def test_undo_says_why_the_role_is_still_denied(playbooks, south, cause, why):
    if cause == "baseline":
        playbooks.baseline(denied=["Guests"])
        playbooks.run("enforce")
    blocking = block(playbooks)
    if cause == "inventory":
        commit(playbooks)
    elif cause == "other block":
        block(playbooks, reason="INC-2")
    elif cause == "widened":
        south.set_entry("Production", "deny Guests", 31)
    elif cause == "unreadable block":
        journal_of(playbooks, block(playbooks, reason="INC-2")).write_text("")
    first_line = undo(playbooks, blocking).lines[0]
    assert first_line.startswith("Guests is still denied in Production of south. ")
    assert first_line.endswith(why)


def test_undo_does_not_call_a_tenant_that_it_could_not_read_as_before(playbooks, sandbox, north, south):
    with outage(sandbox, south.id):
        run = undo(playbooks, block(playbooks))
    assert run.lines[0].startswith("It could not be read whether the role is still denied in any namespace of south.")
    assert "Already as before: 0" in run.lines


def test_undo_is_silent_about_a_narrower_deny_that_it_brings_back_and_about_another_hosts_part(playbooks, north):
    north.set_entry("Lab", "deny Guests", 4)
    playbooks.hosts["twin"] = dict(playbooks.hosts["north"])
    blocking = block(playbooks)
    playbooks.hosts = dict(reversed(playbooks.hosts.items()))
    assert "still denied" not in undo(playbooks, blocking).text
    assert north.acls() == {"Production": OPEN, "Lab": NARROWER}


def test_a_host_that_fails_takes_nothing_over(playbooks, north, south):
    block(playbooks)
    line = commit(playbooks)
    playbooks.hosts["south"] |= prefixed({"viewers": ["Nobody"]})
    assert playbooks.run("enforce").failed_hosts == ["south"]
    line.unlink()
    assert standing(playbooks) == ["south: Guests"]
