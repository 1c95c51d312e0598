"""drift.html in a real browser."""

from datetime import date, timedelta

from ansible_collections.cds.access.plugins.module_utils._base.messages import Message
from ansible_collections.cds.access.plugins.module_utils._model.namespaces import Namespace
from ansible_collections.cds.access.plugins.module_utils._model.scope import Selection
from ansible_collections.cds.access.plugins.module_utils._tasks.host_run import HostRun, NamespaceRun
from ansible_collections.cds.access.plugins.plugin_utils._output.baseline_description import BaselineDescription
from ansible_collections.cds.access.plugins.plugin_utils._playbooks.audit.report import DriftReport

from ..support import allow, stored_change
from ..support.browser import Browser
from ..support.incidents import block, outage
from ..support.playbooks import Playbooks

MARKUP = '</li><img src=x onerror="alert(1)"><script>alert(1)</script>{{ 6 * 7 }}' + "w" * 200
PAGE_SCRIPT = """
return {
  verdict: page.querySelector("#verdict").innerText,
  scope: page.querySelector("#scope").innerText,
  order: all("section h3").map(heading => heading.innerText),
  findings: all("section li span").map(item => item.textContent),
  brokenWords: brokenWords("th, td .badge").length,
  ...flaws(),
};"""
SCOPE = Selection(["*"], ["Lab"])


def audited(host, *changes, messages=()):
    namespaces = [NamespaceRun(Namespace("prod", "Production"), changes=changes)]
    namespaces += [NamespaceRun(Namespace("odd", MARKUP))] if changes else []
    return HostRun(host, list(messages), namespaces, BaselineDescription(baseline=[MARKUP]), selection=SCOPE)


def test_the_page_in_a_browser(tmp_path):
    runs = [audited(f"lacking{number}", stored_change("Operators", 0, 1)) for number in range(250)]
    runs += [audited(f"fine{number}") for number in range(247)]
    runs += [audited("doubted", messages=[Message.doubt(MARKUP)]), audited("surplus", stored_change(MARKUP, 4, 0))]
    runs += [HostRun(MARKUP, [Message.error(MARKUP)])]
    page, browser = DriftReport(runs, limit="!west").write(tmp_path), Browser(tmp_path)

    seen = browser.probe(page, PAGE_SCRIPT)
    assert seen["verdict"] == "247 of 500 tenants in line. 251 differences found."
    assert "UTC. Namespaces: *. Excluded: Lab. Only the tenants !west." in seen["scope"]
    assert seen["order"][:3] == [f"{MARKUP} ✕ Could not be checked", "surplus ▲ Drifted", "lacking0 ▲ Drifted"]
    assert seen["order"][-1] == "doubted ? In doubt"
    assert seen["findings"][:2] == [f"{MARKUP} has delete but should not.", "Operators lacks read."]
    assert (seen["active"], seen["deadLinks"], seen["overflow"], seen["brokenWords"]) == (0, 0, 0, 0)
    assert 10 < browser.printed_pages(page) < 100


def test_what_is_due_is_marked_where_it_is_listed_and_comes_first(sandbox, tmp_path):
    playbooks = Playbooks(tmp_path, sandbox)
    late, soon, far = (str(date.today() + timedelta(days=days)) for days in (-2, 5, 40))
    playbooks.tenant("north", {"Production": {"Guests": 1}, "Lab": {"Guests": 1, "Operators": 1}})
    loans = [allow("Operators", "read", expires=soon), allow("Guests", "read", expires=far)]
    exceptions = [
        {"namespaces": "Lab", "entries": loans, "review_by": far},
        {"namespaces": "Production", "entries": [allow("Guests", "read")], "review_by": soon},
        {"namespaces": "Lab", "entries": [allow("Automation", "all")], "review_by": late},
        {"namespaces": "Gone", "optional": True, "entries": [allow("Guests", "read")], "review_by": late},
    ]
    playbooks.baseline(exceptions=exceptions)
    playbooks.run("audit")
    script = """
      const texts = selector => all(selector).map(node => node.textContent);
      const marks = selector => all(selector).map(item => item.querySelector(".mark")?.textContent ?? null);
      return [texts("#due"), texts("#first-due")[0], marks("#exceptions li"), marks("#loans li"),
        texts("p.quiet").filter(text => text.includes("due")), flaws()];"""
    count, first, marks, loans, notes, flaws = Browser(tmp_path).probe(tmp_path / "cds-report/drift.html", script)
    assert count == ["2 exceptions are due for review."]
    assert first.startswith(f"Review overdue: {late} In Lab of north: Automation is allowed all.")
    assert "Set in softwaremanagement_exceptions[2] (inventory/" in first
    assert marks == [f"Review overdue: {late}", f"Review due: {soon}", "Loan ends soon"]
    assert loans == ["Ends soon", None]
    (note,) = notes  # An exception that applies nowhere is not listed, so it keeps its note.
    assert "softwaremanagement_exceptions[3] is overdue" in note
    assert flaws == {"active": 0, "deadLinks": 0, "overflow": 0}


def test_a_block_stands_by_the_verdict_and_the_table_says_what_was_found_in_whole_names(sandbox, tmp_path):
    playbooks = Playbooks(tmp_path, sandbox)
    playbooks.tenant("plant_harbour_terminal", {"Production": {"Guests": 1, "Operators": 7}})
    partly_read = playbooks.tenant("plant_mountainside", {"Production": {"Guests": 1}, "Lab": {"Guests": 1}})
    unread = playbooks.tenant("plant_lake", {"Production": {}})
    playbooks.baseline(viewers=["Guests"], rules=[{"name": "No deleting", "rights": "delete", "never": ["Operators"]}])
    # This is !unsafe in JSON. Without it, Ansible takes the braces in a variable for a template.
    block(playbooks, "Tenant Viewer", reason={"__ansible_unsafe": MARKUP})
    with outage(sandbox, partly_read.namespace("Lab").id), outage(sandbox, unread.namespace("Production").id):
        playbooks.run("audit")
    script = """
      const cells = all("tbody tr").map(row => [row.cells[0].innerText, row.cells[3].innerText]);
      return [page.querySelector("#verdict + #blocks").innerText, cells, brokenWords("td, th"), flaws()];"""
    blocks, cells, broken, flaws = Browser(tmp_path).probe(tmp_path / "cds-report/drift.html", script)
    assert blocks.startswith(
        "A block of Tenant Viewer stands in plant_harbour_terminal, plant_lake, plant_mountainside, since"
    )
    assert MARKUP in blocks
    assert dict(cells) == {
        "plant_harbour_terminal": "1 breach",
        "plant_lake": "unknown",
        "plant_mountainside": "no difference in what was read",
    }
    assert (broken, flaws) == ([], {"active": 0, "deadLinks": 0, "overflow": 0})
