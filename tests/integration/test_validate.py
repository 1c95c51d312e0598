"""cds.access.validate, with no secret, no Vault password and a server that must not be called."""

import shutil

import pytest

from ..runner import ROOT
from ..support import allow, deny, fast_start, prefixed

pytestmark = fast_start

VAULTED = "!vault |\n  $ANSIBLE_VAULT;1.1;AES256\n  3031\n"


@pytest.fixture
def validate(ansible, sandbox):
    """On the examples' baseline. Each keyword is a host with its own variables."""
    shutil.copytree(ROOT / "examples/group_vars", ansible.directory / "group_vars")

    def validate(*args, **hosts):
        shared = {"cds_url": sandbox.url, "cds_client_secret": "{{ vault_secret }}"}
        ansible.write("inventory.yml", {"cds_tenants": {"vars": shared, "hosts": dict.fromkeys(hosts)}})
        for host, variables in hosts.items():
            ansible.write(f"host_vars/{host}.yml", variables if isinstance(variables, str) else prefixed(variables))
        run = ansible.playbook("-i", "inventory.yml", "cds.access.validate", *args)
        assert (sandbox.requests, sandbox.connections) == ([], 0)
        return run

    return validate


def section(run, title):
    """The lines under a title of the summary."""
    lines = run.output.partition(f"\n{title}: ")[2].splitlines()[1:]
    return [line.strip() for line in lines[: next(n for n, line in enumerate(lines) if not line.startswith(" "))]]


def test_a_sound_baseline_passes_and_is_explained(validate):
    south = {"exceptions": [{"namespaces": "prod*", "entries": [allow("Operators", 3)]}]}
    run = validate("-e", 'cds_explain="Production (North)"', north={}, south=south, west=f"cds_token: {VAULTED}")
    assert (run.status, "Errors: 0 Doubts: 0 Warnings: 0 Valid: 3 of 3 Only a tenant can" in run.summary) == (0, True)
    shared, own = run.summary.split("Production (North) in south:")
    assert shared.startswith("Production (North) in north, west:")
    assert (
        "allow Operators read softwaremanagement_overrides[0] group_vars/cds_tenants/baseline.yml:12 "
        "in place of read, write from softwaremanagement_editors[0]"
    ) in shared
    assert "Operators read, write softwaremanagement_exceptions[0] host_vars/south.yml:2 in place of read from" in own


def test_every_problem_is_said_once_with_its_line(ansible, validate):
    ansible.write("host_vars/nroth.yml", prefixed({"denied": ["Guests"]}))
    ansible.write("host_vars/www.yml", {"http_port": 80})
    ansible.write("group_vars/cds_tenants/shared.yml", prefixed({"entries__x": [allow("Guests", "raed")]}))
    north = {
        "viewer": ["Guests"],
        "rules__x": [{"rights": "read", "only": []}],
        "editors": ["Guests"],
        "exceptions": [{"hosts": ["wset"], "namespaces": "lab", "entries": []}],
        "entries__old": [allow("Guests", 1, expires="2020-01-01")],
    }
    run = validate(north=north, south={"admins__x": ["Guests"]})
    expected = {
        "Errors": [
            ("north: softwaremanagement_viewer is no variable", "host_vars/north.yml:2."),
            ('north, south: softwaremanagement_entries__x[0].rights: "raed"', "group_vars/cds_tenants/shared.yml:2."),
            ("north: softwaremanagement_rules__x[0] needs a name", "host_vars/north.yml:4."),
            ('south: "Guests" would break the rule "Only administrators', "host_vars/south.yml:2."),
        ],
        "Doubts": [
            ('north: softwaremanagement_exceptions[0].hosts: "wset" is no host', "host_vars/north.yml:9."),
            ('north, south: "host_vars/nroth.yml" belongs to no host or group', "remove it."),
        ],
        "Warnings": [
            ('north: softwaremanagement_editors of the host "north" replaces', "host_vars/north.yml:7."),
            ('north: softwaremanagement_entries__old[0]: the loan to "Guests" ended', "host_vars/north.yml:14."),
        ],
    }
    for title, problems in expected.items():
        for line, (start, end) in zip(section(run, title), problems, strict=True):
            assert (line[: len(start)], line[-len(end) :]) == (start, end)
    assert run.status == 2


def test_only_a_certain_breach_is_an_error_and_only_a_strict_doubt_fails(validate):
    everywhere = {"maintainers__x": ["contractors "], "entries": []}
    lab = [{"namespaces": "lab*", "entries": [allow("Contractors", 4)]}]
    run = validate(
        certain=everywhere,
        through_member={"entries": [allow("Tenant Member", 7)]},
        perhaps_denied={
            "entries": [],
            "overrides__x": [*lab, {"namespaces": "*north", "entries": [deny("Contractors", 4)]}],
        },
        out_of_scope={"entries": [], "overrides__x": lab, "exclude_namespaces": "lab*"},
        lenient={"maintainers": ["Contractors"], "strict": False},
    )
    hosts = {host for line in section(run, "Errors") for host in line.partition(":")[0].split(", ")}
    assert hosts == {"certain", "through_member"}
    assert ("lenient: softwaremanagement_maintainers[0] allows" in run.summary, "Valid: 3 of 5" in run.summary) == (
        True,
        True,
    )


def test_a_setting_that_its_playbook_would_refuse_is_an_error(validate):
    run = validate(north="{cds_max_removals: -1, cds_review_rights: wrte, cds_since: 01/02/2027}")
    names = sorted(line.split()[1].rstrip(":") for line in section(run, "Errors"))
    assert names == ["cds_max_removals", "cds_review_rights", "cds_since"]


def test_an_exception_or_a_file_that_will_never_count_is_a_doubt(ansible, validate):
    ansible.write("more.yml", {"jump_hosts": {"hosts": {"jump": None}}})
    for name in ("a", "b"):
        ansible.write(f"group_vars/cds_tenants/{name}.yml", prefixed({"denied__x": [name], "strict": True}))
    ansible.write("host_vars/nroth.json", '{"owner": "plant", "softwaremanagement_denied": ["Guests"]}')
    exception = {"hosts": ["north", "south", "jump"], "namespaces": "lab", "entries": [allow("Guests", 1)]}
    doubts = " ".join(section(validate("-i", "more.yml", north={"exceptions": [exception]}, south={}), "Doubts"))
    for words in (
        '"south" does not see this variable',
        '"jump" is not in the group cds_tenants',
        '"host_vars/nroth.json" belongs to no host',
        'denied__x in "group_vars/cds_tenants/b.yml" replaces the one in "group_vars/cds_tenants/a.yml"',
    ):
        assert words in doubts
    assert ('"north" does not' in doubts, "_strict" in doubts) == (False, False)


def test_a_list_that_vault_cannot_open_is_an_error_of_its_host(validate):
    names = ("viewers", "admins", "admins__x", "rules", "entries", "overrides", "exceptions", "exclude_namespaces")
    run = validate(sound={}, **{name: f"softwaremanagement_{name}: {VAULTED}" for name in names})
    assert "Valid: 1 of 9" in run.summary
    for name in names:
        assert f"{name}: softwaremanagement_{name} cannot be worked out" in run.summary
