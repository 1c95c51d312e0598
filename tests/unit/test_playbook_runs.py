"""What holds for a run as a whole, whichever playbook it is."""

import pytest

from ..support import allow, prefixed

GUESTS_DELETE = {"name": "Guests never delete", "rights": "delete", "never": ["Guests"]}


@pytest.fixture
def north(playbooks):
    playbooks.baseline(viewers=["Guests"])
    return playbooks.tenant("north")


def test_a_run_with_no_tenant_fails(playbooks):
    assert "cds_tenants is missing or empty" in playbooks.run("enforce").error


def test_a_limit_leaves_the_other_tenants_alone(playbooks, north):
    south = playbooks.tenant("south")
    assert playbooks.run("enforce", limit="south").facts["tenants"] == 1
    assert south.writes == 1
    assert north.writes == 0


def test_a_plan_is_applied_and_then_undone(playbooks, north):
    digest = playbooks.run("plan").facts["digest"]
    playbooks.run("apply", cds_plan="cds-plan/plan.json", cds_plan_digest=digest)
    assert north.acl("Production") == {"Guests": 1}
    playbooks.run("undo", cds_run="last")
    assert north.acl("Production") == {}


def test_a_tenant_with_no_part_in_the_plan_is_not_signed_in_to(playbooks, sandbox, north):
    south = playbooks.tenant("south", {"Production": {"Guests": 1}})
    plan = playbooks.run("plan").stats["cds_plan"]
    sandbox.requests.clear()
    run = playbooks.run("apply", cds_plan=plan)
    assert run.facts["changed"] == 1
    assert run.facts["unchanged"] == 0
    assert sandbox.received(south.id) == []


def test_a_rule_that_one_host_would_break_stops_every_host_of_its_tenant(playbooks, north):
    north.add_named("Lab")
    playbooks.hosts["north_lab"] = playbooks.hosts["north"] | prefixed({"namespaces": "Lab", "maintainers": ["Guests"]})
    playbooks.baseline("Production", viewers=["Operators"], rules=[GUESTS_DELETE])
    run = playbooks.run("enforce")
    assert 'The host "north_lab" stands for the same tenant, and fails.' in run.results["north"]["msg"]
    assert north.writes == 0


def test_a_misspelled_variable_stops_its_host_before_any_request(playbooks, sandbox, north):
    playbooks.hosts["north"]["softwaremanagement_deny"] = ["Guests"]
    assert "Did you mean softwaremanagement_denied?" in playbooks.run("enforce").results["north"]["msg"]
    assert sandbox.requests == []


def test_a_look_alike_of_another_playbooks_variable_does_not_matter(playbooks, north):
    assert playbooks.run("enforce", cds_reprot_dir="reports").failed_hosts == []


def test_a_value_that_e_cuts_at_a_space_stops_the_run(playbooks, north):
    run = playbooks.run("enforce", "softwaremanagement_viewers=Guests softwaremanagement_namespaces=Production North")
    assert """Write -e 'softwaremanagement_namespaces="two words"'""" in run.text
    assert """-e '{"softwaremanagement_namespaces": ["a", "b"]}'""" in run.text
    assert north.writes == 0


def test_a_cut_value_of_the_users_own_does_not_matter(playbooks, north):
    assert playbooks.run("enforce", "site=Far North").failed_hosts == []


def test_a_second_backup_after_e_is_refused_and_not_dropped(playbooks, north):
    assert "only the last counts" in playbooks.run("restore", "cds_backup=a.json", "cds_backup=b.json").text
    assert "only the last counts" not in playbooks.run("restore", "cds_backup=a.json").text
    assert playbooks.run("enforce", "cds_backup=a.json", "cds_backup=b.json").failed_hosts == []


def test_a_misspelled_scope_after_e_keeps_a_plan_from_being_applied(playbooks, north):
    playbooks.run("plan")
    run = playbooks.run("apply", "softwaremanagement_namespace=Lab", cds_plan="cds-plan/plan.json")
    assert "Did you mean softwaremanagement_namespaces?" in run.text
    assert north.writes == 0


def test_a_look_alike_in_the_inventory_does_not_keep_a_plan_from_being_applied(playbooks, north):
    playbooks.hosts["north"]["softwaremanagement_namespace"] = "Lab"
    playbooks.run("plan")
    playbooks.run("apply", cds_plan="cds-plan/plan.json")
    assert north.writes == 1


@pytest.mark.parametrize(
    ("variables", "lost"),
    [
        (prefixed({"denied": ["Operators"]}), "softwaremanagement_denied"),
        (prefixed({"deny": ["Operators"]}), "softwaremanagement_deny"),
        ({"site_role": "Operators"}, "site_role"),
    ],
)
def test_variables_in_a_folder_that_ansible_does_not_read_stop_the_run(playbooks, north, variables, lost):
    playbooks.baseline(entries=[allow("{{ site_role | default('Guests') }}", "read")])
    playbooks.write("group_vars/cds_tenants.yml", variables)
    assert f'would set {lost} for "north"' in playbooks.run("enforce").text
    assert north.writes == 0


def test_such_a_folder_does_not_matter_while_it_changes_nothing_of_ours(playbooks, north):
    playbooks.write(
        "group_vars/cds_tenants.yml", {"ntp_server": "time.example.com", **prefixed({"viewers": ["Guests"]})}
    )
    assert playbooks.run("enforce").failed_hosts == []


def test_hosts_that_differ_in_a_safety_setting_stop_the_run(playbooks, north):
    playbooks.hosts["north"]["cds_max_removals"] = 5
    playbooks.tenant("south", cds_max_removals=50)
    run = playbooks.run("plan")
    assert 'cds_max_removals holds for the whole run, but "north" and "south" differ' in run.text
    assert run.failed_hosts == ["north", "south"]


@pytest.mark.parametrize(("fail_on", "failed"), [("drift", ["north"]), ("", ["north"]), ("error", [])])
def test_drift_fails_an_audit_unless_only_errors_should(playbooks, north, fail_on, failed):
    assert playbooks.run("audit", cds_fail_on=fail_on).failed_hosts == failed


def test_a_typo_is_not_excused_by_a_template_that_is_none_of_ours(playbooks, north):
    playbooks.hosts["north"] |= {"softwaremanagement_deny": ["Guests"], "motd": "{{ softwaremanagement_deny }}"}
    assert playbooks.run("enforce").failed_hosts == ["north"]


def test_a_variable_of_the_environment_is_expanded_in_a_path_but_not_in_a_reason(playbooks, north, monkeypatch):
    monkeypatch.setenv("SITE", "harbour")
    playbooks.run("enforce", softwaremanagement_backup_dir="$SITE", cds_reason="Asked for by $SITE")
    assert len(list(playbooks.directory.glob("harbour/*.json"))) == 1
    (journal,) = playbooks.directory.glob("cds-journal/*.jsonl")
    assert "Asked for by $SITE" in journal.read_text()


@pytest.mark.parametrize("prefix", ["awx", "tower"])
def test_a_job_of_a_scheduled_workflow_is_known_by_either_prefix(playbooks, prefix):
    playbooks.tenant("north")
    playbooks.baseline(viewers=["Guests"])
    playbooks.run("enforce", **{f"{prefix}_parent_job_schedule_id": 3, f"{prefix}_job_launch_type": "workflow"})
    (journal,) = playbooks.directory.glob("cds-journal/*")
    assert '"trigger": "scheduled"' in journal.read_text("utf-8")
