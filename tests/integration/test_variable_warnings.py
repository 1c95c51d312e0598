"""Variables that may be meant, but have no effect or an unexpected one, give a warning, or fail a strict run."""

import gzip
import json
import re

import pytest

from ..sandbox import SECRET
from ..support import GUESTS_VIEW, ROLE_PLAY, absent, allow, fast_start, fleet, prefixed, write_inventory

pytestmark = fast_start

STRICT = {**GUESTS_VIEW, "strict": True}
DENY = "softwaremanagement_denied__x: [Operators]\n"


def written(tenants):
    return {host for host, tenant in tenants.items() if tenant.writes}


@pytest.mark.parametrize("playbook", ["cds.access.enforce", "site.yml"])
def test_an_empty_variable_or_a_label_on_a_boolean_is_a_doubt(ansible, sandbox, playbook):
    doubted = {"overrides": None, "editors": "", "preset": None, "exclude_namespaces": None, "strict__north": False}
    fine = {"entries": [], "admins__north": None, "backup_dir": "", "viewers_north": ["Operators"]}
    hosts = {name: prefixed({name: value}) for name, value in (doubted | fine).items()}
    tenants = fleet(sandbox, hosts)
    ansible.write("site.yml", [ROLE_PLAY])
    run = ansible.playbook(*write_inventory(ansible, sandbox, tenants, STRICT, **hosts), playbook)
    assert written(tenants) == fine.keys()
    assert "does not count. Did you mean softwaremanagement_viewers__north?" in run.text


def test_a_file_that_ansible_skips_is_a_doubt(ansible, sandbox):
    tenants = fleet(sandbox, ("shadowed", "notepad", "capital", "grouped", "fine", "Fine"))
    inventory = write_inventory(ansible, sandbox, tenants, STRICT)
    for name in ("shadowed.yml", "notepad/deny.yml.txt", "Capital.yml", "../group_vars/grouped.yml"):
        ansible.write(f"inventory/host_vars/{name}", DENY)
    for name in ("fine/deny.yml", "fine/deny.yml.bak", "fine/.old/deny.yml", "Fine.yml", "of_another_inventory.yml"):
        ansible.write(f"inventory/host_vars/{name}", DENY)
    for name in ("shadowed/vault.yml", "fine/notes.txt"):
        ansible.write(f"inventory/host_vars/{name}", f"# {DENY}")
    run = ansible.playbook(*inventory, "cds.access.enforce")
    assert written(tenants) == {"fine", "Fine"}
    assert 'Ansible does not read "inventory/host_vars/shadowed.yml"' in run.summary


def test_an_extra_variable_that_would_have_no_effect_fails(ansible, sandbox, tenant):
    enforce = *write_inventory(ansible, sandbox, {"north": tenant}, STRICT), "cds.access.enforce"
    for typed, words in {
        "softwaremanagement_namespace=lab": "Did you mean softwaremanagement_namespaces?",
        "cds_plan=cds-plan/plan.json": "Use cds.access.plan and cds.access.apply",
        '{"cds_max_removals": 0}': "whatever cds_max_removals may say",
        '{"softwaremanagement_strict": null}': "softwaremanagement_strict is empty",
    }.items():
        run = ansible.playbook(*enforce, "-e", typed)
        assert (run.status, words in run.summary, tenant.writes) == (2, True, 0)


def test_a_run_with_a_task_left_out_fails(ansible, sandbox, tenant):
    inventory = write_inventory(ansible, sandbox, {"north": tenant}, GUESTS_VIEW)
    run = ansible.playbook(*inventory, "cds.access.audit", "--start-at-task", "Summary")
    assert (run.status, "did not run to its end" in run.text) == (2, True)


def test_tags_select_all_of_a_playbook_or_none_of_it(ansible, sandbox, tenant):
    inventory = write_inventory(ansible, sandbox, {"north": tenant}, GUESTS_VIEW)
    assert "TASK" not in ansible.playbook(*inventory, "cds.access.enforce", "--tags", "never").output
    run = ansible.playbook(*inventory, "cds.access.audit", "--tags", "untagged")
    assert (run.status, "Drifted: 1 of 1" in run.summary) == (2, True)


