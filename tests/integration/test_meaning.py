"""Every case is previewed, applied, repeated and undone, in the controller and as an ordinary module."""

import re
from copy import deepcopy

import pytest

from ..runner import Unsafe
from .cases import GROUPS
from .support import AS_MODULE, only_namespace, run_each, warnings_of


def with_ids(value, tenant):
    if isinstance(value, list):
        return [with_ids(item, tenant) for item in value]
    if isinstance(value, dict):
        return {key: with_ids(item, tenant) for key, item in value.items()}
    if isinstance(value, str) and (marked := re.fullmatch(r"<(\^?)(.+)>", value)):
        object_id = tenant.client_id if marked[2] == "client" else tenant.role_id(marked[2])
        return object_id.upper() if marked[1] else object_id
    return value


def build(sandbox, case):
    tenant = sandbox.add_tenant()
    for name in case.roles:
        tenant.add_role(name)
    if case.client_also_holds:
        tenant.client_roles.append(tenant.role_id(case.client_also_holds))
    tenant.add_named("prod", case.before).rows += with_ids(case.raw, tenant)
    return tenant


def as_text(entries):
    return [{**entry, "role": Unsafe(entry["role"])} for entry in entries]


@pytest.mark.parametrize("group", GROUPS)
def test_cases(group, ansible, sandbox):
    cases = GROUPS[group]
    tenants = {name: build(sandbox, case) for name, case in cases.items()}
    at_start = {name: tenant.acl() for name, tenant in tenants.items()}
    connections = {name: {**sandbox.connection(tenant), "namespaces": "prod"} for name, tenant in tenants.items()}
    options = {
        name: {**connections[name], **with_ids({"entries": case.entries, **case.options}, tenants[name])}
        for name, case in cases.items()
    }

    previewed = run_each(ansible, options, "--check", "--diff")
    assert not sandbox.received("PUT")

    untouched = {name: deepcopy(tenant.namespaces) for name, tenant in tenants.items()}
    assert run_each(ansible, options, "--diff", **AS_MODULE) == previewed
    by_module = {name: tenant.acl() for name, tenant in tenants.items()}
    for name, tenant in tenants.items():
        tenant.namespaces = untouched[name]
    assert run_each(ansible, options, "--diff") == previewed

    for name, case in cases.items():
        tenant, result = tenants[name], previewed[name]
        assert tenant.acl() == by_module[name] == (at_start[name] if case.after is None else case.after), name
        assert (result["changed"], tenant.writes) == ((False, 0) if case.after is None else (True, 1)), name
        assert result["failed"] == bool(case.fails), (name, result.get("msg"))
        assert all(words in result["msg"] for words in with_ids(case.fails, tenant)), (name, result["msg"])
        assert all(words in warnings_of(result) for words in case.warns), (name, warnings_of(result))
        assert case.fails or case.warns or not warnings_of(result), (name, warnings_of(result))

    written = [name for name, case in cases.items() if case.after is not None and case.repeatable]
    if written:
        repeated = run_each(ansible, {name: options[name] for name in written})
        assert [name for name in written if repeated[name]["changed"] or tenants[name].writes > 1] == []

        previous = {name: as_text(only_namespace(previewed[name])["previous"]) for name in written}
        run_each(
            ansible, {name: {**connections[name], "exclusive": True, "entries": previous[name]} for name in written}
        )
        assert {name: tenants[name].acl() for name in written} == {name: at_start[name] for name in written}
