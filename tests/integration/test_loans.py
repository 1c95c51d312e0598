"""Grants that end."""

import json
from datetime import date, datetime, timedelta, timezone

from ..support import allow, fast_start, write_inventory

pytestmark = fast_start

PAST, FUTURE = "2020-01-15", "2999-01-15"


def loan(rights, expires, **more):
    return allow("Guests", rights, expires=expires, **more)


def test_a_loan_is_granted_shown_and_taken_back(ansible, sandbox, tenant):
    def run(playbook, expires):
        later = allow("Operators", "read", expires=datetime(2999, 6, 1, 12, tzinfo=timezone(timedelta(hours=2))))
        entries = [later, loan(["read", "write"], expires, reason="Gateway upgrade")]
        inventory = write_inventory(ansible, sandbox, {"north": tenant}, {"viewers": ["Guests"], "entries": entries})
        return ansible.playbook(*inventory, f"cds.access.{playbook}")

    run("enforce", date(2999, 1, 15))
    assert tenant.acl() == {"Guests": 3, "Operators": 1}
    (journal,) = ansible.directory.glob("cds-journal/*")
    assert '"reason": "Gateway upgrade"' in journal.read_text()
    assert (
        "Running loans: 2 until 2999-01-15 00:00 UTC: Guests in prod of north (Gateway upgrade) "
        "until 2999-06-01 10:00 UTC: Operators"
    ) in run("audit", FUTURE).summary

    assert run("audit", PAST).status == 2
    (found,) = json.loads((ansible.directory / "cds-report/drift.json").read_text())["tenants"][0]["namespaces"]
    assert [difference["description"] for difference in found["differences"]] == [
        "Guests has write but should not (loan ended 2020-01-15 00:00 UTC; Gateway upgrade)"
    ]
    run("enforce", PAST)
    assert tenant.acl() == {"Guests": 1, "Operators": 1}
