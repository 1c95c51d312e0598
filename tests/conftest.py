import json
import os
import re
import shutil
import subprocess
from importlib.metadata import version

import pytest
from hypothesis import settings

from .runner import ACL, ROOT, Run, Runner
from .sandbox import SECRET, Sandbox
from .support import PLACES
from .support.direct import FastClock, execute
from .support.fork_server import ForkServer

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
        changed = {name for name, _value in environment.items() ^ self._usual_environment.items()}
        changed -= {"ANSIBLE_SHOW_CUSTOM_STATS"}  # The callback reads this one in each run.
        has_settings = bool((self.directory / "ansible.cfg").read_text())
        return has_settings or any(re.match("ANSIBLE_|PYTHON|LC_|LANG", name) for name in changed)

    def _checked(self, run):
        everything = run.output.replace(ANSIBLES_OWN_DEPRECATION, "") + json.dumps(run.results)
        for forbidden in ("Traceback (most recent call last)", "[DEPRECATION", SECRET, *self._sandbox.service.tokens):
            assert forbidden not in everything
        return run


@pytest.fixture(scope="session", autouse=True)
def _no_settings_from_this_machine():
    """A task that runs in this process must not find a real tenant or a proxy in the environment."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if re.match(r"(?i)CDS_|\w+_proxy$", name)]:
            patch.delenv(name)
        yield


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
    """See `fast_start` in support/__init__.py."""
    ansible.fork_server = fork_server


@pytest.fixture
def place():
    """Task keywords that decide where a module runs. `on_both_paths` replaces them."""
    return {}


@pytest.fixture
def make_task(sandbox, tenant):
    """A task on the namespace prod of `tenant`. An option set to None is left out."""

    def make(module, keywords=None, **options):
        given = {**sandbox.connection(tenant), "namespaces": "prod", **options}
        return {module: {name: value for name, value in given.items() if value is not None}, **(keywords or {})}

    return make


@pytest.fixture
def run_module(ansible, make_task, place):
    """Run one task of `make_task`."""

    def run(module, *args, env=None, keywords=None, **options):
        return ansible.task(make_task(module, place | (keywords or {}), **options), *args, env=env)

    return run


@pytest.fixture
def run_on_both_paths(ansible, make_task):
    """Like `run_module`, but one play runs the task in the controller and then as a module. Returns both Runs."""

    def run(module, *args, env=None, **options):
        return ansible.tasks([make_task(module, place, **options) for place in PLACES], *args, env=env)

    return run


@pytest.fixture
def run_acl(run_module):
    """The result of softwaremanagement_acl. Unless told otherwise, it lets Operators read."""

    def run(*args, **options):
        return run_module(ACL, *args, **{"entries": [{"role": "Operators", "rights": "read"}], **options}).result

    return run


@pytest.fixture
def call_acl(sandbox, tenant, monkeypatch):
    """Like `run_acl`, but in this process and with short pauses. `check=True` is check mode."""
    FastClock(monkeypatch)
    return lambda **options: execute(sandbox, tenant, **options)


@pytest.fixture
def checkout(tmp_path):
    """A repository of the working tree, with what using it leaves behind."""
    folder = tmp_path / "checkout"
    left_out = ".git", ".venv*", ".ansible", ".*_cache", "*.tar.gz", "grant.yml"  # The README has users save the last.
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(*left_out))
    git = [
        "git",
        "-C",
        folder,
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.com",
        "-c",
        "commit.gpgsign=false",
    ]
    for command in (["init"], ["add", "."], ["commit", "--message", "Test"]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    for leftover in (
        ".venv/pyvenv.cfg",
        "vault-password",
        "cds-report/drift.csv",
        "examples/cds-export/a.yml",
        "backups/a.json",
        "plugins/__pycache__/a",
    ):
        (folder / leftover).parent.mkdir(exist_ok=True)
        (folder / leftover).touch()
    return folder
