"""What validate, explain and the summaries say is what enforce does."""

import shutil

import pytest

from ..sandbox import MEMBER, Fault
from ..sandbox.faults import ALWAYS
from ..support import allow, deny, prefixed
from ..support.playbooks import GROUP_VARS

NAMESPACE_ID = "de41b2c7-0a55-4e1f-9c3d-7b6a5f4e3d21"
NEVER = {"name": "Guests never delete", "rights": "delete", "never": ["Guests"]}


@pytest.fixture
def north(playbooks):
    return playbooks.tenant("north")


@pytest.fixture
def validate(playbooks, north):
    def run(*extra, **baseline):
        playbooks.baseline(**{"viewers": ["Guests"], **baseline})
        return playbooks.run("validate", *extra)

    return run


def within(namespaces, *entries, **more):
    return [{"namespaces": namespaces, "entries": list(entries), **more}]


@pytest.mark.parametrize(
    ("baseline", "words"),
    [
        ({"exclusive": True}, "Nobody could manage"),
        ({"exclusive": True, "admins": ["Operators"], "blocked": ["Operators"]}, "Nobody could manage"),
        ({"exclusive": True, "admins": ["Operators"], "overrides": within("Lab", allow("Operators", 1))}, 'in "Lab"'),
        ({"denied": [MEMBER]}, "Nobody could manage"),
        ({"exclude_namespaces": "*"}, "leaves none"),
        ({"namespaces": "Lab, Dev", "exclude_namespaces": ["d*", "LAB"]}, "leaves none"),
        ({"namespaces": "[]"}, "is missing or empty"),
    ],
)
def test_what_no_tenant_could_pass_is_an_error(validate, baseline, words):
    assert words in validate(**baseline).under("Errors: 1")[0]


@pytest.mark.parametrize(
    "baseline",
    [
        {"exclusive": True, "allow_lockout": True},
        {"exclusive": True, "overrides": within("prod*", allow("Automation", 15))},
        {"exclusive": True, "namespaces": "Lab", "overrides": within(NAMESPACE_ID, allow("Automation", 15))},
        {"entries": [deny(MEMBER, "delete")]},
        {"namespaces": "prod*", "exclude_namespaces": "prod?"},
    ],
)
def test_what_some_tenant_could_pass_is_none(validate, baseline):
    assert validate(**baseline).under("Errors") == []


@pytest.mark.parametrize(
    ("file", "text", "line"),
    [
        (f"{GROUP_VARS}/more.yml", "softwaremanagement_denied: [A]\nx: 1\nsoftwaremanagement_denied: [B]\n", 3),
        ("inventory/host_vars/north.json", '{"cds_retries": 1,\n "cds_retries": 2}', 2),
        ("inventory/more.yml", "all:\n  vars:\n    cds_retries: 1\n    cds_retries: 2\n", 4),
        (
            f"{GROUP_VARS}/more.yml",
            "softwaremanagement_exceptions:\n  - namespaces: Lab\n    entries: []\n    namespaces: Dev\n",
            4,
        ),
    ],
)
def test_a_key_that_is_set_twice_is_an_error_with_its_line(playbooks, validate, file, text, line):
    playbooks.write(file, text)
    assert validate().under("Errors: 1")[0].endswith(f"See {file}:{line}.")


def test_a_key_of_the_users_own_and_a_merge_are_not_our_business(playbooks, validate):
    text = "x: 1\nx: 2\ny: &y {role: Guests, rights: read}\nsoftwaremanagement_entries: [{<<: *y, rights: 3}]\n"
    playbooks.write(f"{GROUP_VARS}/more.yml", text)
    assert validate().error is None


def test_a_sibling_group_or_a_second_inventory_that_replaces_a_list_gets_a_warning(playbooks, validate):
    playbooks.groups["europe"] = {"hosts": {"north": {}}}
    file = playbooks.write("inventory/group_vars/europe.yml", prefixed({"denied": ["Vendors"]}))
    (warning,) = validate(denied=["Operators"]).under("Warnings: 1")
    assert 'of the group "europe" replaces that of the group "cds_tenants"' in warning
    file.unlink()
    playbooks.write("second/hosts.yml", {"europe": {}})
    playbooks.write("second/group_vars/all.yml", prefixed({"denied": ["Operators", "Vendors"]}))
    (warning,) = playbooks.run("validate", sources=("inventory", "second")).under("Warnings: 1")
    assert 'of the group "cds_tenants" replaces that of the group "all", which drops 1 item' in warning


