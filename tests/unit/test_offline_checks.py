"""What `validate` can tell without a tenant, and what it must leave to one."""

import pytest

from ..sandbox import MEMBER
from ..support import absent, allow, deny

LAB_ID, STAGING_ID = "de41b2c7-0a55-4e1f-9c3d-7b6a5f4e3d21", "0c9e7a52-61d4-4b3e-8f10-2a7c5d9e4b66"
ROLE_ID, USER_ID = "5f0c1d2e-7a3b-4c9d-8e6f-1b2a3c4d5e6f", "9a8b7c6d-5e4f-4a3b-9c2d-1e0f9a8b7c6d"
OTHER_TENANT = "3b1f6c0e-92d7-4a58-b4e3-6f7a8c9d0e12"
NEVER = {"name": "Contractors never delete", "rights": "delete", "never": ["Contractors"]}
ONLY = {"name": "Only engineers delete", "rights": "delete", "only": ["Engineers"]}
DELETES = allow("Contractors", "read, delete")


@pytest.fixture
def validate(playbooks):
    playbooks.tenant("north")

    def run(**baseline):
        playbooks.baseline(**baseline)
        return playbooks.run("validate")

    return run


def within(namespaces, *entries):
    return {"namespaces": namespaces, "entries": list(entries)}


def test_an_entry_that_breaks_a_rule_is_an_error_that_names_both(validate):
    (error,) = validate(overrides=[within("Lab *", DELETES)], rules=[NEVER]).under("Errors")
    assert '"Contractors" would break the rule "Contractors never delete"' in error
    assert 'delete through softwaremanagement_overrides[0].entries[0] (in "Lab *")' in error


def test_a_right_of_every_member_breaks_a_rule_about_one_role(validate):
    assert len(validate(maintainers=[MEMBER], rules=[NEVER]).under("Errors")) == 1


@pytest.mark.parametrize(
    ("given_in", "ruled_in", "is_broken"),
    [
        ("Lab", "lab", True),
        ("Lab", "Staging", False),
        ("Lab *", "Lab North", True),
        ("Lab [12]", "Lab 1", True),
        ("Lab [12]", "Lab 3", False),
        ("Lab [!1]", "Lab 1", False),
        ("Lab [!1]", "Lab ?", True),
        ("Lab [12]", "Lab *", True),
        ("Lab *", "Staging *", False),
        ("Lab [*]", "Lab North", False),
        (LAB_ID.upper(), LAB_ID, True),
        (LAB_ID, "Lab", False),
    ],
)
def test_a_rule_meets_an_override_only_where_both_are_sure_to_apply(validate, given_in, ruled_in, is_broken):
    run = validate(overrides=[within(given_in, DELETES)], rules=[{**NEVER, "namespaces": ruled_in}])
    assert bool(run.under("Errors")) == is_broken


@pytest.mark.parametrize("scope", [{"namespaces": "Production"}, {"exclude_namespaces": "Lab"}])
def test_a_breach_outside_the_scope_is_no_error(validate, scope):
    assert validate(**scope, overrides=[within("Lab", DELETES)], rules=[NEVER]).under("Errors") == []


@pytest.mark.parametrize("repair", [absent("Contractors"), deny("Contractors", "delete"), deny(MEMBER, "delete")])
def test_a_breach_that_a_later_override_may_repair_is_left_to_the_tenant(validate, repair):
    run = validate(overrides=[within("Lab *", DELETES), within("* North", repair)], rules=[NEVER])
    assert run.under("Errors") == []


@pytest.mark.parametrize("other", [deny("Guests", "delete"), allow(MEMBER, "read"), absent("Guests")])
def test_an_override_that_could_not_repair_the_breach_does_not_hide_it(validate, other):
    run = validate(overrides=[within("Lab *", DELETES), within("* North", other)], rules=[NEVER])
    assert len(run.under("Errors")) == 1


@pytest.mark.parametrize(
    ("broken_in", "repaired_in", "may_be_the_same"),
    [
        ("Lab", LAB_ID, True),
        (LAB_ID, "Lab", True),
        (LAB_ID, "Lab *", True),
        (LAB_ID, STAGING_ID, False),
        ("Lab", "Staging", False),
        ("Lab", "Staging *", False),
        ("Lab *", "Staging", False),
        ("Lab *", "Lab North", True),
        ("Lab * East", "Lab East", False),
        ("Lab *", "Lab N*", True),
        ("Lab *", "Staging *", False),
        ("* North", "* South", False),
        ("* North", "*Far North", True),
        ("Lab * North", "Lab * South", False),
        ("Lab * North", "Plant * North", False),
        ("L*-*-1", "L*+*-1", True),
        ("L*-*-1", "L*-*-2", False),
        ("*", "Lab", False),
    ],
)
def test_a_repair_counts_only_in_namespaces_that_may_be_the_same(validate, broken_in, repaired_in, may_be_the_same):
    overrides = [within(broken_in, DELETES), within(repaired_in, absent("Contractors"))]
    errors = validate(overrides=overrides, rules=[NEVER]).under("Errors")
    assert len(errors) == (0 if may_be_the_same else 1)


