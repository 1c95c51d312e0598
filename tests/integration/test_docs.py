"""Every example in the modules, the README and the docs runs against the sandbox."""

import importlib
import re
import shutil

import pytest
import yaml

from ..runner import ACL, ACL_INFO, LOCAL, RIGHTS_INFO, ROOT
from ..sandbox import SECRET
from ..sandbox.plants import PROD, STAGING, add_plants, in_line
from .support import prefixed

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("roles/*/README.md")]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.fixture
def plants(ansible, sandbox):
    """A copy of examples/ that points at this sandbox."""
    shutil.copytree(ROOT / "examples", ansible.directory, dirs_exist_ok=True)
    inventory = ansible.directory / "inventory.yml"
    inventory.write_text(inventory.read_text().replace("http://127.0.0.1:8642", sandbox.url))
    return add_plants(sandbox)


def test_every_page_with_yaml_has_a_test_here():
    with_yaml = {str(page.relative_to(ROOT)) for page in PAGES if blocks(page, "yaml")}
    docs = {f"docs/{name}.md" for name in ("baselines", "getting-started", "recipes", "reference", "scale-out")}
    assert with_yaml == {"README.md", "roles/softwaremanagement/README.md", *docs}


@pytest.mark.parametrize(
    ("module", "prod"),
    [(ACL, PROD), (ACL_INFO, STAGING), (RIGHTS_INFO, {**PROD, "Operators": 7, "Former staff": 3})],
    ids=["acl", "acl_info", "rights_info"],
)
def test_a_modules_examples(ansible, sandbox, plants, module, prod):
    examples = importlib.import_module(
        f"ansible_collections.cds.access.plugins.modules.{module.split('.')[-1]}"
    ).EXAMPLES
    assert examples.lstrip() in blocks("docs/reference.md", "yaml")
    tenant = plants["plant_south"]
    play = {"hosts": "localhost", "gather_facts": False, "vars": LOCAL, "tasks": yaml.safe_load(examples)}
    variables = sandbox.environment(tenant)
    assert ansible.playbook(ansible.write("play.yml", [play]), env=variables).status == 0
    assert tenant.acls() == {"Production (South)": prod, "Staging": STAGING}


def test_the_readmes_playbook_shows_the_readmes_diff(ansible, plants):
    (playbook,), (diff,) = blocks("README.md", "yaml"), blocks("README.md", "diff")
    run = ansible.playbook("-i", "inventory.yml", ansible.write("grant.yml", playbook), "--check", "--diff")
    assert diff in run.output
    assert "WARNING" not in run.output


def test_the_example_playbook_and_the_roles(ansible, plants):
    ansible.playbook("-i", "inventory.yml", "playbook.yml")
    assert all(map(in_line, plants.values()))
    (playbook,) = blocks("roles/softwaremanagement/README.md", "yaml")
    ansible.playbook("-i", "inventory.yml", ansible.write("role.yml", playbook))
    assert all(tenant.acl("Staging") == {**STAGING, "deny Former staff": 15} for tenant in plants.values())


def test_getting_started(ansible, sandbox):
    add_plants(sandbox)
    encrypt, export = blocks("docs/getting-started.md", "sh")
    ansible.write("inventory.yml", "".join(blocks("docs/getting-started.md", "yaml")))
    run = ansible.command("sh", "-ec", f'printf "%s\\n" "$PASTED" | {{ {encrypt}{export} }}', env={"PASTED": SECRET})
    assert run.status == 0, run.output
    assert "role: Operators" in (ansible.directory / "cds-export/plant_north.yml").read_text()


def test_baselines(ansible, plants):
    (host_vars,) = blocks("docs/baselines.md", "yaml")
    ansible.write("host_vars/plant_west.yml", host_vars)
    ansible.playbook("-i", "inventory.yml", "cds.access.enforce")
    assert plants["plant_west"].acl("Production (West)") == {**PROD, "Tenant Contributor": 1, "Guests": 3}


def test_every_key_of_every_file_is_documented(ansible, plants):
    (playbook,), (lines,) = blocks("docs/scale-out.md", "yaml"), blocks("README.md", "text")
    loan = {"role": "Guests", "rights": "read", "expires": "2999-01-01", "reason": "Visit"}
    ansible.write("host_vars/plant_west.yml", prefixed({"entries__loan": [loan], "backup_dir": "backups"}))
    for name in (ansible.write("audit.yml", playbook), "cds.access.plan", "cds.access.enforce"):
        ansible.playbook("-i", "inventory.yml", name, "-e", "awx_job_id=7")
    assert set(lines.splitlines()) <= set((ansible.directory / "cds-plan/plan.md").read_text().splitlines())

    page = (ROOT / "docs/formats.md").read_text()
    for pattern in ("reports/7/drift.json", "cds-plan/plan.json", "cds-journal/*", "backups/*"):
        keys = re.findall(r'"([a-z_]+)":', next(ansible.directory.glob(pattern)).read_text())
        assert {key for key in keys if f"`{key}`" not in page and f"`{key}[]`" not in page} == set()


def test_troubleshooting_quotes_real_messages():
    ours = (ROOT / "docs/troubleshooting.md").read_text().partition("## From Ansible")[0]
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("plugins/**/*.py")).replace("`", "")
    quotes = re.findall(r"`(.*?)`", "".join(re.findall(r"^\| (`.*?`) \|", ours, re.MULTILINE)))
    assert quotes
    assert [quote for quote in quotes if quote not in source] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = target or page.name
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