@pytest.mark.parametrize(("namespaces", "title"), [("*", "Warnings: 1"), ("Lab", "Errors: 1")])
def test_a_breach_of_an_optional_rule_is_a_warning_where_the_host_may_lack_the_namespace(validate, namespaces, title):
    run = validate(
        namespaces=namespaces, maintainers=["Guests"], rules=[{**NEVER, "namespaces": "Lab", "optional": True}]
    )
    assert NEVER["name"] in run.under(title)[0]


@pytest.mark.parametrize(("rights", "count"), [("read", 1), ("delete", 0)])
def test_a_loan_that_adds_nothing_gets_a_warning(validate, rights, count):
    run = validate(editors=["Operators"], exceptions=within("*", allow("Operators", rights, expires="2999-01-01")))
    assert ["A loan only adds" in it for it in run.under("Warnings")] == [True] * count


def test_explain_for_an_id_says_what_depends_on_the_name(validate):
    run = validate(
        f"cds_explain={NAMESPACE_ID}", namespaces="prod*", overrides=within("Production", allow("Guests", 3))
    )
    assert "whether these apply: softwaremanagement_namespaces, softwaremanagement_overrides[0]." in run.text
    assert "out of scope" not in run.text


@pytest.mark.parametrize("playbook", ["audit", "validate"])
def test_the_limit_is_named(playbooks, playbook):
    for number in range(8):
        playbooks.tenant(f"p{number}", {"Production": {"Guests": 1}})
    playbooks.baseline(viewers=["Guests"])
    run = playbooks.run(playbook, limit="p0,p1,p2,p3")
    assert "Only --limit p0,p1,p2,p3: 4 of 8 tenants" in run.lines
    assert "(every tenant)" not in run.text


def test_the_changes_of_a_tenant_that_then_fails_are_listed(playbooks, north):
    north.grant("Production", "Guests", 4)
    playbooks.baseline(viewers=["Operators"], rules=[NEVER])
    run = playbooks.run("enforce")
    assert run.under("Changed: 1 of 1") == ["Operators got read, in Production: north"]
    assert run.failed_hosts == ["north"]


def test_a_namespace_that_refuses_the_client_hides_no_drift_and_says_first_what_to_do(playbooks, sandbox, north):
    sandbox.faults.append(Fault(north.add_named("New line").id, 403, times=ALWAYS))
    playbooks.baseline(viewers=["Guests"])
    run = playbooks.run("audit")
    assert run.under("Drifted: 1 of 1") == ["Guests lacks read, in Production: north"]
    (failure,) = run.under("Failed: 1 of 1")
    assert failure.startswith('north: Give the client Manage Permissions in "New line"')
    assert "tenant_id" not in failure
    assert '<p class="why">Give the client Manage Permissions in' in playbooks.read("cds-report/drift.html")
    for playbook in ("plan", "enforce"):
        assert "Guests" not in playbooks.run(playbook, check=True).text


def test_the_names_that_exist_come_before_the_advice_to_make_one_optional(playbooks, north):
    playbooks.baseline(viewers=["Night shift"])
    failure = playbooks.run("audit").text
    assert failure.index('"Operators"') < failure.index("optional_roles")
    playbooks.baseline(overrides=within("Werk 1", allow("Guests", 1)))
    doubt = playbooks.run("plan").text
    assert doubt.index('"Production"') < doubt.index("optional: true")


def test_each_doubt_has_a_line_of_its_own(playbooks, north):
    playbooks.baseline(strict=True, viewers=["Guests"], exclude_namespaces=["Lab", "Dev"])
    assert len(playbooks.run("enforce").under("Failed: 1 of 1")) == 3


@pytest.mark.parametrize(
    ("playbook", "name", "is_said"),
    [
        ("review", "cds_until", True),
        ("audit", "cds_reason", True),
        ("history", "cds_until", False),
        ("audit", "own", False),
    ],
)
def test_a_setting_that_the_playbook_does_not_read_is_named(playbooks, north, playbook, name, is_said):
    playbooks.baseline(viewers=["Guests"])
    playbooks.run("enforce")
    run = playbooks.run(playbook, f"{name}=2999-01-01")
    assert (f"Given with -e, but does not count in this playbook: {name}" in run.lines) == is_said


@pytest.mark.parametrize("new_name", ["job 7/{}", "renamed.jsonl"])
def test_undo_of_last_sees_the_runs_that_the_history_sees(playbooks, north, new_name):
    for role in ("Guests", "Operators"):
        playbooks.baseline(viewers=[role])
        name = playbooks.run("enforce").facts["run"] + ".jsonl"
    (folder := playbooks.directory / "cds-journal/job 7").mkdir()
    shutil.move(folder.parent / name, folder.parent / new_name.format(name))
    assert playbooks.run("history").facts["runs"] == 2
    playbooks.run("undo", cds_run="last")
    assert north.acl("Production") == {"Guests": 1}
