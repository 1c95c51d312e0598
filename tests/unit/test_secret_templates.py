"""A secret that cannot be worked out is explained, and nothing of it is quoted."""

import pytest


@pytest.mark.parametrize(
    ("template", "is_a_lookup"),
    [
        ("{{ lookup('pipe', 'exit 7 # hunter2') }}", True),
        ("{{ query('file', '/no/hunter2') | first }}", True),
        ("{{ lookup('hunter2') }}", True),
        ("{{ from_the_store }}", True),
        ("hunter2{{ lookup(", False),
        ("hunter2{%x", False),
    ],
)
def test_a_lookup_that_fails_is_not_taken_for_a_secret_with_braces(playbooks, template, is_a_lookup):
    north = playbooks.tenant(
        "north", cds_client_secret=template, from_the_store="{{ lookup('pipe', 'false hunter2') }}"
    )
    playbooks.baseline(viewers=["Guests"])
    run = playbooks.run("enforce")
    assert "cds_client_secret cannot be worked out" in run.text
    assert ("A lookup in it failed" in run.text, "!unsafe" in run.text) == (is_a_lookup, not is_a_lookup)
    assert ("hunter2" in run.text + repr(run.results), north.writes) == (False, 0)
