"""Every writer names a whole deny that it lifts, and says who made it."""

import re

import pytest
from ansible_collections.cds.access.plugins.plugin_utils._journal import deny_origins

from ..support import MANAGER_ENTRIES, allow, warnings_of
from ..support.direct import execute
from ..support.incidents import EXCLUSIVE, OPEN, block, commit, journal_of, outage, run_id, succeeded, undo

LIFTED = "Denies of all rights that were lifted:"
TO_BE_LIFTED = "Denies of all rights to be lifted:"
FOR_THE_BLOCK = r"It was made for the block of \d{4}-\d\d-\d\d \d\d:\d\d UTC \(INC-1\)\."
NOT_SAID = "The journal in this folder does not say who made it, so it may be a block from another folder or machine."
TIDY = {"entries": [*MANAGER_ENTRIES, allow("Guests", 3)], "exclusive": True}


@pytest.fixture
def north(playbooks):
    playbooks.baseline(**EXCLUSIVE)
    return playbooks.tenant("north", {"Production": OPEN})


def let_the_inventory_take_over_and_let_go(playbooks):
    line = commit(playbooks)
    playbooks.run("enforce")
    line.unlink()


def origin_in(run):
    (line,) = run.under("Denies of all rights")
    assert line.startswith("Guests, in Production: north. ")
    return line.partition(". ")[2]


@pytest.mark.parametrize("writer", ["enforce", "check", "plan", "apply", "role", "module"])
def test_every_writer_names_the_block_that_was_taken_over(playbooks, north, writer):
    block(playbooks)
    let_the_inventory_take_over_and_let_go(playbooks)
    if writer in ("role", "module"):
        result = playbooks.role().results["north"] if writer == "role" else playbooks.acl_task(TIDY)["north"][0]
        (warning,) = result["warnings"]
        assert re.fullmatch(f'The deny of all rights on "Guests" was lifted in "Production". {FOR_THE_BLOCK}', warning)
        assert [key for key in result if key.startswith("_")] == []
    else:
        run = playbooks.run("plan")
        if writer == "apply":
            run = playbooks.run("apply", cds_plan="cds-plan", softwaremanagement_strict=True)
        elif writer != "plan":
            run = playbooks.run("enforce", check=writer == "check", softwaremanagement_strict=True)
        assert (succeeded(run), run.lines[0]) == (True, TO_BE_LIFTED if writer in ("plan", "check") else LIFTED)
        assert re.fullmatch(FOR_THE_BLOCK, origin_in(run))
    assert ("deny Guests" in north.acl("Production")) == (writer in ("plan", "check"))


def test_the_plans_page_opens_with_it_and_keeps_the_reason_as_text(playbooks, north):
    block(playbooks, reason="[x](y) @all")
    let_the_inventory_take_over_and_let_go(playbooks)
    playbooks.run("plan")
    first_section = playbooks.read("cds-plan/plan.md").split("## ")[1]
    assert first_section.startswith("Denies of all rights that are lifted\n\n- `Guests` in `Production` of `north`\n")
    assert "UTC (`[x](y) @all`)." in first_section


def test_a_deny_that_the_night_made_or_widened_is_still_the_blocks(playbooks, sandbox, north):
    with outage(sandbox, north.id):
        block(playbooks)
    playbooks.run("enforce", cds_revoke_only=True)
    playbooks.baseline(**EXCLUSIVE, entries=[allow("Operators", 17)], blocked=["Guests"])
    playbooks.run("enforce")
    assert north.acl("Production")["deny Guests"] == 31
    playbooks.baseline(**EXCLUSIVE)
    assert re.fullmatch(FOR_THE_BLOCK, origin_in(playbooks.run("enforce")))


def test_a_deny_of_the_baseline_names_its_run_and_a_block_that_found_it_in_place(playbooks, north):
    line = commit(playbooks)
    made = playbooks.run("enforce", cds_reason="CHG-7")
    line.unlink()
    for_the_baseline = f"The run {run_id(made)} (CHG-7) made it for the baseline."
    assert origin_in(playbooks.run("plan")) == for_the_baseline
    block(playbooks, reason="INC-9")
    let_the_inventory_take_over_and_let_go(playbooks)
    origin = origin_in(playbooks.run("plan"))
    assert origin.startswith(f"{for_the_baseline} It also served the block of ")
    assert "(INC-9), which the inventory has taken over." in origin


def test_another_blocks_run_makes_the_inventorys_deny_for_the_baseline(playbooks, north):
    line = commit(playbooks)
    blocking = block(playbooks, "Operators")
    line.unlink()
    assert origin_in(playbooks.run("enforce")) == f"The run {run_id(blocking)} (INC-1) made it for the baseline."


@pytest.mark.parametrize("past", ["none", "another folder", "lifted and made again", "damaged"])
def test_a_deny_that_the_journal_does_not_explain_may_be_a_block_from_elsewhere(playbooks, north, past):
    if past == "another folder":
        block(playbooks, cds_journal_dir="elsewhere")
    elif past == "lifted and made again":
        undo(playbooks, block(playbooks))
    elif past == "damaged":
        line = commit(playbooks)
        journal_of(playbooks, playbooks.run("enforce")).write_text(f"<<<<<<< {north.role_id('Guests')}\n")
        line.unlink()
    north.set_entry("Production", "deny Guests", 15)
    run = playbooks.run("enforce", softwaremanagement_strict=True)
    assert (succeeded(run), origin_in(run), north.acl("Production")) == (True, NOT_SAID, OPEN)


def test_narrowing_counts_as_lifting(playbooks, north):
    north.set_entry("Production", "deny Guests", 15)
    playbooks.baseline(entries=[allow("Guests", "delete", access="deny")])
    assert origin_in(playbooks.run("enforce")) == NOT_SAID


def test_a_run_that_lifts_no_whole_deny_names_none_and_does_not_look(playbooks, north, monkeypatch):
    monkeypatch.delattr(deny_origins, "JournalIndex")
    north.set_entry("Production", "deny Guests", 15)
    assert "Denies of" not in playbooks.run("audit").text + playbooks.run("enforce", cds_revoke_only=True).text
    playbooks.baseline(exclusive=True, viewers=["Guests"])  # The lock-out guard refuses this.
    assert "Denies of" not in playbooks.run("plan").text + playbooks.run("enforce", check=True).text
    north.set_entry("Production", "deny Guests", 14)
    playbooks.baseline(**EXCLUSIVE)
    assert "Denies of" not in playbooks.run("enforce").text
    assert north.acl("Production") == OPEN


def test_a_module_whose_action_cannot_look_it_up_still_warns(sandbox, north):
    north.set_entry("Production", "deny Guests", 15)
    result = execute(sandbox, north, namespaces="*", **TIDY)
    assert 'on "Guests" was lifted in "Production". The task did not look up' in warnings_of(result)


def test_a_deny_is_not_put_down_to_a_block_that_had_ended_before_it(playbooks, north):
    first = block(playbooks)
    undo(playbooks, block(playbooks, reason="INC-2"))
    north.add_named("New", OPEN)
    playbooks.run("enforce", cds_revoke_only=True)
    (line,) = undo(playbooks, first).under(LIFTED)
    assert re.fullmatch(f"Guests, in New, Production: north. {FOR_THE_BLOCK}", line)
