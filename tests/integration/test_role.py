"""The role, as a user's own playbook runs it."""

import json

import pytest
from ansible.release import __version__ as core_version
from packaging.version import Version

from ..runner import Unsafe
from ..sandbox import ADMINISTRATOR, CONTRIBUTOR, MEMBER, SECRET
from ..support import ROLE_PLAY, SIGN_IN, absent, allow, fast_start, prefixed, write_inventory

VIEWER = "Tenant Viewer"
BEFORE = {ADMINISTRATOR: 9, CONTRIBUTOR: 7, VIEWER: 1, MEMBER: 3, "Guests": 1}
BASELINES = {
    "none": ({"viewers": ["Guests"], "editors": None}, BEFORE),
    "standard": ({"preset": "standard"}, {CONTRIBUTOR: 3, MEMBER: 1, "Guests": 1}),
    "read_only": ({"preset": "read_only"}, {CONTRIBUTOR: 1, MEMBER: 1, "Guests": 1}),
    "admins_only": ({"preset": "admins_only", "admins": ["Automation"], "exclusive": True}, {}),
    "lists": (
        {"viewers": [2024, "Operators"], "maintainers": ["operators"], "editors": "Day, night", "denied": ["Leavers"]},
        {**BEFORE, "2024": 1, "Operators": 7, "Day, night": 3, "deny Leavers": 15},
    ),
    "precedence": (
        {
            "preset": "standard",
            "viewers": ["tenant contributor"],
            "admins": ["Operators", "Guests"],
            "entries": [allow("OPERATORS", "write"), allow("Guests", "delete")],
            "overrides": [{"namespaces": "pr*", "entries": [absent("guests")]}],
        },
        {CONTRIBUTOR: 1, MEMBER: 1, "Operators": 2},
    ),
    "templates": (
        {"viewers": ["{{ 'Opera' ~ 'tors' }}"], "entries": [allow("{{ 'Leavers' }}", ["{{ 'write' }}"])]},
        {**BEFORE, "Operators": 1, "Leavers": 2},
    ),
    "template_like": ({"viewers": [Unsafe("{{ 2024 }}")]}, {**BEFORE, "{{ 2024 }}": 1}),
}


@pytest.fixture
def site(ansible):
    show = {"debug": {"msg": "RESULT {{ [inventory_hostname, softwaremanagement_result] | to_json | b64encode }}"}}
    play = {"hosts": "cds_tenants", "gather_facts": False, "roles": ["cds.access.softwaremanagement"], "tasks": [show]}
    return ansible.write("site.yml", [{**play, "become": True}])


@fast_start
def test_presets_lists_and_precedence(ansible, sandbox, site):
    tenants = {name: sandbox.add_tenant() for name in BASELINES}
    for tenant in tenants.values():
        for role in ("2024", "{{ 2024 }}", "Day, night", "Leavers"):
            tenant.add_role(role)
        tenant.add_namespace("prod", BEFORE)
    variables = {name: prefixed(baseline) for name, (baseline, _after) in BASELINES.items()}
    inventory = write_inventory(ansible, sandbox, tenants, **variables)

    preview = ansible.playbook(*inventory, site, "--check", "--diff", "-vvv")
    assert preview.output.count("--- before") == len(BASELINES) - 1
    assert "--- before: standard/prod\n" in preview.output
    assert "Using module file" not in preview.output
    assert len(sandbox.received(SIGN_IN)) == len(BASELINES)
    assert not sandbox.received("PUT")

    run = ansible.playbook(*inventory, site)
    assert {name: tenant.acl() for name, tenant in tenants.items()} == {
        n: after for n, (_given, after) in BASELINES.items()
    }
    assert [name for name, result in run.results.items() if not result["changed"]] == ["none"]


def test_vault_host_vars_and_limit(ansible, sandbox, tenant, site):
    other = sandbox.add_tenant()
    other.add_namespace("prod")
    inventory = write_inventory(ansible, sandbox, {"north": tenant, "south": other}, {"viewers": ["Guests"]})
    tenant.secret = "{{ kept }} in the vault"
    vault = "--vault-password-file", ansible.write("password", "open")
    encrypted = ansible.command(
        "ansible-vault",
        "encrypt",
        *vault,
        ansible.write("inventory/host_vars/north.yml", {"cds_client_secret": Unsafe(tenant.secret)}),
    )
    assert encrypted.status == 0

    run = ansible.playbook(*inventory, *vault, site, "--limit", "north", "-vvvv")
    assert (tenant.acl(), other.acl()) == ({"Guests": 1}, {})
    assert "in the vault" not in run.output


