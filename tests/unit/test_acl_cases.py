"""Each case is previewed, applied, repeated and undone."""

import pytest

from ..support import PUT_ACL, only_namespace, warnings_of
from ..support.acl_cases import CASES, set_up, with_ids
from ..support.direct import execute


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_case_is_previewed_applied_repeated_and_undone(sandbox, case):
    tenant, options = set_up(sandbox, case)
    at_start = tenant.acl()
    previewed = execute(sandbox, tenant, check=True, **options)
    assert not sandbox.received(PUT_ACL)

    result = execute(sandbox, tenant, **options)
    assert result == previewed
    assert tenant.acl() == (at_start if case.after is None else case.after)
    assert (result["changed"], tenant.writes) == ((False, 0) if case.after is None else (True, 1))
    assert result["failed"] == bool(case.fails), result.get("msg")
    assert all(words in result["msg"] for words in with_ids(case.fails, tenant)), result["msg"]
    assert all(words in warnings_of(result) for words in case.warns), warnings_of(result)
    assert case.fails or case.warns or not warnings_of(result), warnings_of(result)

    if case.after is not None and case.repeatable:
        assert (execute(sandbox, tenant, **options)["changed"], tenant.writes) == (False, 1)
        execute(sandbox, tenant, exclusive=True, entries=only_namespace(previewed)["previous"])
        assert tenant.acl() == at_start