def test_a_repair_for_a_role_that_is_given_by_id_counts_too(validate):
    overrides = [within("Lab *", allow(ROLE_ID, "read, delete")), within("* North", absent(ROLE_ID))]
    assert validate(overrides=overrides, rules=[{**NEVER, "never": [ROLE_ID]}]).under("Errors") == []


@pytest.mark.parametrize(
    ("entries", "rule", "errors"),
    [
        ([DELETES], ONLY, 1),
        ([allow("engineers", "read, delete")], ONLY, 0),
        ([allow(ROLE_ID, "read, delete")], ONLY, 0),
        ([DELETES], {**ONLY, "only": [ROLE_ID]}, 0),
        ([allow(ROLE_ID, "read, delete")], {**ONLY, "only": []}, 1),
        ([allow(ROLE_ID, "read, delete")], {**NEVER, "never": [ROLE_ID, "Guests"]}, 1),
        ([DELETES, deny(ROLE_ID, "delete")], NEVER, 0),
        ([DELETES, deny("Guests", "delete")], NEVER, 1),
        ([DELETES, allow(ROLE_ID, "read")], NEVER, 1),
        ([{"user": USER_ID, "rights": "read, delete"}], ONLY, 1),
        ([{"user": USER_ID, "rights": "read, delete"}], {**ONLY, "only": []}, 1),
        ([allow(2024, "read, delete")], {**NEVER, "never": [2024]}, 1),
    ],
)
def test_a_breach_is_no_error_while_an_id_and_a_name_may_be_one_role(validate, entries, rule, errors):
    assert len(validate(entries=entries, rules=[rule]).under("Errors")) == errors


def test_a_role_that_only_the_tenant_can_know_is_no_doubt(validate):
    entries = [allow("Night shift", "read"), allow(ROLE_ID, "read"), allow("Partners", "read", tenant_id=OTHER_TENANT)]
    run = validate(
        entries=entries, overrides=[within("Lab, Staging", absent("Fitters"))], rules=[{**NEVER, "namespaces": "Mine"}]
    )
    assert run.lines[:3] == ["Errors: 0", "Doubts: 0", "Warnings: 0"]


def test_an_override_or_a_rule_beside_the_scope_is_no_warning(validate):
    run = validate(
        namespaces=LAB_ID, overrides=[within("Lab", allow("Guests", "read"))], rules=[{**NEVER, "namespaces": "Lab"}]
    )
    assert run.under("Warnings") == []


def test_one_role_id_in_two_tenants_is_two_trustees(validate):
    assert validate(entries=[allow(ROLE_ID, "read", tenant_id=OTHER_TENANT), absent(ROLE_ID)]).under("Errors") == []


def test_a_contradiction_is_an_error_even_outside_the_scope(validate):
    run = validate(namespaces="Production", overrides=[within("Lab", allow("Guests", "read"), absent("guests"))])
    assert "contradict each other" in run.under("Errors: 1")[0]


def test_exclusive_with_nothing_to_keep_is_an_error(validate):
    assert "would empty the ACL" in validate(exclusive=True, entries=[absent("Guests")]).under("Errors")[0]


def test_exclusive_with_only_overrides_is_left_to_the_tenant(validate):
    assert validate(exclusive=True, overrides=[within("Lab", allow("Guests", "all"))]).under("Errors") == []


def test_a_deny_that_cancels_an_allow_is_a_doubt(validate):
    (doubt,) = validate(editors=["Guests"], entries=[deny(MEMBER, "write, delete")]).under("Doubts")
    assert 'allows "Guests" write, but a deny on "Tenant Member" cancels that' in doubt


def test_hosts_with_different_baselines_are_each_checked(playbooks, validate):
    playbooks.tenant("south", softwaremanagement_maintainers=["Contractors"])
    playbooks.tenant("east")
    (error,) = validate(viewers=["Guests"], rules=[NEVER]).under("Errors")
    assert error.startswith("south: ")
