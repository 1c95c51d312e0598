"""The controller and an ordinary module cannot be told apart, and each is used when it should be."""

import json
import os
import re
import subprocess
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import pytest

from ..runner import ACL, ACL_INFO, LOCAL
from ..sandbox import SECRET
from ..support import AS_MODULE, PLACES, allow, on_both_paths

GRANT = [allow("Operators", "read")]
AS_PROCESS = "Using module file"


def test_where_a_task_runs(ansible, make_task, tenant):
    in_controller = {"local": {}, "localhost": {"delegate_to": "localhost"}}
    as_process = {
        "delegated": AS_MODULE,
        "async": {"async": 60, "poll": 1},
        "become": {"become": True, "become_method": "su", "become_user": "{{ lookup('pipe', 'id -un') }}"},
    }
    keywords = in_controller | as_process
    for name in keywords:
        tenant.add_namespace(name)
    tasks = [make_task(ACL, its_keywords, namespaces=name, entries=GRANT) for name, its_keywords in keywords.items()]
    runs = ansible.tasks(tasks, "-vvv", env={"ANSIBLE_BECOME_ALLOW_SAME_USER": "0"})
    for name, run in zip(keywords, runs, strict=True):
        assert (AS_PROCESS in run.output) == (name in as_process), name
        assert run.result["namespaces"][name]["changed"], name
        assert tenant.acl(name) == {"Operators": 1}, name


def test_a_remote_host_runs_the_module(run_module, ansible, tenant):
    # Stands in for ssh, and runs the remote command here.
    ssh = ansible.write("ssh", '#!/bin/sh\nfor command; do :; done\nexec /bin/sh -c "$command"\n')
    ssh.chmod(0o755)
    remote = {"ansible_connection": "ssh", "ansible_host": "127.0.0.1", "ansible_ssh_executable": str(ssh)}
    run = run_module(ACL, "-vvv", entries=GRANT, keywords={"vars": remote})
    assert "SSH: EXEC" in run.output
    assert tenant.acl() == {"Operators": 1}


@pytest.mark.parametrize(
    "setup",
    [
        "sys.modules['requests'] = None",
        "import ansible.cli.playbook, urllib.request, requests; sys.platform = 'darwin'",
    ],
    ids=["no-requests", "macos"],
)
def test_a_controller_that_cannot_run_the_task_starts_a_module_process(ansible, sandbox, tenant, setup):
    arguments = ansible.prepare({ACL: {**sandbox.connection(tenant), "namespaces": "prod", "entries": GRANT}})
    launcher = ansible.write("ansible-playbook", f"import sys\n{setup}\nfrom ansible.cli.playbook import main\nmain()")
    run = ansible.command(sys.executable, launcher, *arguments, "-vvv")
    assert AS_PROCESS in run.output
    assert tenant.acl() == {"Operators": 1}


def test_a_module_process_works_under_mitogen(ansible, sandbox, tenant):
    plugins = Path(find_spec("ansible_mitogen").origin).parent / "plugins/strategy"
    mitogen = {"ANSIBLE_STRATEGY_PLUGINS": str(plugins), "ANSIBLE_STRATEGY": "mitogen_linear"}
    mitogen["ANSIBLE_DEPRECATION_WARNINGS"] = "0"  # Ansible frowns on every strategy but its own.
    task = {ACL: {**sandbox.connection(tenant), "namespaces": "prod", "entries": GRANT}, **AS_MODULE}
    run = ansible.task(task, "-vvv", env=mitogen)
    if run.status or run.result["failed"]:
        probe = ansible.task({"ping": {}, **AS_MODULE}, env=mitogen)
        if probe.status or probe.result["failed"]:
            pytest.skip(f"Mitogen {version('mitogen')} cannot even ping on ansible-core {version('ansible-core')}.")
    assert AS_PROCESS not in run.output  # Mitogen sends the files by itself.
    assert run.result["changed"], run.result
    assert tenant.acl() == {"Operators": 1}


