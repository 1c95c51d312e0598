"""history.html in a real browser."""

import shutil

import pytest

from ..benchmark.history import write_journals
from ..support import change
from ..support.browser import Browser
from ..support.journals import GRANT, RELEASED, Journals, step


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
