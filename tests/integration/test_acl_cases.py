"""Each case gives the same result in the controller and in a module process as in the unit tests."""

import json
import sys
from copy import deepcopy

from ..sandbox import SECRET
from ..support import AS_MODULE, run_each
from ..support.acl_cases import CASES, set_up
from ..support.direct import execute

# Ansible takes a second to unpack each module process. These cases hold the values that could change on the way.
DELEGATED = (
    "the_top_bit_stays_an_int64",
    "the_last_override_wins",
    "braces",
    "another_unicode_form",
    "a_number",
    "exclusive_drops_the_caller",
)
# Runs the module's `main` on each file of arguments, in a process of its own, and so prints each result.
RUN_MODULE = """
import gc, os, sys
from ansible_collections.cds.access.plugins.modules.softwaremanagement_acl import main

gc.freeze()  # Otherwise each process copies all the memory when it ends.
for path in sys.argv[1:]:
    if not os.fork():
        sys.argv[1:] = [path]
        main()
    os.wait()
"""


def set_up_all(sandbox, names):
    """The tenants and the tasks' options, by case."""
    tenants, options = {}, {}
    for name in names:
        tenants[name], its_options = set_up(sandbox, CASES[name])
        options[name] = sandbox.connection(tenants[name]) | its_options
    return tenants, options


def expected_acls(tenants):
    return {name: tenant.acl() if CASES[name].after is None else CASES[name].after for name, tenant in tenants.items()}


def acls(tenants):
    return {name: tenant.acl() for name, tenant in tenants.items()}


def comparable(result):
    """Without what depends on the release of Ansible: the keys that it adds, and the form of a warning."""
    warnings = [it if isinstance(it, str) else it["event"]["msg"] for it in result.get("warnings", [])]
    kept = {key: value for key, value in result.items() if key not in ("invocation", "exception")}
    return {"failed": False, **kept, "warnings": warnings}


def previews(sandbox, tenants, options):
    return {name: comparable(execute(sandbox, tenant, check=True, **options[name])) for name, tenant in tenants.items()}


def test_every_case_in_the_controller(ansible, sandbox):
    tenants, options = set_up_all(sandbox, CASES)
    previewed, expected = previews(sandbox, tenants, options), expected_acls(tenants)
    results = run_each(ansible, options, "--diff")
    assert {name: comparable(result) for name, result in results.items()} == previewed
    assert acls(tenants) == expected


def test_every_case_in_a_module_process(ansible, sandbox):
    tenants, options = set_up_all(sandbox, CASES)
    previewed, expected = previews(sandbox, tenants, options), expected_acls(tenants)
    files = [
        ansible.write(f"{name}.json", json.dumps({"ANSIBLE_MODULE_ARGS": {**options[name], "_ansible_diff": True}}))
        for name in CASES
    ]
    # Not `ansible.command`, which would find the secret: ansible-core 2.22 lists it under a private key, to mask it.
    output = ansible.start(sys.executable, "-c", RUN_MODULE, *files).communicate()[0]
    printed = [json.loads(line) for line in output.splitlines() if line]
    results = [{key: value for key, value in it.items() if not key.startswith("_ansible_")} for it in printed]
    assert SECRET not in json.dumps(results)
    assert dict(zip(CASES, map(comparable, results), strict=True)) == previewed
    assert acls(tenants) == expected


def test_a_preview_a_delegated_task_and_a_local_one_register_the_same(ansible, sandbox):
    tenants, options = set_up_all(sandbox, DELEGATED)
    expected = expected_acls(tenants)
    previewed = run_each(ansible, options, "--check", "--diff")
    assert not sandbox.received("PUT")

    untouched = {name: deepcopy(tenant.namespaces) for name, tenant in tenants.items()}
    assert (run_each(ansible, options, "--diff", **AS_MODULE), acls(tenants)) == (previewed, expected)
    for name, tenant in tenants.items():
        tenant.namespaces = untouched[name]
    assert (run_each(ansible, options, "--diff"), acls(tenants)) == (previewed, expected)