def test_a_working_folder_that_the_user_cannot_enter(ansible, sandbox, tenant):
    without_root_access = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] if os.geteuid() == 0 else []
    if (
        without_root_access
        and subprocess.run(["sh", "-c", '"$@" true', "-", *without_root_access], check=False).returncode
    ):
        pytest.skip("root enters every folder, and setpriv cannot take that power away here.")
    arguments = ansible.prepare({ACL: {**sandbox.connection(tenant), "namespaces": "prod", "entries": GRANT}})
    in_closed_folder = 'mkdir shut && cd shut && chmod 0 . && exec "$@"'
    run = ansible.command("sh", "-c", in_closed_folder, "-", *without_root_access, "ansible-playbook", *arguments)
    (ansible.directory / "shut").chmod(0o700)
    assert (run.result["changed"], run.result["failed"], tenant.acl()) == (True, False, {"Operators": 1})


def test_a_missing_requests_gets_the_usual_message(run_acl, ansible):
    hidden = ansible.write("hidden/requests.py", "raise ImportError")
    assert (
        "Failed to import the required Python library (requests)"
        in run_acl(env={"PYTHONPATH": str(hidden.parent)})["msg"]
    )


def invocation(run):
    found = re.search(r'"invocation": (\{.*?\n    \})', run.output, re.DOTALL)
    return found and json.loads(found[1])


def test_validation_is_the_same_on_both_paths(ansible, make_task):
    cases = [
        {"entries": GRANT, "client_secrett": SECRET},
        {"entries": GRANT, "state": "gone"},
        {"entries": GRANT, "retries": "many"},
        {},
        {"entries": GRANT, "namespace": "prod", "exclusive": "no", "timeout": "5"},
    ]
    in_controller, as_module = (
        ansible.tasks([make_task(ACL, place, **options) for options in cases], "--check", "-vvv") for place in PLACES
    )
    for options, controller, module in zip(cases, in_controller, as_module, strict=True):
        assert controller.result == module.result, options
        assert controller.result["failed"] == ("namespace" not in options), options
        assert invocation(controller) == invocation(module), options


@pytest.mark.parametrize(("option", "value"), [("entries", ["Guests"]), ("overrides", {"namespaces": "prod"})])
def test_a_malformed_list_fails_with_an_example(run_on_both_paths, sandbox, option, value):
    for run in run_on_both_paths(ACL, **{"entries": GRANT, option: value}):
        assert f"{option} must be a list of mappings, each on a line like: - {{" in run.result["msg"]
    assert sandbox.connections == 0


@on_both_paths
def test_each_loop_item_has_its_own_environment(ansible, sandbox, tenant, place):
    variables = sandbox.environment(tenant)
    task = {
        ACL_INFO: {"namespaces": "prod"},
        "environment": "{{ environments[item] }}",
        "loop": ["set", "unset"],
        **place,
    }
    run = ansible.task(task, "-vvvv", hosts={"plant": {"environments": {"set": variables, "unset": {"OTHER": 1}}}})
    with_variables, without = run.result["results"]
    assert not with_variables["failed"]
    assert "tenant_id is missing" in without["msg"]


@on_both_paths
def test_relative_paths_start_at_the_playbook(ansible, sandbox, tenant, place):
    task = {ACL: {**sandbox.connection(tenant), "namespaces": "prod", "entries": GRANT, "backup_dir": "kept"}, **place}
    ansible.playbook(*ansible.prepare(task, name="plays/site"))
    assert len(list(ansible.directory.glob("plays/kept/*.json"))) == 1


@on_both_paths
def test_previous_undoes_a_task_even_if_a_name_looks_like_a_template(ansible, sandbox, tenant, place):
    name = "{{ lookup('pipe', 'touch ran') }}"
    tenant.add_role(name)
    tenant.add_namespace("prod", {name: 3})
    tasks = [
        {ACL: {"entries": [allow(tenant.role_id(name), "read")]}, "register": "first", **place},
        {ACL: {"entries": "{{ first.namespaces.prod.previous }}", "exclusive": True}, **place},
    ]
    defaults = {"group/cds.access.all": {**sandbox.connection(tenant), "namespaces": "prod"}}
    play = {"hosts": "all", "gather_facts": False, "vars": LOCAL, "module_defaults": defaults, "tasks": tasks}
    ansible.playbook("-i", "plant,", ansible.write("undo.yml", [play]))
    assert (tenant.writes, tenant.acl()) == (2, {name: 3})
    assert not (ansible.directory / "ran").exists()
