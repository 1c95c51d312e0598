"""What softwaremanagement_acl does with each input. Both files named test_acl_cases.py run these cases.

A case's tenant has the namespace prod. In its options, raw rows and messages, <X> is role X's id and <^X> the same
in capitals. ACLs are written as `Tenant.add_namespace` takes them.
"""

import re
from dataclasses import dataclass, field

from ..runner import Unsafe
from ..sandbox import ADMINISTRATOR, MEMBER
from . import absent, allow, deny

GONE = "00000000-0000-4000-8000-0000000000aa"
ELSEWHERE = "00000000-0000-4000-8000-0000000000bb"
MANAGERS = [allow(ADMINISTRATOR, "all"), allow("Automation", "all")]


@dataclass
class Case:
    entries: list
    options: dict = field(default_factory=dict)
    before: dict = field(default_factory=dict)
    after: dict | None = None  # None: nothing is written
    raw: list = field(default_factory=list)
    roles: list = field(default_factory=list)
    client_also_holds: str | None = None
    fails: list = field(default_factory=list)
    warns: list = field(default_factory=list)
    repeatable: bool = True


def row(object_id, **fields):
    return {"Trustee": {"Type": 3, "ObjectId": object_id}, **fields}


EXCLUSIVE, APPEND = {"exclusive": True}, {"append": True}
WITHOUT_READ = "write without read"

GRANTING = {
    "a_new_grant": Case([allow("Guests", ["read", "delete"])], after={"Guests": 5}),
    "present_sets_one_entry_only": Case(
        [allow("Guests", "write")],
        before={"Guests": 13, "deny Guests": 16, "Operators": 1},
        after={"Guests": 2, "deny Guests": 16, "Operators": 1},
        warns=[WITHOUT_READ],
    ),
    "append_keeps_unnamed_bits": Case(
        [allow("Guests", "write")], APPEND, {"Guests": 132}, {"Guests": 134}, warns=[WITHOUT_READ]
    ),
    "all_takes_nothing_away": Case([allow("Guests", "all")], before={"Guests": 80}, after={"Guests": 95}),
    "all_is_met_by_more": Case([allow("Guests", "ALL")], before={"Guests": 31}),
    "the_four_words_are_exact": Case(
        [allow("Guests", "read,write,delete,manage")], before={"Guests": 31}, after={"Guests": 15}
    ),
    "the_top_bit_stays_an_int64": Case([allow("Guests", "read")], APPEND, {"Guests": -(2**63)}, {"Guests": 1 - 2**63}),
    "an_entry_twice_is_merged": Case([allow("Guests", "read"), allow("<Guests>", "write")], after={"Guests": 3}),
    "allow_and_deny_are_two_entries": Case(
        [allow("Guests", 1), deny("Guests", 4)], after={"Guests": 1, "deny Guests": 4}
    ),
    "revoking_a_right_keeps_the_deny": Case(
        [allow("Guests", "delete")],
        {"state": "absent"},
        {"Guests": 23, "deny Guests": 4},
        {"Guests": 19, "deny Guests": 4},
    ),
    "absent_removes_the_entry": Case([absent("Guests")], before={"Guests": 67, "Operators": 1}, after={"Operators": 1}),
    "absent_all_removes_every_bit": Case([absent("Guests", rights="all")], before={"Guests": 95}, after={}),
    "absent_lifts_a_deny": Case(
        [absent("Guests", access="deny")], before={"Guests": 1, "deny Guests": 2}, after={"Guests": 1}
    ),
    "exclusive_removes_what_is_not_listed": Case(
        [*MANAGERS, allow("Guests", 1)],
        EXCLUSIVE,
        {"Guests": 1, "deny Guests": 2, "Operators": 3, GONE: 1},
        {"Guests": 1},
    ),
    "the_last_override_wins": Case(
        [allow("Guests", 7)],
        {
            "overrides": [
                {"namespaces": "*", "entries": [allow("guests", 3), allow("Operators", 1)]},
                {"namespaces": ["PR*"], "entries": [allow("<Guests>", 1)]},
            ]
        },
        after={"Guests": 1, "Operators": 1},
    ),
}

