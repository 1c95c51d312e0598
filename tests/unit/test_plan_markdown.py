"""What the approver reads."""

import re

from ansible_collections.cds.access.plugins.plugin_utils._output.markdown import as_code
from ansible_collections.cds.access.plugins.plugin_utils._playbooks.plan.markdown import to_markdown
from ansible_collections.cds.access.plugins.plugin_utils._stored.plan_file import PlannedTenant, StoredPlan
from hypothesis import given
from hypothesis import strategies as st

from ..support import absent, allow, stored_change
from ..support.markdown import rendered
from ..support.steps import Steps


def planned(host, *changes):
    return PlannedTenant(host, host, changes)


def test_the_page_of_a_large_plan_fits_a_pull_request_and_says_what_it_leaves_out():
    runs = [
        planned(
            f"plant{number}",
            stored_change("Operators", 3, 1),
            *(stored_change(f"Role {number}.{n}", n % 2, 1 - n % 2) for n in range(8)),
        )
        for number in range(500)
    ]
    page = to_markdown(StoredPlan.of(runs))
    assert len(page) < 65_000
    assert (page.count("`Operators` loses"), page.count("Left out for length")) == (1, 2)
    assert page.index("4,500 changes") < page.index("## Taken away") < page.index("## Given")


def test_a_name_stays_text_in_the_page():
    name = "`x` <img src=x> [a](b) @all |\n# {{ 1 }}"
    page = to_markdown(StoredPlan.of([planned(name, stored_change(name, 1, 0, namespace=name, reason=name))]))
    assert rendered(page).codes[1:] == [name.replace("\n", "\\n")] * 4
    assert rendered(page).tags == {"h1", "h2", "p", "strong", "ul", "li", "code"}


@given(st.lists(st.sampled_from([*"` |\\*_<>&#a", "a@example.com", "www.example.com", "](x)", "&amp;"]), min_size=1))
def test_github_shows_any_name_as_it_is(parts):
    name = "".join(parts)
    shown = rendered(f"- {as_code(name)} loses **write** in {as_code(name)}")
    assert (shown.codes, shown.tags) == ([name, name], {"ul", "li", "code", "strong"})


def test_two_people_with_one_name_are_told_apart_and_no_address_becomes_a_link(sandbox, tenant):
    tenant.grant("prod", "Operators", 1)
    tenant.add_user("Example Twin", "Operators", Email="first@example.com")
    tenant.add_user("Example Twin", "Guests", Email="second@example.com")
    run = Steps(sandbox, tenant).audit([absent("Operators"), allow("Guests", 1)], impact=True)
    page = to_markdown(StoredPlan.of([PlannedTenant.of(run)]))
    assert re.findall(r"`Example Twin` \((.*)\)", page) == ["`first@example.com`", "`second@example.com`"]
    assert "a" not in rendered(page).tags


def test_the_page_tells_nobody_affected_from_not_known(sandbox, tenant):
    def page(**options):
        run = Steps(sandbox, tenant).audit([allow("Guests", 1)], **options)
        return to_markdown(StoredPlan.of([PlannedTenant.of(run)]))

    assert "Who gains and loses is not fully known in 1 tenant." in page()
    assert "Nobody who can be listed gains or loses a right." in page(impact=True)
    tenant.add_user("Example Guest", "Guests")
    assert ("Nobody" in page(impact=True), "Example Guest" in page(impact=True)) == (False, True)
