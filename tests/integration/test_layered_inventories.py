"""An inventory that was read only in part, or whose layers do not stack as they seem to, never passes."""

import json

from ..runner import LOCAL
from ..support import absent, allow, fast_start, fleet, prefixed, write_inventory

pytestmark = fast_start

STRICT = {"viewers": ["Guests"], "strict": True}


def override(*entries, **more):
    return [{"namespaces": "prod", "entries": list(entries), **more}]


def report_of(ansible, name="drift"):
    return json.loads((ansible.directory / f"cds-report/{name}.json").read_text())


def test_an_inventory_source_that_cannot_be_parsed_is_a_doubt_on_every_tenant(ansible, sandbox):
    tenants = fleet(sandbox, ["north", "south"])
    inventory = write_inventory(ansible, sandbox, tenants, STRICT)
    ansible.write("inventory/more.yml", "cds_tenants:\n  hosts: [west\n")
    doubt = 'north, south: Ansible could not parse the inventory source "inventory/more.yml"'
    assert doubt in ansible.playbook("-i", "inventory", "cds.access.enforce").summary
    assert [tenant.writes for tenant in tenants.values()] == [0, 0]

    audit = ansible.playbook(*inventory, "-i", "inventory/more.yml", "cds.access.audit")
    assert (doubt in audit.summary, "--tags" in audit.text, audit.output.count("fatal:")) == (True, False, 2)
    adopt = ansible.playbook("-i", "inventory", "cds.access.adopt")
    assert (doubt in adopt.summary, (ansible.directory / "cds-adopt").exists()) == (True, False)
    review = ansible.playbook("-i", "inventory", "cds.access.review")
    assert (review.status, report_of(ansible, "review")["verdict"]) == (2, "incomplete")


def test_a_host_or_child_group_that_loses_only_by_its_label_is_a_doubt(ansible, sandbox):
    tenants = fleet(sandbox, ["frozen", "child", "lending", "later", "one_place", "agreeing"])
    freeze, loan = override(allow("Operators", 1)), override(allow("Operators", 4, expires="2999-01-01"))
    baseline = {**STRICT, "overrides__prod": override(allow("Operators", 3))}
    write_inventory(ansible, sandbox, tenants, baseline)
    ansible.write("inventory/zones.yml", {"cds_tenants": {"children": {"zone": {"hosts": {"child": None}}}}})
    for path, variables in {
        "host_vars/frozen": {"overrides__freeze": freeze},
        "group_vars/zone": {"overrides__freeze": freeze},
        "host_vars/lending": {"overrides__loan": loan},
        "host_vars/later": {"overrides__zone": freeze},
        "host_vars/one_place": {"overrides__freeze": freeze, "overrides__prod": baseline["overrides__prod"]},
        "host_vars/agreeing": {"overrides__freeze": baseline["overrides__prod"]},
    }.items():
        ansible.write(f"inventory/{path}.yml", prefixed(variables))
    summary = ansible.playbook("-i", "inventory", "cds.access.enforce").summary
    held = {host: tenant.acl()["Operators"] for host, tenant in tenants.items() if tenant.writes}
    assert held == {"later": 1, "one_place": 3, "agreeing": 3}
    assert (
        'softwaremanagement_overrides__freeze[0].entries[0] of the host "frozen" loses to '
        'softwaremanagement_overrides__prod[0].entries[0] of the group "cds_tenants"'
    ) in summary
    assert "See inventory/host_vars/frozen.yml:4, inventory/group_vars/cds_tenants.yml:8." in summary


def test_a_wider_loan_or_exception_that_wins_only_by_its_label_is_a_doubt(ansible, sandbox):
    tenants = fleet(sandbox, ["lent_to", "excepted", "named"])
    freeze = override(allow("Operators", 1))
    baseline = {
        **STRICT,
        "overrides__loan": override(allow("Operators", 2, expires="2999-01-01")),
        "exceptions__prod": [*override(allow("Guests", 3)), *override(allow("Guests", 7), hosts=["named"])],
    }
    own = {
        "lent_to": {"overrides__freeze": freeze},
        "excepted": {"exceptions__freeze": override(allow("Guests", 1), hosts=["excepted"])},
        "named": {"exceptions__freeze": override(allow("Guests", 1))},
    }
    inventory = write_inventory(ansible, sandbox, tenants, baseline, **{host: prefixed(it) for host, it in own.items()})
    assert ansible.playbook(*inventory, "cds.access.enforce").summary.count("only by the order of their labels") == 3
    assert not any(tenant.writes for tenant in tenants.values())


def test_an_exception_that_is_one_template_counts_only_for_its_hosts(ansible, sandbox):
    tenants = fleet(sandbox, ["north", "south"])
    inventory = write_inventory(ansible, sandbox, tenants, {**STRICT, "exceptions": ["{{ commissioning }}"]})
    ansible.write("inventory/group_vars/all.yml", {"commissioning": override(allow("Guests", 3), hosts=["south"])[0]})
    assert ansible.playbook(*inventory, "cds.access.enforce").status == 0
    assert [tenant.acl() for tenant in tenants.values()] == [{"Guests": 1}, {"Guests": 3}]


