"""Runs the real ansible-playbook, apart from the machine's own settings."""

import atexit
import base64
import json
import os
import re
import subprocess
import sys
import sysconfig
import tempfile
import uuid
from dataclasses import dataclass
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[1]
BIN = Path(sys.executable).parent
ACL, ACL_INFO, RIGHTS_INFO = (f"cds.access.softwaremanagement_{name}" for name in ("acl", "acl_info", "rights_info"))


def _python_for_modules():
    """Ansible cannot always start a Python whose path has a space or the like, as this checkout's may."""
    if re.fullmatch(r"[\w./-]+", sys.executable, re.ASCII):
        return sys.executable
    link = Path(tempfile.gettempdir(), f"cds-access-{uuid.uuid4().hex}")
    link.symlink_to(sys.prefix)
    atexit.register(link.unlink)
    return str(link / "bin/python")


LOCAL = {"ansible_connection": "local", "ansible_python_interpreter": _python_for_modules()}


class Unsafe(str):
    """A string that Ansible must not take for a template."""


class _Dumper(yaml.SafeDumper):
    pass


_Dumper.add_representer(Unsafe, lambda dumper, text: dumper.represent_scalar("!unsafe", str(text), '"'))


@dataclass
class Run:
    status: int
    output: str

    @property
    def text(self):
        """The output with its line wrapping undone."""
        return " ".join(self.output.split())

    @property
    def summary(self):
        """The last of a playbook's own summaries, on one line."""
        return self.text.rpartition("TASK [Summary]")[2].partition("PLAY RECAP")[0].strip("* ")

    @property
    def results(self):
        """What each host's task registered."""
        return dict(json.loads(base64.b64decode(found)) for found in re.findall(r'"RESULT ([\w+/=]+)"', self.output))

    @property
    def result(self):
        assert len(self.results) == 1, self.output
        return next(iter(self.results.values()))


def _with_result_shown(task):
    show = "RESULT {{ [inventory_hostname, result] | to_json | b64encode }}"
    return [{**task, "register": "result", "ignore_errors": True}, {"debug": {"msg": show}}]


class Runner:
    def __init__(self, directory, url):
        self.directory = Path(directory)
        self.write("ansible.cfg", "")
        inherited = {
            name: value for name, value in os.environ.items() if not re.match(r"(?i)CDS_|ANSIBLE_|\w+_proxy$", name)
        }
        self.environment = {
            **inherited,
            "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
            "LC_ALL": "C.UTF-8",
            "CDS_URL": url,  # So that nothing falls back on the real service.
            "ANSIBLE_CONFIG": str(self.directory / "ansible.cfg"),
            "ANSIBLE_HOME": str(self.directory / ".ansible"),
            "ANSIBLE_REMOTE_TMP": str(self.directory / ".ansible/remote"),
            "ANSIBLE_ASYNC_DIR": str(self.directory / ".ansible/async"),
            "ANSIBLE_COLLECTIONS_PATH": sysconfig.get_path("purelib"),
            "ANSIBLE_FORKS": "10",
            "ANSIBLE_NOCOLOR": "1",
            "ANSIBLE_PIPELINING": "1",
        }

    def write(self, name, content):
        """Text as it is, anything else as YAML."""
        path = self.directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(
            content if isinstance(content, str) else yaml.dump(content, Dumper=_Dumper, sort_keys=False), "utf-8"
        )
        return path

    def start(self, *command, env=None):
        return subprocess.Popen(
            list(map(str, command)),
            cwd=self.directory,
            env={**self.environment, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )

    def command(self, *command, env=None):
        process = self.start(*command, env=env)
        output = process.communicate()[0]
        return Run(process.returncode, output)

    def playbook(self, *args, env=None):
        return self.command("ansible-playbook", *args, env=env)

    def prepare(self, task, hosts=None, name="play"):
        """The arguments that run this task on each host and print what it registered."""
        return self._write_play(_with_result_shown(task), hosts, name)

    def _write_play(self, tasks, hosts=None, name="play"):
        groups = {
            "all": {"vars": LOCAL, "children": {"tested": {"hosts": hosts or {"plant": {}}}}, "hosts": {"jump": {}}}
        }
        play = {"hosts": "tested", "gather_facts": False, "tasks": tasks}
        return "-i", self.write(f"{name}-inventory.yml", groups), self.write(f"{name}.yml", [play])

    def task(self, task, *args, hosts=None, env=None):
        return self.playbook(*self.prepare(task, hosts), *args, env=env)

    def tasks(self, tasks, *args, hosts=None, env=None):
        """Runs these tasks one after another in one play. Returns a Run for each, with its own part of the output."""
        steps = [step for task in tasks for step in _with_result_shown({**task, "name": "Tested"})]
        run = self.playbook(*self._write_play(steps, hosts), *args, env=env)
        _start, *parts = run.output.split("TASK [Tested]")
        assert len(parts) == len(tasks), run.output
        return [Run(run.status, part) for part in parts]
