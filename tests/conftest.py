import json
import re
from importlib.metadata import version

import pytest
from hypothesis import settings

from .fork_server import ForkServer
from .runner import ACL, Run, Runner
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
        self._usual_environment = dict(self.environment)
        self.fork_server = None

    def command(self, *command, env=None):
        return self._checked(super().command(*command, env=env))

    def playbook(self, *args, env=None):
        environment = {**self.environment, **(env or {})}
        if self.fork_server and not self._changes_start_up(environment):
            return self._checked(Run(*self.fork_server.run(args, self.directory, environment)))
        return super().playbook(*args, env=env)

    def _changes_start_up(self, environment):
        """Whether the test has set something that Python or Ansible reads only when it starts."""
        changed = (name for name, _value in environment.items() ^ self._usual_environment.items())
        has_settings = bool((self.directory / "ansible.cfg").read_text())
        return has_settings or any(re.match("ANSIBLE_|PYTHON|LC_|LANG", name) for name in changed)

    def _checked(self, run):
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


@pytest.fixture(scope="session")
def fork_server(tmp_path_factory):
    runner = Runner(tmp_path_factory.mktemp("fork-server"), url="")  # Each run brings its own.
    server = ForkServer(runner.directory, runner.environment)
    yield server
    server.close()


@pytest.fixture
def forked_playbooks(ansible, fork_server):
    """See `fast_start` in support.py."""
    ansible.fork_server = fork_server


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