def test_an_inline_vaulted_secret(ansible, sandbox, tenant, site):
    inventory = write_inventory(
        ansible, sandbox, {"north": tenant}, {"viewers": ["Guests"]}, north={"cds_client_secret": ""}
    )
    vault = "--vault-password-file", ansible.write("password", "open")
    target = ansible.write("inventory/host_vars/north.yml", "")
    ansible.command(
        "ansible-vault", "encrypt_string", *vault, "--name", "cds_client_secret", "--output", target, SECRET
    )
    ansible.playbook(*inventory, *vault, site, "-vvvv")
    assert tenant.acl() == {"Guests": 1}


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        (prefixed({"preset": "strict"}), "softwaremanagement_preset"),
        (prefixed({"editors": ["Guests", "Opertors"]}), "softwaremanagement_editors[1]"),
        (prefixed({"entries": [allow("Guests", "reed")]}), "softwaremanagement_entries[0].rights"),
        (prefixed({"namespaces": None}), "softwaremanagement_namespaces"),
        ({"cds_tenant_id": "{{ mistyped }}"}, "mistyped"),
    ],
)
@fast_start
def test_a_mistake_is_named_by_its_variable(ansible, sandbox, tenant, site, variables, words):
    inventory = write_inventory(ansible, sandbox, {"north": tenant}, {"viewers": ["Guests"]})
    run = ansible.playbook(*inventory, site, "-vvvv", "-e", json.dumps(variables), env={"CDS_TENANT_ID": tenant.id})
    assert run.status == 2
    assert words in run.text.partition("FAILED!")[2]
    assert tenant.writes == 0


def run_beside_another_host(ansible, sandbox, tenant, site, restrictions):
    """The role runs for north, which lets Guests delete. Only twin, of the same tenant, has the restrictions."""
    variables = {"north": prefixed({"maintainers": ["Guests"]}), "twin": prefixed(restrictions)}
    inventory = write_inventory(ansible, sandbox, {"north": tenant, "twin": tenant}, **variables)
    return ansible.playbook(*inventory, site, "--limit", "north")


@pytest.mark.parametrize(
    ("restrictions", "words"),
    [
        ({"rules": [{"name": "Keep data", "rights": "delete", "never": ["Guests"]}]}, "would break the rule"),
        ({"rules": "{{ mistyped }}"}, "its rules and blocks cannot be read"),
        ({"blocked": "{{ mistyped }}"}, "its rules and blocks cannot be read"),
    ],
    ids=["rule", "unreadable rules", "unreadable blocks"],
)
@fast_start
def test_another_host_of_the_tenant_can_forbid_a_grant(ansible, sandbox, tenant, site, restrictions, words):
    run = run_beside_another_host(ansible, sandbox, tenant, site, restrictions)
    assert (run.status, tenant.writes) == (2, 0)
    assert words in run.text


@fast_start
def test_a_role_that_another_host_of_the_tenant_blocks_is_denied(ansible, sandbox, tenant, site):
    run = run_beside_another_host(ansible, sandbox, tenant, site, {"blocked": ["Guests"]})
    assert (run.status, tenant.acl()) == (0, {"Guests": 7, "deny Guests": 15})


def run_with_module_defaults(ansible, sandbox, tenant, defaults, **keywords):
    inventory = write_inventory(ansible, sandbox, {"north": tenant}, {"viewers": ["Guests"]})
    play = {**ROLE_PLAY, "module_defaults": {"group/cds.access.all": defaults}, **keywords}
    return ansible.playbook(*inventory, ansible.write("site.yml", [play]))


def test_a_misspelled_option_in_module_defaults_is_named(ansible, sandbox, tenant):
    run = run_with_module_defaults(ansible, sandbox, tenant, {"timeuot": 1})
    assert (run.status, "options that the module lacks: timeuot" in run.text, tenant.writes) == (2, True, 0)


@pytest.mark.skipif(Version(core_version) < Version("2.19"), reason="Ansible itself prints it, before any task runs.")
def test_a_secret_in_module_defaults_that_is_no_valid_template_is_not_shown(ansible, sandbox, tenant):
    secrets = ansible.write("shared.yml", {"shared": {"client_secret": "Zq9{%Xk77pw"}})
    run = run_with_module_defaults(ansible, sandbox, tenant, "{{ shared }}", vars_files=[str(secrets)])
    assert (run.status, "!unsafe" in run.text, "Xk77" in run.output, tenant.writes) == (2, True, False, 0)