def test_an_exported_tenant_says_what_its_export_leaves_out(ansible, sandbox):
    (tenant,) = fleet(sandbox, ["north"]).values()
    tenant.add_role("Partners", RoleScope=2, TenantId=None)
    lab = tenant.add_named("Lab", {"Partners": 3})
    baseline = {"denied__gone": ["Operators"], "entries": [allow("Guests", 1, expires="2999-01-01")]}
    inventory = write_inventory(ansible, sandbox, {"north": tenant}, baseline)
    export = ansible.playbook(*inventory, "cds.access.export", "-e", "cds_export_dir=inventory/host_vars")
    assert "The baseline has loans" in export.text
    tenant.add_named("New line")

    audit = ansible.playbook(*inventory, "cds.access.audit")
    assert "these do not count: softwaremanagement_denied__gone" in audit.text
    assert "north: Lab, prod; out of scope: New line" in audit.summary
    ansible.playbook(*inventory, "cds.access.review")
    for name in ("drift.html", "review.html"):
        text = re.sub(r"(?s)<script.*?</script>|<[^>]+>", "", (ansible.directory / "cds-report" / name).read_text())
        assert (lab.id in text, bool(re.search("Out of scope, so not .*: New line", text))) == (False, True)
    assert text.index("in other tenants cannot be listed") < text.index("Namespaces:")
    assert "in other tenants cannot be listed" in (ansible.directory / "cds-report/review.csv").read_text()


def test_a_host_that_was_copied_with_its_ids_warns(ansible, sandbox, tenant):
    inventory = write_inventory(ansible, sandbox, {"north": tenant, "south": tenant}, GUESTS_VIEW)
    assert '"north" and "south" cover the same namespaces' in ansible.playbook(*inventory, "cds.access.plan").text


def test_two_hosts_cannot_plan_different_changes_to_one_entry(ansible, sandbox, tenant):
    tenant.grant("prod", "Guests", 7)
    revoking = {right: prefixed({"entries": [absent("Guests", rights=right)]}) for right in ("write", "delete")}
    inventory = write_inventory(ansible, sandbox, dict.fromkeys(revoking, tenant), **revoking)
    assert "in different ways" in ansible.playbook(*inventory, "cds.access.plan").text
    run = ansible.playbook(*inventory, "cds.access.apply", "-e", "cds_plan=cds-plan")
    assert (run.status, tenant.acl()) == (2, {"Guests": 7})


def test_the_next_command_keeps_the_scope_and_the_safeguards(ansible, sandbox):
    tenants = fleet(sandbox, ("north", "south"))
    tenants["north"].add_named("lab")
    baseline = {"entries": [allow("Guests", 1, reason=f"Pasted by mistake: {SECRET}")]}
    typed = json.dumps(prefixed({"exclude_namespaces": ["lab"], "backup_dir": "my backups"}))
    inventory = write_inventory(ansible, sandbox, tenants, baseline)
    run = ansible.playbook(*inventory, "cds.access.audit", "--limit", "north", "-e", typed)
    for _next in ("plan", "apply"):
        run = ansible.command("sh", "-c", re.search(r"^To (?:plan|apply) .*?: (.*)", run.output, re.MULTILINE)[1])
    assert (tenants["north"].acls(), tenants["south"].writes) == ({"prod": {"Guests": 1}, "lab": {}}, 0)
    assert len(list(ansible.directory.glob("my backups/*"))) == 1
    for path in ansible.directory.glob("cds-*/*"):
        assert SECRET.encode() not in (gzip.decompress if path.suffix == ".gz" else bytes)(path.read_bytes())


def test_names_stay_text_in_a_plan_that_another_variable_holds(ansible, sandbox, tenant):
    name = "{{ lookup('pipe', 'touch ran') }}"
    tenant.add_named(name)
    inventory = write_inventory(ansible, sandbox, {"north": tenant}, GUESTS_VIEW)
    ansible.playbook(*inventory, "cds.access.plan")
    plan = json.loads((ansible.directory / "cds-plan/plan.json").read_text())
    ansible.write("job.json", json.dumps({"job": {"approved": plan}, "cds_plan": "{{ job.approved }}"}))
    ansible.playbook(*inventory, "cds.access.apply", "-e", "@job.json")
    assert (tenant.acl(name), (ansible.directory / "ran").exists()) == ({"Guests": 1}, False)