def test_a_host_that_leaves_a_labelled_list_blank_is_in_doubt_but_one_that_sets_rules_again_is_not(ansible, sandbox):
    rules = [{"name": "Guests never write", "rights": "write", "never": ["Guests"]}]
    own = {
        "no_rules": {"rules": []},
        "pinned": {"rules": [], "join_labelled": False},
        "blank": {"denied__old": None},
        "emptied": {"denied__old": []},
        "own_blank": {"admins__own": None},
        "more_rules": {"rules": [*rules, {**rules[0], "name": "Nor delete", "rights": "delete"}]},
    }
    tenants, baseline = fleet(sandbox, own), {**STRICT, "rules": rules, "denied__old": ["Operators"]}
    inventory = write_inventory(ansible, sandbox, tenants, baseline, **{host: prefixed(it) for host, it in own.items()})
    summary = ansible.playbook(*inventory, "cds.access.enforce").summary
    assert {host for host, tenant in tenants.items() if not tenant.writes} == {"blank"}
    assert 'softwaremanagement_denied__old of the host "blank" replaces that of the group "cds_tenants"' in summary


def test_empty_lists_for_the_whole_group_pin_no_tenant(ansible, sandbox):
    lists = {name: [] for name in ("viewers", "editors", "maintainers", "admins", "denied")}
    lists["entries"] = [absent("Guests")]
    inventory = write_inventory(ansible, sandbox, fleet(sandbox, ["north", "old"]), lists, old=prefixed(lists))
    assert "Pinned by an export: 1 (old)" in ansible.playbook(*inventory, "cds.access.audit").summary


def test_an_encrypted_file_that_ansible_skips_is_a_doubt(ansible, sandbox):
    tenants = fleet(sandbox, ["north"])
    inventory = write_inventory(ansible, sandbox, tenants, {"denied": ["Operators"]})
    ansible.write("inventory/group_vars/cds_tenants/baseline.yml", prefixed({**STRICT, "namespaces": "*"}))
    password = "--vault-password-file", ansible.write("password", "open")
    ansible.command("ansible-vault", "encrypt", *password, "inventory/group_vars/cds_tenants.yml")
    for given in ((), password):
        summary = ansible.playbook(*inventory, "cds.access.enforce", *given).summary
        assert 'Ansible does not read "inventory/group_vars/cds_tenants.yml"' in summary
    assert tenants["north"].writes == 0


def test_exceptions_come_last_and_a_pinned_tenant_is_bound_only_by_rules(ansible, sandbox):
    tenants = fleet(sandbox, ["north", "south", "pinned"])
    tenants["pinned"].grant("prod", "Operators", 1)
    baseline = {
        **STRICT,
        "denied__offboarded": ["Former staff"],
        "optional_roles__offboarded": ["Former staff"],
        "overrides__zzz": override(allow("Operators", 1)),
        "exceptions": override(
            allow("Operators", 3), absent("Guests"), hosts=["south", "pinned"], reason="Commissioning"
        ),
    }
    inventory = write_inventory(ansible, sandbox, tenants, baseline)
    ansible.playbook(*inventory, "cds.access.export", "-l", "pinned", "-e", "cds_export_dir=inventory/host_vars")
    enforced = ansible.playbook(*inventory, "cds.access.enforce", "--diff")
    assert [it.acl() for it in tenants.values()] == [{"Guests": 1, "Operators": 1}, {"Operators": 3}, {"Operators": 1}]
    assert "Optional roles that are missing: Former staff in 3 tenants" in enforced.summary
    assert ("--- before: south/prod" in enforced.output, "cds_reason=" in enforced.summary) == (True, True)

    audit = ansible.playbook(*inventory, "cds.access.audit")
    assert "In line: 3 (north, south, pinned) Pinned by an export: 1 (pinned)" in audit.summary
    assert (audit.status, "Exceptions in force: 1" in audit.summary) == (0, True)
    assert [it["host"] for it in report_of(ansible)["tenants"] if it["pinned"]] == ["pinned"]
    page = (ansible.directory / "cds-report/drift.html").read_text("utf-8")
    assert ("Commissioning" in page, "pinned" in page.replace(">pinned<", "").lower()) == (True, True)

    rule = prefixed({"rules__x": [{"name": "Operators never read", "rights": "read", "never": "Operators"}]})
    for playbook in ("audit", "plan"):
        broken = ansible.playbook(*inventory, f"cds.access.{playbook}", "-l", "pinned", "-e", json.dumps(rule))
        assert (broken.status, '"Operators" breaks the rule' in broken.summary) == (2, True)


def test_a_mistake_that_tenants_share_is_said_once_and_each_result_holds_it(ansible, sandbox):
    own = prefixed({"viewers": ["Guests"]})
    inventory = write_inventory(ansible, sandbox, fleet(sandbox, "abcde"), {"viewer": ["Guests"]}, e=own)
    keep = {"copy": {"content": "{{ hostvars.d.softwaremanagement_result | to_json }}", "dest": "result.json"}}
    afterwards = {"hosts": "e", "gather_facts": False, "vars": LOCAL, "tasks": [keep]}
    run = ansible.playbook(
        *inventory, ansible.write("site.yml", [{"import_playbook": "cds.access.enforce"}, afterwards])
    )
    assert run.text.count("is not set. Did you mean") == 1
    assert "every tenant but e: softwaremanagement_viewer is no variable" in run.summary
    result = json.loads((ansible.directory / "result.json").read_text())
    assert (result["failed"], "Did you mean softwaremanagement_viewers?" in result["msg"]) == (True, True)
