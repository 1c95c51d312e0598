"""What the approver reads in plan.md."""

import pytest

from ..support import absent, allow, deny
from ..support.markdown import by_heading


@pytest.fixture
def page(playbooks):
    def plan(limit=None, **baseline):
        playbooks.baseline(**baseline)
        playbooks.run("plan", limit=limit)
        return by_heading(playbooks.read("cds-plan/plan.md"))

    return plan


def test_a_deny_takes_away_and_its_removal_gives(playbooks, page):
    playbooks.tenant("north", {"Production": {"Operators": 3, "deny Tenant Viewer": 2}})
    entries = [
        allow("Operators", "read, delete", reason="CHG-1042"),
        deny("Guests", "write"),
        absent("Tenant Viewer", access="deny"),
    ]
    found = page(entries=entries)
    assert found["Plan"][0].startswith(
        "**3 changes** in 1 namespace, in 1 of 1 tenant. **2 changes take access away.**"
    )
    assert found["Taken away"] == [
        "- `Guests` is denied **write** in `Production` of `north`",
        "- `Operators` loses **write** (reason: `CHG-1042`) in `Production` of `north`",
    ]
    assert found["Given"] == [
        "- `Operators` gets **delete** (reason: `CHG-1042`) in `Production` of `north`",
        "- `Tenant Viewer` is no longer denied **write** in `Production` of `north`",
    ]


def test_no_change_is_claimed_only_for_the_tenants_that_were_planned(playbooks, page):
    for host in ("north", "south", "east", "west", "mine"):
        playbooks.tenant(host, {"Production": {"Guests": 1}})
    broken = {"softwaremanagement_editors": "{{ site_editors }}"}
    playbooks.groups = {"pilots": {"hosts": {"west": {}, "mine": {}}, "vars": broken}}
    found = page(viewers=["Guests"])
    assert found["Plan"][0] == "**No change to any ACL** in 3 tenants. **2 tenants could not be planned.**"
    assert found["Not planned"][0].startswith("- `mine`, `west`: `softwaremanagement_editors cannot be worked out")


def test_a_limited_run_says_so(playbooks, page):
    playbooks.tenant("north")
    playbooks.tenant("south")
    assert page(viewers=["Guests"], limit="north")["Plan"][0].endswith("The run was limited to `north`.")


def test_people_who_gain_and_lose_are_named_with_their_kind(playbooks, page):
    north = playbooks.tenant("north", {"Production": {"Operators": 3}})
    north.add_user("Ada Lund", "Operators")
    north.add_client("Historian", "Guests")
    north.add_client("Old relay", "Guests", Enabled=False)
    found = page(viewers=["Guests", "Operators"])
    assert found["Who loses"] == ["- `Ada Lund`: **write** in `Production` of `north`"]
    assert found["Who gains"] == [
        "- `Historian` (client), `Old relay` (disabled client): **read** in `Production` of `north`"
    ]
    assert found["Plan"][0].endswith("access away.**")


def test_a_gain_through_a_users_own_entry_is_not_promised(playbooks, page):
    user = playbooks.tenant("north").add_user("Ada Lund")
    found = page(entries=[{"user": user["Id"], "rights": "read"}])
    assert found["Who gains"] == ["- `Ada Lund`: perhaps **read** in `Production` of `north`"]
    assert "may accept only roles" in found["Doubts, warnings and gaps"][0]


def test_rights_that_stay_lent_are_shown_beside_the_change(playbooks, page):
    playbooks.tenant("north", {"Production": {"Operators": 6, "deny Guests": 2}})
    lent = {"expires": "2999-03-01"}
    entries = [
        allow("Operators", "read"),
        allow("Operators", "write", **lent, reason="Outage"),
        deny("Guests", "write, delete", **lent),
    ]
    assert page(entries=entries)["Still lent"] == [
        "- `Guests` stays denied **write** until 2999-03-01 00:00 UTC in `Production` of `north`",
        "- `Operators` keeps **write** until 2999-03-01 00:00 UTC (reason: `Outage`) in `Production` of `north`",
    ]


