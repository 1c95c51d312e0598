"""history.html in a real browser."""

import shutil

import pytest
from ansible_collections.cds.access.plugins.plugin_utils._playbooks.history import report

from ..benchmark.history import write_journals
from ..support import change
from ..support.browser import Browser
from ..support.journals import GRANT, RELEASED, Journals, step
from ..support.nights import start_clock
from ..support.playbooks import Playbooks


@pytest.fixture
def journals(tmp_path):
    return Journals(tmp_path)


def test_the_page_keeps_names_as_text_fits_a_phone_and_finds_runs_that_it_does_not_show_yet(journals, tmp_path):
    journals.folder.rmdir()
    write_journals(journals.folder, 200)
    odd = "=Équipe </script><img src=x onerror=alert(1)> {{ 7 * 7 }}" + "x" * 80
    journals.add("odd", step(1, change(odd, None, "read", odd), GRANT, host=odd), reason=odd, who={"login": odd})
    assert journals.rows("trustee", "namespace", "host", "who", "reason", since=1)[0] == (f"'{odd}",) * 5
    journals.rows()
    script = """
      const runs = () => all("section").map(it => it.textContent.replace(/\\s/g, ""));
      const type = text => {
        page.querySelector("#find").value = text;
        page.querySelector("#find").dispatchEvent(new Event("input"));
        return [all("section").length, all("section li").length];
      };
      const seen = {flaws: flaws(), first: runs(), words: all(".words")[0].textContent};
      seen.left = page.querySelector("#left").textContent;
      seen.found = ["chg-0", "equipe got", "operators ODD", "nobody"].map(type);
      type("");
      seen.again = runs();
      page.querySelector("#more button").click();
      return {...seen, all: runs().length, isWhole: page.querySelector("#more").hidden, later: flaws()};
    """
    seen = Browser(tmp_path).probe(journals.page, script)
    assert seen["flaws"] == seen["later"] == {"active": 2, "deadLinks": 0, "overflow": 0}  # its script and its data
    assert (seen["words"], seen["again"]) == (f"{odd} got read", seen["first"])
    assert 0 < int(seen["left"]) == 201 - len(seen["first"])
    assert (seen["found"][0][0], seen["found"][1:]) == (1, [[1, 2], [1, 1], [0, 0]])
    assert (seen["all"], seen["isWhole"]) == (201, True)


def test_a_short_history_prints_on_one_page(journals, tmp_path):
    shutil.copy(RELEASED, journals.folder)
    journals.rows()
    assert Browser(tmp_path).printed_pages(journals.page) == 1


def test_a_search_ignores_order_and_punctuation_and_keeps_only_the_plant_that_matches(journals, tmp_path):
    lost, line_two = change("Operators", 7, 1), change("Guests", 4, 0, "Line 2")
    journals.add("run", *(step(2, lost, host=host, tenant_id=host) for host in ("north", "south")), step(2, line_two))
    journals.rows()
    script = """
      return ["lost delete", "delete lost", '"operators",', "line 2", "operators south"].map(text => {
        page.querySelector("#find").value = text;
        page.querySelector("#find").dispatchEvent(new Event("input"));
        return [all("section li").map(it => it.textContent), all("mark").map(it => it.textContent)];
      });
    """
    in_order, reversed_order, quoted, numbered, one_plant = Browser(tmp_path).probe(journals.page, script)
    assert in_order == reversed_order
    assert len(in_order[0]) == 2
    assert quoted[0] == ["Operators lost write and delete in prod: north, south"]
    assert numbered[0] == ["Guests lost delete in Line 2: north"]
    assert one_plant == [["Operators lost write and delete in prod: south"], ["Operators", "south"]]


