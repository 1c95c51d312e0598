"""Runs the collection's playbooks and its role in the test's own process, in some milliseconds each.

    north = playbooks.tenant("north", {"Production": {"Guests": 3}})
    playbooks.baseline(viewers=["Guests"])
    run = playbooks.run("audit", limit="north", cds_fail_on="error")
    assert run.under("Drifted: 1 of 1") == ["Guests has write that it should not, in Production: north"]
    assert north.writes == 0
    assert playbooks.role(limit="north").results["north"]["changed"]

Ansible's own classes read the inventory and run the templates. This stands in for its command line, its forks and the
action that `AnsibleContext` gets, so what depends on those needs a test in tests/integration.
"""

import json
import re
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from ansible import constants, context
from ansible.inventory.manager import InventoryManager
from ansible.parsing.dataloader import DataLoader
from ansible.playbook.block import Block
from ansible.playbook.play import Play
from ansible.playbook.task import Task
from ansible.plugins.loader import init_plugin_loader
from ansible.template import Templar
from ansible.utils.context_objects import CLIArgs
from ansible.utils.display import Display
from ansible.utils.vars import load_extra_vars
from ansible.vars.hostvars import HostVars
from ansible.vars.manager import VariableManager
from ansible_collections.cds.access.plugins.plugin_utils._ansible.context import AnsibleContext
from ansible_collections.cds.access.plugins.plugin_utils._runner.acl_action import AclAction
from ansible_collections.cds.access.plugins.plugin_utils._runner.role import run_role
from ansible_collections.cds.access.plugins.plugin_utils._runner.runner import PlaybookRunner

from ..runner import ROOT
from ..sandbox import SECRET
from . import prefixed
from .direct import ACL_MODULE, FastClock

GROUP_VARS = "inventory/group_vars/cds_tenants"


@dataclass
class PlaybookRun:
    lines: list = field(default_factory=list)  # of the summary
    error: str | None = None  # of the run as a whole
    stats: dict = field(default_factory=dict)  # for set_stats. A run with an error has none.
    results: dict = field(default_factory=dict)  # by host, as -v shows them
    warnings: list = field(default_factory=list)  # of the run as a whole

    @property
    def facts(self):
        return self.stats.get("cds_summary")

    @property
    def text(self):
        return "\n".join(self.lines)

    @property
    def failed_hosts(self):
        return [host for host, result in self.results.items() if result.get("failed")]

    def under(self, title):
        """The indented lines below the one that starts with `title`, without the indent."""
        found = re.search(rf"^{re.escape(title)}.*\n((?:  .*\n)*)", f"{self.text}\n", re.MULTILINE)
        assert found, self.text or self.error
        return [line[2:] for line in found[1].splitlines()]


class Playbooks:
    """A working folder with an inventory. Change `hosts`, `groups`, the files or the tenants between runs at will."""

    def __init__(self, directory, sandbox):
        self.directory = directory
        self.hosts = {}  # the variables of each host in cds_tenants
        self.groups = {}  # further groups, as a YAML inventory has them
        self.working_folder = directory
        self._sandbox = sandbox
        self.baseline()

    def tenant(self, host, namespaces=None, **variables):
        """A new tenant of the sandbox and its host. `namespaces` are ACLs by name, as `Tenant.add_named` takes them."""
        tenant = self._sandbox.add_tenant()
        for name, acl in ({"Production": {}} if namespaces is None else namespaces).items():
            tenant.add_named(name, acl)
        self.hosts[host] = self._sandbox.host_variables(tenant) | variables
        return tenant

    def baseline(self, namespaces="*", **variables):
        """Replaces the group's baseline.yml. The names get their prefix, and `namespaces=None` leaves that out."""
        scope = {} if namespaces is None else {"namespaces": namespaces}
        self.write(f"{GROUP_VARS}/baseline.yml", prefixed(scope | variables))

    def write(self, name, content):
        """Text as it is, anything else as YAML."""
        path = self.directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content if isinstance(content, str) else yaml.safe_dump(content, sort_keys=False), "utf-8")
        return path

    def read(self, name):
        return (self.directory / name).read_text("utf-8")

    @contextmanager
    def started_in(self, subfolder):
        self.working_folder = self.directory / subfolder
        self.working_folder.mkdir(exist_ok=True)
        yield
        self.working_folder = self.directory

    def run(self, playbook, *extra, limit=None, check=False, sources=("inventory",), **variables):
        """`extra` are texts as they follow -e. `variables` are given with -e too, as JSON."""
        return self._run(partial(_play, playbook), f"cds.access.{playbook}", extra, limit, check, sources, variables)

    def role(self, *extra, limit=None, check=False, sources=("inventory",), **variables):
        """As a site.yml in the working folder that only gives cds_tenants the role. It has results, and no summary."""
        return self._run(_play_role, "site.yml", extra, limit, check, sources, variables)

    def acl_task(self, *items, extra=(), limit=None, check=False):
        """As a site.yml with one task of softwaremanagement_acl. Several `items` are the options of a loop's items.

        Each host gets a list of results. The namespaces are "*", unless an item says otherwise.
        """
        return self._run(partial(_play_acl_task, items), "site.yml", extra, limit, check, ("inventory",), {}).results

    def _run(self, play, playbook, extra, limit, check, sources, variables):
        self.write("inventory/hosts.yml", {"cds_tenants": {"hosts": self.hosts}, **self.groups})
        options = {
            "args": [playbook],
            "inventory": [str(self.directory / source) for source in sources],
            "extra_vars": [*extra, *([json.dumps(variables)] if variables else [])],
            "subset": limit,
            "check": check,
            "diff": False,
            "vault_ids": [],
            "vault_password_files": [],
            "ask_vault_pass": False,
        }
        run = PlaybookRun()
        with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory() as local_tmp:
            _start_ansible(patch, options, local_tmp, run)
            patch.chdir(self.working_folder)
            patch.setenv("CDS_URL", self._sandbox.url)  # So that nothing falls back on the real service.
            FastClock(patch)
            play(options, run)
        assert not any(secret in repr(run) for secret in (SECRET, *self._sandbox.service.tokens))
        return run


