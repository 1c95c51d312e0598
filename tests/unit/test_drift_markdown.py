"""What drift.md tells whoever is alerted."""

import pytest

from ..sandbox import Fault
from ..sandbox.faults import ALWAYS
from ..support import allow, deny
from ..support.markdown import by_heading, rendered


@pytest.fixture
def page(playbooks):
    def audit(limit=None, **baseline):
        playbooks.baseline(**baseline)
        playbooks.run("audit", limit=limit)
        return by_heading(playbooks.read("cds-report/drift.md"))

    return audit


def test_the_title_is_the_worst_that_was_found(playbooks, sandbox, page):
    playbooks.tenant("north", {"Production": {"Guests": 1}})
    assert page(viewers=["Guests"])["In line"][0] == "Of 1 tenant: **1 in line**."
    playbooks.tenant("east", {"Production": {"Guests": 1}}, softwaremanagement_exclude_namespaces="Lba")
    found = page(viewers=["Guests"])
    assert found["In doubt"][0] == "Of 2 tenants: **1 in line**, **1 in doubt**."
    assert "Lba" in found["Doubts, warnings and gaps"][0]
    playbooks.tenant("south")
    assert page(viewers=["Guests"])["Drifted"][0] == "Of 3 tenants: **1 in line**, **1 in doubt**, **1 drifted**."
    sandbox.faults.append(Fault(playbooks.tenant("west", cds_retries=0).id, 503, times=ALWAYS))
    found = page(viewers=["Guests"])
    assert found["Not fully checked"][0].endswith("**1 drifted**, **1 failed**.")
    assert found["Failed"][0].startswith("- `west`: `")
    assert found["Too little access"] == ["- `Guests` lacks **read** in `Production` of `south`"]
    assert page(viewers=["Guests"], limit="north")["In line"][0].endswith("The run was limited to `north`.")


def test_a_baseline_that_would_lock_the_client_out_counts_as_failed(playbooks, page):
    playbooks.tenant("north")
    assert page(viewers=["Guests"], exclusive=True)["Not fully checked"][0] == "Of 1 tenant: **1 failed**."


def test_breaches_and_excess_come_first_and_loans_last(playbooks, page):
    playbooks.tenant("north", {"Production": {"Guests": 3, "Operators": 4}})
    lent = deny("Tenant Viewer", "write", expires="2999-03-01")
    found = page(
        entries=[allow("Guests", "read"), allow("Tenant Contributor", "read")],
        rules=[{"name": "No deleting", "rights": "delete", "never": ["Operators"]}],
        exceptions=[{"namespaces": "Production", "entries": [lent]}],
    )
    assert list(found) == ["Drifted", "Rules that are broken", "Too much access", "Too little access", "Running loans"]
    assert found["Drifted"][0].endswith("Exceptions in force: 1.")
    assert found["Too much access"] == [
        "- `Guests` has **write** that it should not in `Production` of `north`",
        "- `Tenant Viewer` should be denied **write** until 2999-03-01 00:00 UTC in `Production` of `north`",
    ]
    assert found["Running loans"] == [
        "- **Not denied now: write.** "
        "Until 2999-03-01 00:00 UTC, `Tenant Viewer` is to be denied **write** in `Production` of `north`"
    ]


def test_an_audit_that_cannot_start_replaces_the_last_page(playbooks, page):
    playbooks.tenant("north", {"Production": {"Guests": 1}})
    assert "In line" in page(viewers=["Guests"])
    playbooks.hosts.clear()
    (top,) = page(viewers=["Guests"]).items()
    assert top[0] == "Not fully checked"
    assert top[1][0].startswith("**The audit could not start.** `The group cds_tenants is missing or empty")


def test_a_long_page_fits_a_comment_and_names_stay_text(playbooks, page):
    north = playbooks.tenant("north")
    for number in range(400):
        north.add_role(role := f"[Shift {number:03}](x) `of` <b>ops@example.com</b> " + "in the north " * 12)
        north.grant("Production", role, 3)
    found = page(exclusive=True, admins=["Automation", "Tenant Administrator"])
    *kept, last = found["Too much access"]
    assert last == f"- **Left out for length: {400 - len(kept)} lines.** They are in `drift.json`."
    assert 40_000 < len(playbooks.read("cds-report/drift.md").encode()) < 65_536
    assert rendered(playbooks.read("cds-report/drift.md")).tags == {"h1", "h2", "p", "strong", "ul", "li", "code"}


def test_a_name_does_not_break_a_table_of_adopt(playbooks):
    name = "Line 1|2 \\| `old`"
    for host in ("north", "south", "west"):
        playbooks.tenant(host).add_role(name)
    tenant = playbooks.tenant("east")
    tenant.add_role(name)
    tenant.grant("Production", name, 3)
    playbooks.baseline(namespaces=None)
    playbooks.run("adopt")
    shown = rendered(playbooks.read("cds-adopt/adopt.md"))
    assert (name in shown.codes, shown.cells) == (True, [7])