def test_an_undo_and_its_run_link_to_each_other_also_from_a_search(journals, tmp_path):
    journals.add("first", step(1, GRANT), reason="CHG-1")
    journals.add("second", step(2, change("Operators", "read", None)), playbook="undo", undoes="first", reason="INC-7")
    journals.rows()
    script = """
      const links = all("a").map(it => [it.textContent, page.querySelector(`${it.hash} h3`).textContent]);
      page.querySelector("#find").value = "got";
      page.querySelector("#find").dispatchEvent(new Event("input"));
      const found = all("section").length;
      all("a")[0].click();
      return [links, found, all("section").length];
    """
    links, found, after_click = Browser(tmp_path).probe(journals.page, script)
    assert links == [
        ["Undoes the enforce of 2026-03-01 00:00 UTC by ops (CHG-1)", "2026-03-01 00:00 UTC: enforce by ops"],
        ["Undone by the undo of 2026-03-02 00:00 UTC by ops (INC-7)", "2026-03-02 00:00 UTC: undo by ops"],
    ]
    assert found == 1
    assert after_click == 2


TYPE = """
  const type = text => {
    page.querySelector("#find").value = text;
    page.querySelector("#find").dispatchEvent(new Event("input"));
  };
  const shown = selector => all(selector).filter(it => it.offsetHeight).map(it => it.innerText.replace(/\\s+/g, " "));
"""


@pytest.fixture
def playbooks(tmp_path, sandbox):
    return Playbooks(tmp_path, sandbox)


@pytest.fixture
def story(playbooks, monkeypatch):
    """On 2 November, Contractors gain and lose rights by runs and in the portal. No audit reaches west."""
    clock = start_clock(monkeypatch)
    north = playbooks.tenant("north", {"Production": {"Guests": 1}, "Production 2": {"Guests": 1}})
    south = playbooks.tenant("south", {"Production": {"Guests": 1}, "Production 2": {"Guests": 1}})
    playbooks.tenant("west", cds_client_secret="wrong-secret")
    for tenant in (north, south):
        tenant.add_role("Contractors")
    playbooks.baseline(viewers=["Guests"])
    playbooks.run("audit")
    clock.wait(days=1, hours=9)
    playbooks.run("enforce", softwaremanagement_viewers="Contractors", cds_reason="CHG-1042")
    clock.wait(seconds=20)
    north.set_entry("Production", "Contractors", 5)
    playbooks.run("audit")
    clock.wait(hours=1)
    playbooks.run("enforce", softwaremanagement_viewers="Contractors", cds_reason="INC0007731")
    north.set_entry("Production", "Contractors", 3)
    clock.wait(days=1)
    playbooks.run("audit")
    assert playbooks.run("history", cds_at="2026-11-02").error is None
    return playbooks.directory / "cds-report/history.html"


def test_a_search_hides_no_change_and_each_line_finds_itself(story, tmp_path):
    script = """
      const lines = shown("#runs li, #runs h3, #runs p, #runs .note, tbody tr, #overview p, h2").filter(Boolean);
      const lost = lines.filter(line => (type(line), !shown("li, h2, h3, p, .note, tr").includes(line)));
      const searches = ["Contractors in Production of north", "1042", "7731", "portal"];
      return {count: lines.length, lost, found: searches.map(text => (type(text), shown("#runs li")))};
    """
    seen = Browser(tmp_path).probe(story, TYPE + script)
    assert seen["count"] > 30
    assert seen["lost"] == []
    sentence, ticket, joined_ticket, portal = seen["found"]
    assert len(sentence) == 4
    assert len(ticket) == 1
    assert ticket[0].startswith("Contractors got read in Production")
    assert joined_ticket == ["Contractors lost delete in Production: north"]
    assert len(portal) == 2
    assert "between 2026-11-02 10:00 UTC and 2026-11-03 10:00 UTC." in portal[0]
    assert "between 2026-11-02 09:00:00 UTC and 2026-11-02 09:00:20 UTC." in portal[1]