COMPARING = {
    "ids_in_capitals": Case([allow("<Guests>", ["write", "read"])], raw=[row("<^Guests>", AccessRights=3)]),
    "rights_in_two_rows": Case(
        [allow("Guests", 5)], raw=[row("<Guests>", AccessRights=4), row("<Guests>", AccessRights=1)]
    ),
    "both_rows_are_revoked": Case(
        [allow("Guests", 2)],
        raw=[row("<Guests>", AccessRights=4), row("<^Guests>", AccessRights=1)],
        after={"Guests": 2},
        warns=[WITHOUT_READ],
    ),
    "enums_as_words": Case(
        [deny("Guests", "delete")],
        raw=[
            {
                "Trustee": {"Type": "Role", "ObjectId": "<Guests>", "TenantId": None},
                "AccessType": "Denied",
                "AccessRights": 4,
            }
        ],
    ),
    "empty_masks_and_null_trustees": Case(MANAGERS, EXCLUSIVE, raw=[row("<Guests>"), {"Trustee": None}, None]),
    "a_row_without_type_or_tenant": Case(
        [absent("Guests")],
        raw=[
            {"Trustee": {"ObjectId": "<Guests>", "TenantId": "00000000-0000-0000-0000-000000000000"}, "AccessRights": 1}
        ],
        after={},
    ),
    "a_deleted_role_stays": Case([allow("Guests", 1)], before={GONE: 3}, after={GONE: 3, "Guests": 1}),
    "a_deleted_role_goes_by_its_id": Case([absent(GONE.upper())], before={GONE: 3}, after={}),
    "another_tenants_role_is_another_trustee": Case(
        [absent("Guests")],
        raw=[{"Trustee": {"Type": 3, "ObjectId": "<Guests>", "TenantId": ELSEWHERE}, "AccessRights": 1}],
    ),
}

NAMING = {
    "loose_spelling": Case(
        [allow("  GUESTS ", "Write , manage permissions,Share")], after={"Guests": 26}, warns=[WITHOUT_READ]
    ),
    "a_comma": Case([allow("Day, night", 1)], roles=["Day, night"], after={"Day, night": 1}),
    "braces": Case([allow(Unsafe("{{ 6 * 7 }}"), 1)], roles=["{{ 6 * 7 }}", "42"], after={"{{ 6 * 7 }}": 1}),
    "another_unicode_form": Case([allow("RE\u0301GIE", 1)], roles=["R\xe9gie"], after={"R\xe9gie": 1}),
    "the_exact_spelling_wins": Case([allow("shift", 1)], roles=["Shift", "shift"], after={"shift": 1}),
    "a_number": Case(
        [allow(2024, 1), allow(1.1, 2)], roles=["2024", "1.10"], after={"2024": 1, "1.10": 2}, warns=[WITHOUT_READ]
    ),
    "a_role_on_a_late_page": Case(
        [allow("Role 250", 1)], roles=[f"Role {n}" for n in range(260)], after={"Role 250": 1}
    ),
    "a_role_named_like_a_built_in_one": Case([allow(MEMBER, 1)], roles=[MEMBER], after={MEMBER: 1}),
}

WARNING = {
    "revoking_from_nobody": Case([absent("Leavers")], warns=["entries[0]", "Leavers"]),
    "an_id_of_no_role": Case([allow(GONE, 1)], after={GONE: 1}, warns=[GONE]),
    "a_grant_that_its_own_deny_cancels": Case(
        [allow("Guests", 3)],
        before={"deny Guests": 2},
        after={"Guests": 3, "deny Guests": 2},
        warns=["write", "cancels"],
    ),
    "a_grant_that_a_deny_on_everyone_cancels": Case(
        [allow("Guests", 4)], before={"Guests": 4, f"deny {MEMBER}": 4}, warns=[MEMBER, "cancels"]
    ),
    "an_override_that_only_revokes": Case(
        [allow("Guests", 3)],
        {"overrides": [{"namespaces": "*", "entries": [absent("Guests", rights="write")]}]},
        {"Guests": 7},
        {"Guests": 5},
        warns=["replaces entries[0]"],
    ),
    "an_override_for_nothing": Case(
        [absent("Guests")],
        {"overrides": [{"namespaces": "lab*", "entries": [allow("Guests", 1)]}]},
        warns=["overrides[0]", "lab*"],
    ),
}

