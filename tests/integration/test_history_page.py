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
