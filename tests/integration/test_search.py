"""The search of the history and of the review, in a real browser."""

import json
import random
import unicodedata

import pytest

from ..support import change
from ..support.browser import Browser
from ..support.journals import Journals, step
from ..support.playbooks import Playbooks

SEARCH_EACH = """
  return %s.map(text => {
    page.querySelector("#find").value = text;
    page.querySelector("#find").dispatchEvent(new Event("input"));
    return [...new Set(all(%r).map(it => it.textContent.replace(" got read", "")))].sort();
  });
"""
# Each letter as a name has it, and as someone with an English keyboard types it.
LETTERS = dict(
    zip("øłđßæœéüñçřıþğ", ["o", "l", "d", "ss", "ae", "oe", "e", "u", "n", "c", "r", "i", "th", "g"], strict=True)
)


@pytest.fixture(params=["history", "review"])
def search(request, tmp_path, sandbox):
    """Puts names on a page, as roles or as people, and gives the names that each search finds."""

    def in_history(names):
        journals = Journals(tmp_path)
        journals.add("run", step(1, *(change(name, None, "read") for name in names)), reason="For a day")
        journals.rows()
        return journals.page, "#runs .words"

    def in_review(names):
        playbooks = Playbooks(tmp_path, sandbox)
        tenant = playbooks.tenant("north", {"Production": {"Guests": 1}})
        for number, name in enumerate(names):
            tenant.add_user(name, "Guests", Email=f"x{number}x@example.com")
        playbooks.run("review")
        return tmp_path / "cds-report/review.html", "#found h3 bdi:first-child"

    def search(names, searches):
        page, selector = {"history": in_history, "review": in_review}[request.param](names)
        found = Browser(tmp_path).probe(page, SEARCH_EACH % (json.dumps(list(searches)), selector))
        return dict(zip(searches, found, strict=True))

    return search


def test_the_rule_on_names_that_people_have_typed(search):
    names = [
        "CHG-104",
        "CHG-1041",
        "INC0007731",
        "Shift A",
        "Shift B",
        "Shift AB",
        "A Team",
        "B Team Alpha",
        "Operators",
    ]
    names += [
        "Søren Berg",
        "Łukasiewicz",
        "O\u2019Brien",
        "José Müller",
        "José A. Müller",
        "Alex",
        "Alexandra Lund",
        "山田 花子",
    ]
    names += [
        "John Smith",
        "Mary J. Smith",
        "Maria A. Lopez",
        "Maria Alvarez",
        "PLC01 gateway",
        "PLC012",
        "Ed O\u2019Shea",
    ]
    names += ["Pat O Neil", "Κώστας"]
    expected = {
        "CHG-104": ["CHG-104"],
        "chg 104": ["CHG-104"],
        "CHG-10": ["CHG-104", "CHG-1041"],
        "CHG-105": [],
        "7731": ["INC0007731"],
        "Shift A": ["Shift A", "Shift AB"],
        "shift-b": ["Shift B"],
        "Shift Q": [],
        "J Smith": ["John Smith", "Mary J. Smith"],
        "Maria A": ["Maria A. Lopez", "Maria Alvarez"],
        "Maria L": ["Maria A. Lopez"],
        "PLC 01": ["PLC01 gateway"],
        "plc-012": ["PLC012"],
        "Ed O'S": ["Ed O\u2019Shea"],
        "Pat O'Neil": ["Pat O Neil"],
        "ΚΩΣ": ["Κώστας"],
        "Shift": ["Shift A", "Shift AB", "Shift B"],
        "A Team": ["A Team"],
        "Oper": ["Operators"],
        "Soren": ["Søren Berg"],
        "Berg, S": ["Søren Berg"],
        "Lukasiewicz": ["Łukasiewicz"],
        "O'Brien": ["O\u2019Brien"],
        "obrien": ["O\u2019Brien"],
        "jose muller": ["José A. Müller", "José Müller"],
        "Alex Lund": ["Alexandra Lund"],
        "花子": ["山田 花子"],
    }
    assert search(names, expected) == expected


def test_the_rule_on_generated_names(search):
    chance = random.Random(7)

    def word():
        return "".join(chance.choice([*LETTERS, *"bkmpvwz"]) for _letter in range(7)).capitalize()

    def as_typed(name):
        return "".join(LETTERS.get(letter, letter) for letter in name.lower().replace("\u2019", "'"))

    people = [word() + chance.choice([" ", "-", " O\u2019", ", "]) + word() for _person in range(40)]
    series = [(word(), chance.choice(" -_"), chance.randrange(1, 200)) for _series in range(15)]
    numbered = [f"{stem}{gap}{mark}" for stem, gap, it in series for mark in (it, f"{it}0", f"1{it}", "A", "B")]
    expected = {as_typed(name): [name] for name in people + numbered}
    for name in people:
        expected[unicodedata.normalize("NFD", name)] = [name]
        expected[as_typed(name)[:-2].upper()] = [name]  # While it is typed.
        expected[" ".join(reversed(as_typed(name).split()))] = [name]
    assert search(people + numbered, expected) == expected


def test_in_the_history_each_name_of_a_search_is_taken_whole(tmp_path):
    journals = Journals(tmp_path)
    places = {"Shift A": ["Line 1", "Line 2"], "Shift B": ["Line 2", "Line 3"], "Operators": ["Production (South)"]}
    for number, (role, namespaces) in enumerate(places.items()):
        steps = [step(2, change(role, None, "read", namespace)) for namespace in namespaces]
        journals.add(f"run{number}", *steps, reason=f"CHG-104{number or ''}: a line stop for 2 days")
    journals.rows()
    a_in, b_in = "Shift A in {}: north".format, "Shift B in {}: north".format
    expected = {
        "Shift A Line 2": [a_in("Line 2")],
        "Shift A Line 3": [],
        "Shift B CHG-104": [],
        "CHG-104": [a_in("Line 1, Line 2")],
        "Line 2": [a_in("Line 2"), b_in("Line 2")],
        "Line 7": [],
        "Shift B in Li": [b_in("Line 2, Line 3")],
        "Operators in Production (South)": ["Operators in Production (South): north"],
    }
    found = Browser(tmp_path).probe(journals.page, SEARCH_EACH % (json.dumps(list(expected)), "#runs li"))
    assert dict(zip(expected, found, strict=True)) == expected


def test_on_a_phone_no_hosts_name_breaks_and_the_rule_stands_by_the_box(tmp_path, sandbox):
    playbooks = Playbooks(tmp_path, sandbox)
    for host in ("plant_harbour", "plant_harbour_terminal"):
        playbooks.tenant(host, {"Production": {"Guests": 15}}).add_user("Ada Lund", "Guests")
    playbooks.baseline(viewers=["Guests"])
    for playbook in ("audit", "enforce", "review"):
        playbooks.run(playbook)
    playbooks.run("history", cds_at="2999-01-01")
    script = """
      const brokenHosts = () => brokenWords("body").filter(word => word.startsWith("plant"));
      const seen = () => [[...brokenWords("td, thead th:not(:first-child)"), ...brokenHosts()], flaws().overflow];
      const before = seen(), rule = page.querySelector("#find + #rule").innerText;
      page.querySelector("#find").value = %r;
      page.querySelector("#find").dispatchEvent(new Event("input"));
      return [before, seen(), rule.includes("Shift A"), all("#found td, #runs li").length > 0];
    """
    for name, text in (("review", "lund"), ("history", "guests")):
        assert Browser(tmp_path).probe(tmp_path / f"cds-report/{name}.html", script % text) == [
            [[], 0],
            [[], 0],
            True,
            True,
        ]