def test_a_change_in_several_places_has_a_line_for_each_and_counts_many_tenants(playbooks, page):
    for host, names in {"east": ["Lab"], "north": ["Lab", "Quay"], "south": ["Lab", "Quay"]}.items():
        playbooks.tenant(host, {name: {} for name in names})
    assert page(viewers=["Guests"])["Given"] == [
        "- `Guests` gets **read**",
        "  - in `Lab` of 3 tenants: `east`, `north`, `south`",
        "  - in `Quay` of `north`, `south`",
    ]


def test_a_rule_that_stays_broken_comes_first(playbooks, page):
    playbooks.tenant("north", {"Production": {"Operators": 7}})
    found = page(viewers=["Guests"], rules=[{"name": "No deleting", "rights": "delete", "never": ["Operators"]}])
    assert list(found)[1] == "Rules that are broken"
    assert '"Operators" breaks the rule "No deleting"' in found["Rules that are broken"][0]


def test_namespaces_that_no_entry_covers_are_named(playbooks, page):
    playbooks.tenant("north", {"Production": {}, "Lab": {}})
    found = page(overrides=[{"namespaces": "Production", "entries": [allow("Guests", "read")]}])
    assert "- `north`: Not covered by any entry: `Lab`" in found["Doubts, warnings and gaps"]


def test_too_many_removals_leave_a_page_that_lists_them_but_no_digest(playbooks, page):
    playbooks.tenant("north", {"Production": {"Guests": 3}}, cds_max_removals=0)
    found = page(viewers=["Guests"])
    assert found["Plan"][0].startswith("**There is no plan to apply.**")
    assert found["Taken away"] == ["- `Guests` loses **write** in `Production` of `north`"]
    assert "Digest" not in " ".join(found["Plan"])


def test_a_page_that_is_too_long_keeps_some_of_every_section_and_most_of_the_losses(playbooks, page):
    north, roles = playbooks.tenant("north"), [f"Shift {number:03} of the northern plant" for number in range(250)]
    for role in roles:
        north.add_role(role)
        north.grant("Production", role, 6)
    reason = "The quarterly review of access found this role to be wider than its duties. " * 4
    entries = [allow(role, "read, write", reason=reason) for role in roles]
    found = page(entries=entries, rules=[{"name": "Shifts only read", "rights": "write", "never": roles}])
    assert 55_000 < len(playbooks.read("cds-plan/plan.md").encode()) < 65_536
    for title in ("Rules that are broken", "Taken away", "Given"):
        *kept, last = found[title]
        assert len(kept) > 10
        assert last == f"- **Left out for length: {250 - len(kept)} lines.** They are in `plan.json`."
    assert len(found["Taken away"]) > 2 * len(found["Given"])


@pytest.mark.parametrize(
    ("tenants", "last"), [(20, "in `Plant 19` of `plant19`"), (23, "in 3 more places, listed in `plan.json`")]
)
def test_a_change_lists_twenty_places_at_most(playbooks, page, tenants, last):
    for number in range(tenants):
        playbooks.tenant(f"plant{number:02}", {f"Plant {number:02}": {}})
    assert page(viewers=["Guests"], impact=False)["Given"][-1] == f"  - {last}"


