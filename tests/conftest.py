import json
from importlib.metadata import version

import pytest
from hypothesis import settings

from .runner import ACL, Runner
from .sandbox import SECRET, Sandbox

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=150)
settings.load_profile("seeded")

# ansible-core 2.16.20 says this of the task that it writes itself for any role with argument specs.
ANSIBLES_OWN_DEPRECATION = (
    "[DEPRECATION WARNING]: Using a mapping for `action`" if version("ansible-core").startswith("2.16.") else ""
)


class CheckedRunner(Runner):
    """Holds every run of every test to the promises that apply to all of them."""

    def __init__(self, directory, sandbox):
        super().__init__(directory, sandbox.url)
        self._sandbox = sandbox

    def command(self, *command, env=None):
        run = super().command(*command, env=env)
        everything = run.output.replace(ANSIBLES_OWN_DEPRECATION, "") + json.dumps(run.results)
        for forbidden in ("Traceback (most recent call last)", "[DEPRECATION", SECRET, *self._sandbox.service.tokens):
            assert forbidden not in everything
        return run


@pytest.fixture
def sandbox():
    with Sandbox() as running:
        yield running


@pytest.fixture
def tenant(sandbox):
    tenant = sandbox.add_tenant()
    tenant.add_namespace("prod")
    return tenant


@pytest.fixture
def ansible(tmp_path, sandbox):
    return CheckedRunner(tmp_path, sandbox)


@pytest.fixture
def place():
    """Task keywords that decide where a module runs. `on_both_paths` replaces them."""
    return {}


@pytest.fixture
def run_module(ansible, sandbox, tenant, place):
    """Run one task on `tenant`. An option set to None is left out."""

    def run(module, *args, env=None, keywords=None, **options):
        given = {**sandbox.connection(tenant), "namespaces": "prod", **options}
        task = {
            module: {name: value for name, value in given.items() if value is not None},
            **place,
            **(keywords or {}),
        }
        return ansible.task(task, *args, env=env)

    return run


@pytest.fixture
def run_acl(run_module):
    """The result of softwaremanagement_acl. Unless told otherwise, it lets Operators read."""

    def run(*args, **options):
        return run_module(ACL, *args, **{"entries": [{"role": "Operators", "rights": "read"}], **options}).result

    return run