def test_on_a_phone_the_search_filters_who_had_what_in_view_and_in_whole_words(story, tmp_path):
    script = """
      const bottom = selector => all(selector).find(it => it.offsetHeight).getBoundingClientRect().bottom;
      const seen = {broken: brokenWords("td").length, flaws: flaws(), rows: shown("tbody tr")};
      type("guests south");
      seen.guests = shown("tbody tr");
      seen.count = shown("#count")[0];
      seen.bottoms = [bottom("#count"), bottom("tbody tr")];
      type("7731");
      seen.bottoms.push(bottom("#runs li"));
      type("");
      return {...seen, again: shown("tbody tr")};
    """
    seen = Browser(tmp_path).probe(story, TYPE + script)
    assert (seen["broken"], seen["flaws"]["overflow"], seen["again"]) == (0, 0, seen["rows"])
    assert seen["guests"] == [
        f"{namespace} of south Guests allowed read held Seen on 2026-11-01 00:00 UTC, and the same when next seen."
        for namespace in ("Production", "Production 2")
    ]
    assert 'in 1 more place: search for "unknown"' in seen["count"]
    assert max(seen["bottoms"]) < 700
    rows = "\n".join(seen["rows"])
    assert "manage permissions" in rows
    assert "manage_access_control" not in rows
    assert "Production of north Contractors newly allowed write maybe gained" in rows
    assert "Every namespace of west unknown" in rows


def test_the_search_finds_a_row_that_the_table_has_no_room_for(playbooks, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_LINES_AT_ONCE", 1)
    playbooks.tenant("north", {"Lab": {}, "Production": {"Guests": 1}})
    playbooks.baseline(viewers=["Guests"])
    playbooks.run("audit")
    playbooks.run("history", cds_at="2999-01-01T12:00:00Z")
    script = """
      const before = [shown("tbody tr").length, shown(".rest").length];
      type("guests");
      return [before, shown("tbody td:nth-child(2)"), shown(".rest")];
    """
    seen = Browser(tmp_path).probe(playbooks.directory / "cds-report/history.html", TYPE + script)
    assert seen == [[1, 1], ["Guests"], []]


def test_a_table_shows_more_of_its_rows_also_within_a_search(playbooks, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_LINES_AT_ONCE", 2)
    playbooks.tenant("north", {name: {"Guests": 1} for name in ("Dev", "Lab", "Production")})
    playbooks.baseline(viewers=["Guests"])
    playbooks.run("audit")
    playbooks.run("history", cds_at="2999-01-01T12:00:00Z")
    script = """
      const counts = () => {
        const seen = [shown("tbody tr").length];
        while (shown("#held button").length) {
          page.querySelector("#held button").click();
          seen.push(shown("tbody tr").length);
        }
        return [seen, new Set(shown("tbody tr")).size];
      };
      return [counts(), (type("guests"), counts())];
    """
    seen = Browser(tmp_path).probe(playbooks.directory / "cds-report/history.html", TYPE + script)
    assert seen == [[[2, 4, 6, 8, 9], 9], [[2, 3], 3]]


@pytest.mark.parametrize(("fragment", "is_shown"), [("#run-24", True), ("#run-99", False)])
def test_the_pages_address_leads_to_a_run_that_it_does_not_show_at_first(
    journals, tmp_path, monkeypatch, fragment, is_shown
):
    monkeypatch.setattr(report, "_LINES_AT_ONCE", 4)
    for day in range(1, 29):
        journals.add(f"run{day}", step(day, change(f"Role {day}", None, "read")))
    journals.rows()
    script = f"""
      const top = page.querySelector("{fragment}")?.getBoundingClientRect().top;
      return [top >= 0 && top < 800, all("section").length];"""
    assert Browser(tmp_path).probe(journals.page, script, fragment=fragment) == [is_shown, 26 if is_shown else 2]


def test_a_search_for_either_name_finds_every_change_of_a_renamed_role_or_namespace(journals, tmp_path):
    renamed = change("Shift A", "read", "write")
    renamed["trustee"]["name"], renamed["namespace"]["name"] = "Day crew", "Works"
    journals.add("before", step(1, change("Shift A", None, "read"), change("Shift B", None, "read", "lab")))
    journals.add("after", step(2, renamed))
    journals.rows()
    script = 'return ["Shift A", "Day crew", "prod", "Works"].map(text => (type(text), shown(".words")));'
    found = Browser(tmp_path).probe(journals.page, TYPE + script)
    assert found == [["Day crew lost read", "Day crew got write", "Shift A got read"]] * 4