REFUSING = {
    "a_mistyped_role": Case(
        [allow("Guests", 1), allow("Opertors", 1)], fails=["entries[1]", "Opertors", '"Operators"?']
    ),
    "two_roles_of_one_name": Case([allow("Twin", 1)], roles=["Twin", "Twin"], fails=["<Twin>", "2 roles"]),
    "a_number_with_two_readings": Case([allow(1.1, 1)], roles=["1.1", "1.10"], fails=["<1.1>", "<1.10>", "quotes"]),
    "a_mistyped_right": Case([allow("Guests", ["read", "delte"])], fails=["entries[0].rights", "delte", '"delete"?']),
    "an_empty_list_of_rights": Case(
        [absent("Guests", rights=[])], before={"Guests": 1}, fails=["entries[0].rights", "empty"]
    ),
    "present_and_absent": Case(
        [allow("Guests", 3), absent("guests", rights=2)], fails=["entries[0]", "entries[1]", "write"]
    ),
    "exclusive_with_nothing": Case([], {**EXCLUSIVE, "allow_lockout": True}, fails=["entries"]),
    "exclusive_with_only_absent": Case(
        [absent("Guests")], {**EXCLUSIVE, "allow_lockout": True}, fails=["no present entry"]
    ),
    "exclusive_and_state_absent": Case(MANAGERS, {**EXCLUSIVE, "state": "absent"}, fails=["exclusive", "absent"]),
    "a_pattern_for_nothing": Case([allow("Guests", 1)], {"namespaces": ["prod", "lab-*"]}, fails=["lab-*"]),
    "a_mistyped_namespace": Case([allow("Guests", 1)], {"namespaces": "prd"}, fails=["prd", '"prod"?']),
}

LOCKING_OUT = {
    "exclusive_drops_the_caller": Case(MANAGERS[:1], EXCLUSIVE, fails=["exclusive", '"Automation"', "allow_lockout"]),
    "the_caller_is_cut_down": Case([allow("Guests", 1), allow("Automation", 7)], fails=["entries[1]", "allow_lockout"]),
    "a_deny_on_everyone": Case([deny(MEMBER, "manage")], fails=["entries[0]", MEMBER, "allow_lockout"]),
    "a_deny_on_the_callers_other_role": Case(
        [deny("Guests", "all")], client_also_holds="Guests", fails=["allow_lockout"]
    ),
    "a_deny_that_names_another_tenant": Case([deny("<Automation>", 8, tenant_id=ELSEWHERE)], fails=["allow_lockout"]),
    "a_deny_on_the_client_itself": Case(
        [{"client": "<client>", "access": "deny", "rights": 8}], fails=["allow_lockout"]
    ),
    "the_callers_other_role_takes_over": Case(
        [absent("Automation"), allow("Guests", "all")],
        client_also_holds="Guests",
        after={"Automation": 0, "Guests": 15},
    ),
    "a_role_that_the_caller_lacks_may_lose_the_right": Case(
        [allow("Guests", 1), absent(ADMINISTRATOR)], before={"Guests": 15}, after={"Guests": 1, ADMINISTRATOR: 0}
    ),
    "an_allowed_lock_out": Case(
        [absent("Automation")], {"allow_lockout": True}, after={"Automation": 0}, repeatable=False
    ),
}

CASES = GRANTING | COMPARING | NAMING | WARNING | REFUSING | LOCKING_OUT


def with_ids(value, tenant):
    """The value with each <X> replaced by an id."""
    if isinstance(value, list):
        return [with_ids(item, tenant) for item in value]
    if isinstance(value, dict):
        return {key: with_ids(item, tenant) for key, item in value.items()}
    if isinstance(value, str) and (marked := re.fullmatch(r"<(\^?)(.+)>", value)):
        object_id = tenant.client_id if marked[2] == "client" else tenant.role_id(marked[2])
        return object_id.upper() if marked[1] else object_id
    return value


def set_up(sandbox, case):
    """A new tenant as the case describes it, and the options of the task."""
    tenant = sandbox.add_tenant()
    for name in case.roles:
        tenant.add_role(name)
    if case.client_also_holds:
        tenant.client_roles.append(tenant.role_id(case.client_also_holds))
    tenant.add_named("prod", case.before).rows += with_ids(case.raw, tenant)
    return tenant, {"namespaces": "prod", **with_ids({"entries": case.entries, **case.options}, tenant)}