def test_the_page_ends_with_what_stands_which_is_no_part_of_the_digest(playbooks, page):
    for host in ("north", "south"):
        playbooks.tenant(host, {"Production": {"Guests": 3, "deny Tenant Viewer": 15}, "Lab": {"Guests": 1}})
    lent = allow("Guests", "write", expires="2999-03-01", reason="Outage")
    guarded = page(
        namespaces="prod*",
        viewers=["Guests"],
        blocked=["Tenant Viewer"],
        rules=[{"name": "No deleting", "rights": "delete", "never": ["Guests"]}],
        exceptions=[{"namespaces": "Production", "entries": [lent]}],
    )
    loosened = page(editors=["Guests"], exclude_namespaces="Lab")
    assert list(guarded)[-1] == "What stands"
    assert guarded["What stands"] == [
        "- Exceptions in force: 1",
        "- `north`, `south`: the scope is `prod*`",
        "- `north`, `south`: `Guests may never have delete (rule: No deleting).`",
        "- `north`, `south`: `Tenant Viewer` is blocked",
        "- Until 2999-03-01 00:00 UTC, `Guests` is lent **write** (reason: `Outage`) "
        "in `Production` of `north`, `south`",
    ]
    assert loosened["What stands"] == [
        "- Exceptions in force: 0",
        "- `north`, `south`: the scope is `*`, except `Lab`",
        "- `north`, `south`: no rule",
        "- `north`, `south`: no blocked role",
        "- No running loan",
    ]
    assert guarded["Plan"][0] == loosened["Plan"][0] == "**No change to any ACL** in 2 tenants."
    assert guarded["Plan"][1].partition("Digest")[2] == loosened["Plan"][1].partition("Digest")[2]


def test_what_stands_names_a_pin_and_leaves_out_a_tenant_that_failed(playbooks, page):
    playbooks.tenant("north", {"Production": {"Guests": 1}})
    playbooks.run("export", cds_export_dir="inventory/host_vars")
    playbooks.tenant("south", softwaremanagement_editors=["Nobody"])
    stands = page(viewers=["Guests"])["What stands"]
    assert "- `north`: pinned by an export" in stands
    assert "south" not in " ".join(stands)


@pytest.fixture
def plants(playbooks):
    """Six, each with its own name for production, and the same contractor."""
    tenants = []
    for number in range(6):
        tenant = playbooks.tenant(f"plant{number}", {f"Plant {number}": {"Guests": 3}, "Staging": {"Guests": 3}})
        tenant.add_user("Ada Lund", "Guests", Email="ada@example.com")
        tenants.append(tenant)
    return tenants


def test_a_person_has_one_line_for_the_fleet_and_what_stands_says_every_tenant(page, plants):
    found = page(viewers=["Guests"])
    assert found["Who loses"] == ["- `Ada Lund`: **write** in every namespace in scope of every tenant"]
    assert "- every tenant: no rule" in found["What stands"]
    assert "plant" not in " ".join(found["What stands"])


def test_a_namesake_and_a_tenant_that_differs_are_not_lost_in_the_grouping(page, plants):
    plants[0].set_entry("Staging", "Guests", 1)
    plants[1].set_entry("Staging", "Guests", 7)
    plants[2].users[-1]["Email"] = "lund@example.com"
    assert page(viewers=["Guests"])["Who loses"] == [
        "- `Ada Lund`: **write**",
        "  - in every namespace in scope of 3 tenants: `plant3`, `plant4`, `plant5`",
        "  - in `Plant 0` of `plant0`",
        "  - in `Plant 1` of `plant1`",
        "- `Ada Lund`: **write and delete** in `Staging` of `plant1`",
        "- `Ada Lund`: **write** in `Plant 2`, `Staging` of `plant2`",
    ]


def test_every_tenant_never_speaks_for_one_that_was_not_planned(playbooks, page, plants):
    assert "- every tenant in the limit: no rule" in page(viewers=["Guests"], limit="!plant0")["What stands"]
    playbooks.hosts["plant0"]["softwaremanagement_editors"] = ["Nobody"]
    playbooks.hosts["plant1"]["softwaremanagement_blocked"] = ["Operators"]
    assert "- every planned tenant but `plant1`: no blocked role" in page(viewers=["Guests"])["What stands"]


def test_a_person_has_one_line_although_each_tenant_has_its_own_name_for_the_namespace(page, plants):
    found = page(overrides=[{"namespaces": "Plant*", "entries": [allow("Guests", "read")]}])
    assert found["Who loses"] == ["- `Ada Lund`: **write** in 6 namespaces, such as `Plant 0`, of every tenant"]
