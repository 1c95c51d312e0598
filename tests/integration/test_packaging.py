"""The collection as users get it: installed, in an execution environment, and in slices."""

import json
import shutil
import tarfile

import jinja2
import yaml

from ..runner import ACL_INFO, ROOT
from ..sandbox.plants import add_plants, in_line
from ..support import write_inventory


def build(ansible, checkout):
    assert ansible.command("ansible-galaxy", "collection", "build", checkout, "--output-path", checkout).status == 0
    return checkout / "cds-access-1.5.0.tar.gz"


def install(ansible, location, folder):
    """Installs into `folder`, which is then the only place where Ansible looks. Returns each file's content."""
    ansible.environment |= {
        "ANSIBLE_COLLECTIONS_PATH": str(ansible.directory / folder),
        "ANSIBLE_COLLECTIONS_SCAN_SYS_PATH": "0",
    }
    assert ansible.command("ansible-galaxy", "collection", "install", "--offline", location).status == 0
    root = ansible.directory / folder / "ansible_collections/cds/access"
    # ansible-galaxy writes these two itself, and lists the files in the order in which it finds them.
    files = (path for path in root.rglob("*") if path.is_file() and path.name not in ("FILES.json", "MANIFEST.json"))
    return {path.relative_to(root): path.read_bytes() for path in files}


def test_git_and_the_tarball_install_the_same_files_and_they_work(ansible, sandbox, checkout):
    plants = add_plants(sandbox)
    from_git = install(ansible, f"git+file://{checkout}", "from-git")
    assert ansible.playbook(*write_inventory(ansible, sandbox, plants), "cds.access.export", "--check").status == 0
    assert install(ansible, build(ansible, checkout), "installed") == from_git
    shutil.rmtree(checkout)

    examples = ansible.directory / "installed/ansible_collections/cds/access/examples"
    inventory = "-i", examples / "inventory.yml", "-e", f"cds_url={sandbox.url}"
    at_start = [tenant.acls() for tenant in plants.values()]

    def play(name, *args):
        run = ansible.playbook(*inventory, f"cds.access.{name}", *args)
        assert run.status == 0, run.output
        return [tenant.acls() for tenant in plants.values()]

    assert play("export") == play("review") == play("plan") == at_start
    repaired = play("apply", "-e", "cds_plan=cds-plan/plan.json")
    assert all(map(in_line, plants.values()))
    assert play("undo", "-e", "cds_run=last") == at_start
    assert play("enforce", "-e", "softwaremanagement_backup_dir=backups") == play("audit") == repaired
    assert "3 of 3 tenants in line" in (ansible.directory / "cds-report/drift.html").read_text("utf-8")
    assert "Example Operator" in (ansible.directory / "cds-report/review.html").read_text("utf-8")
    backups = [str(path) for path in ansible.directory.glob("backups/*")]
    assert play("restore", "-e", json.dumps({"cds_backup": backups})) == at_start
    assert ansible.playbook(*inventory, examples / "playbook.yml").status == 0
    assert all(map(in_line, plants.values()))
    options = {**sandbox.connection(plants["plant_west"]), "namespaces": "Staging"}
    assert not ansible.task({ACL_INFO: options, "delegate_to": "jump"}).result["failed"]


def test_the_tarball_is_clean_and_ansible_builder_takes_it(ansible, checkout):
    with tarfile.open(build(ansible, checkout)) as tarball:
        names = tarball.getnames()
    assert {name.split("/")[0] for name in names} == {
        *("MANIFEST.json", "FILES.json", "README.md", "CHANGELOG.md", "COPYING", "requirements.txt"),
        *("changelogs", "docs", "examples", "meta", "playbooks", "plugins", "roles"),
    }
    assert not [name for name in names if "__pycache__" in name or "cds-export" in name]

    assert ansible.command("ansible-builder", "create", "--file", checkout / "execution-environment.yml").status == 0
    assert (ansible.directory / "context/_build/collections/cds-access-1.5.0.tar.gz").exists()
    ansible.command(
        "ansible-galaxy",
        "collection",
        "install",
        "--offline",
        "--force",
        "-p",
        "installed",
        checkout / "cds-access-1.5.0.tar.gz",
    )
    assert "requests>=" in ansible.command("ansible-builder", "introspect", "installed").output


def test_the_awx_credential_type_fills_the_variables(ansible, sandbox, tenant):
    definition = yaml.safe_load((ROOT / "examples/awx-credential-type.yml").read_text())
    fields = {field["id"]: sandbox.connection(tenant).get(field["id"], "") for field in definition["inputs"]["fields"]}
    variables = {
        name: jinja2.Template(text, undefined=jinja2.StrictUndefined).render(fields)
        for name, text in definition["injectors"]["env"].items()
    }
    assert not ansible.task({ACL_INFO: {"namespaces": "prod"}}, env=variables).result["failed"]


def test_two_slices_at_once_through_ansible_runner(ansible, sandbox):
    tenants = {f"plant{number}": sandbox.add_tenant() for number in range(6)}
    for tenant in tenants.values():
        tenant.add_namespace("prod")
    write_inventory(ansible, sandbox, tenants, {"viewers": ["Guests"]})
    steps = [{"import_playbook": f"cds.access.{name}"} for name in ("enforce", "audit")]
    ansible.write("project/job.yml", steps)
    slices = {str(number): list(tenants)[number::2] for number in range(2)}

    def start(name, hosts):
        """As on AWX, each job has a folder of its own, since ansible-runner keeps its command line there."""
        folder = ansible.directory / f"job{name}"
        folder.mkdir()
        shared = "--project-dir", ansible.directory / "project", "--inventory", ansible.directory / "inventory"
        options = "--limit", ",".join(hosts), "--cmdline", f"-e cds_report_dir=reports/{name}"
        return ansible.start("ansible-runner", "run", folder, "--playbook", "job.yml", *shared, *options)

    for job in [start(name, hosts) for name, hosts in slices.items()]:
        output = job.communicate()[0]
        assert job.returncode == 0, output
    assert all((tenant.writes, tenant.acl()) == (1, {"Guests": 1}) for tenant in tenants.values())
    for name, hosts in slices.items():
        report = json.loads((ansible.directory / f"project/reports/{name}/drift.json").read_text())
        assert [(tenant["host"], tenant["status"]) for tenant in report["tenants"]] == [
            (host, "in_line") for host in hosts
        ]


def test_all_shipped_code_names_its_licence():
    files = [path for part in ("meta", "playbooks", "plugins", "roles") for path in (ROOT / part).rglob("*")]
    code = [path for path in files if path.suffix in (".py", ".yml", ".j2", ".js") and path.stat().st_size]
    assert code
    assert [path for path in code if "SPDX-License-Identifier: GPL-3.0" not in path.read_text("utf-8")[:300]] == []