@pytest.fixture
def playbooks(tmp_path, sandbox):
    return Playbooks(tmp_path, sandbox)


def _start_ansible(patch, options, local_tmp, run):
    """As a new process would find it."""
    _find_builtin_plugins()
    patch.setattr(context, "CLIARGS", CLIArgs(options))
    patch.setattr(constants, "DEFAULT_LOCAL_TMP", local_tmp)
    patch.setattr(load_extra_vars, "extra_vars", None, raising=False)
    for remembered in ("FOUND", "NAK"):
        getattr(import_module("ansible.plugins.vars.host_group_vars"), remembered).clear()
    patch.setattr(Display(), "verbosity", 1)
    patch.setattr(Display(), "display", lambda line, *_args, **_more: run.lines.extend(filter(None, [line])))
    patch.setattr(Display(), "warning", lambda msg, *_args, **_more: run.warnings.append(msg))


@cache
def _find_builtin_plugins():
    """Ansible's importer would take over every collection, but Python has imported ours already."""
    hooks = list(sys.path_hooks)
    init_plugin_loader()
    sys.path_hooks[:] = hooks
    importer = sys.meta_path[0]

    def find_spec(name, path, target=None):
        return importer.find_spec(name, path) if name.startswith("ansible_collections.ansible") else None

    sys.meta_path[0] = SimpleNamespace(find_spec=find_spec)


class _AclAction(AclAction):
    module = ACL_MODULE
    task_environment = dict


class _LoadedPlay:
    """A play on cds_tenants, whose playbook lies in `folder`."""

    def __init__(self, options, folder, play_variables):
        self._options = options
        self._folder = folder
        self._loader = DataLoader()
        self.inventory = InventoryManager(self._loader, options["inventory"])
        self.inventory.subset(options["subset"])
        self._manager = VariableManager(self._loader, self.inventory)
        HostVars(self.inventory, self._manager, self._loader)
        self._play = Play.load({"hosts": "cds_tenants", "vars": play_variables}, self._manager, self._loader)
        self.hosts = self.inventory.get_hosts("cds_tenants")

    def task(self, **arguments):
        task = Task(Block(self._play))
        task.args, task.check_mode, task.diff = arguments, self._options["check"], self._options["diff"]
        task._variable_manager = self._manager
        return task

    def variables(self, task, host):
        self._loader.set_basedir(str(self._folder))
        names = [each.name for each in self.hosts]
        return self._manager.get_vars(play=self._play, host=host, task=task, _hosts=names, _hosts_all=names)

    def run_acl_action(self, task, host):
        variables = self.variables(task, host)
        connection = SimpleNamespace(transport="local", become=None, _shell=SimpleNamespace(tmpdir="unused"))
        action = _AclAction(task, connection, None, self._loader, Templar(self._loader, variables), None)
        return {"failed": False, "warnings": [], **action.run(task_vars=variables)}

    def context(self, task, host):
        loader = self._loader
        variables = self.variables(task, host)
        action = SimpleNamespace(
            _task=task, _loader=loader, _templar=Templar(loader, variables), _display=Display(), task_environment=dict
        )
        return AnsibleContext(action, variables)


def _play_role(options, run):
    play = _LoadedPlay(options, Path.cwd(), {})
    task = play.task()  # The hosts share what they work out through the folder of their common task.
    run.results = {host.name: run_role(play.context(task, host)) for host in play.hosts}


def _play_acl_task(items, options, run):
    play = _LoadedPlay(options, Path.cwd(), {})
    task = play.task()
    if len(items) > 1:
        task.loop = list(items)
    for host in play.hosts:
        run.results[host.name] = []
        for item in items:
            task.args = {"namespaces": "*", **item}
            run.results[host.name].append(play.run_acl_action(task, host))


def _play(playbook, options, run):
    (imported,) = _yaml(f"{playbook}.yml")
    play = _LoadedPlay(options, ROOT / "playbooks", imported["vars"])
    hosts = play.hosts

    def run_step(step, host):
        return PlaybookRunner(play.context(play.task(step=step), host)).run()

    hosts_with_nothing_to_do = ()
    for task in _our_tasks(_yaml(imported["ansible.builtin.import_playbook"])):
        step = task["cds.access._playbook"]["step"]
        if not task.get("run_once"):
            run.results = {
                host.name: run_step(step, host) for host in hosts if host.name not in hosts_with_nothing_to_do
            }
            continue
        run.lines.clear()
        result = run_step(step, hosts[0] if hosts else play.inventory.get_host("localhost"))
        hosts_with_nothing_to_do = result.get("hosts_with_nothing_to_do", hosts_with_nothing_to_do)
        run.stats = result.get("ansible_stats", {}).get("data", {})
        if result.get("failed"):
            run.error = result["msg"]
            return


@cache
def _yaml(name):
    return yaml.safe_load(Path(ROOT, "playbooks", name).read_text("utf-8"))


def _our_tasks(items):
    for item in items:
        yield from [item] if "cds.access._playbook" in item else []
        for key in ("tasks", "block", "always"):
            yield from _our_tasks(item.get(key, ()))
