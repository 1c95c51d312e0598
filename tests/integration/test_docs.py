"""Every example in the modules, the README and the docs runs against the sandbox."""

import importlib
import json
import re

import pytest
import yaml

from ..runner import ACL, ACL_INFO, LOCAL, RIGHTS_INFO, ROOT
from ..sandbox.plants import PROD, STAGING, add_plants, in_line
from ..support import fast_start, manual, prefixed
from ..support.manual import blocks

pytestmark = fast_start

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("roles/*/README.md")]


@pytest.fixture
def plants(ansible, sandbox):
    """A copy of examples/ that points at this sandbox."""
    manual.copy_examples(ansible, sandbox)
    return add_plants(sandbox)


def test_every_page_with_yaml_or_a_command_has_a_test():
    found = {str(page.relative_to(ROOT)) for page in PAGES if blocks(page, "yaml") or blocks(page, "sh")}
    names = ("baselines", "getting-started", "playbooks", "recipes", "reference", "scale-out", "who-has-access")
    names += ("less-common-jobs", "pipelines")
    names += ("own-plays",)
    assert found == {"README.md", "roles/softwaremanagement/README.md", *(f"docs/{name}.md" for name in names)}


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


def test_the_readmes_playbook_shows_the_readmes_diff(ansible, sandbox, plants):
    (playbook,), (diff,) = blocks("README.md", "yaml"), blocks("README.md", "diff")
    ansible.write("grant.yml", playbook)
    (command,) = (block for block in blocks("README.md", "sh") if "grant.yml" in block)
    run = ansible.command("sh", "-c", command, env=sandbox.environment(plants["plant_north"]))
    assert (run.status, diff in run.output) == (0, True)


def test_the_example_playbook_and_the_roles(ansible, plants):
    ansible.playbook("-i", "inventory.yml", "playbook.yml")
    assert all(map(in_line, plants.values()))
    (playbook,) = blocks("roles/softwaremanagement/README.md", "yaml")
    specs = yaml.safe_load(manual.read("roles/softwaremanagement/meta/argument_specs.yml"))
    assert specs["argument_specs"]["main"]["examples"] == playbook
    ansible.playbook("-i", "inventory.yml", ansible.write("role.yml", playbook))
    assert all(tenant.acl("Staging") == {**STAGING, "deny Former staff": 15} for tenant in plants.values())


def test_own_plays(ansible, sandbox, plants):
    north = plants["plant_north"]
    north.grant("Staging", "Former staff", 3)
    north.grant("Staging", "deny Guests", 1)
    ansible.environment |= sandbox.environment(north)
    sections = manual.sections("docs/own-plays.md")
    manual.follow(ansible, sections.pop("Present and absent"))
    assert north.acl("Staging") == STAGING

    del ansible.environment["CDS_TENANT_ID"]
    assert "WARNING" not in manual.follow(ansible, sections.pop("Loops"))
    assert [plant.acl("Staging") for plant in plants.values()] == [{**STAGING, "deny Guests": 6}] * 3

    north.add_named("Lab 2")
    shown = manual.follow(ansible, sections.pop("Only where a namespace exists"))
    assert ("WARNING" in shown, shown.count('"role": "Guests"'), north.acl("Lab 2")) == (False, 3, {"Operators": 3})

    writes = [plant.writes for plant in plants.values()]
    manual.follow(ansible, "".join(sections.values()))
    assert [plant.writes for plant in plants.values()] == writes


def test_ansible_doc_shows_no_private_option(ansible):
    shown = json.loads(ansible.command("ansible-doc", "--json", ACL).output)
    assert [name for name in shown[ACL]["doc"]["options"] if name.startswith("_")] == []


def test_getting_started(ansible, sandbox):
    plants = add_plants(sandbox)
    manual.follow(ansible, manual.read("docs/getting-started.md"))
    assert "softwaremanagement_strict: true" in (ansible.directory / "group_vars/cds_tenants/baseline.yml").read_text()
    assert [tenant.writes for tenant in plants.values()] == [0, 0, 0]


def test_baselines(ansible, plants):
    manual.follow(ansible, manual.read("docs/baselines.md"))
    assert ansible.playbook("-i", "inventory.yml", "cds.access.enforce").status == 0
    assert plants["plant_west"].acl("Production (West)") == {**PROD, "Operators": 3, "Guests": 3}
    refused = ansible.playbook(
        "-i", "inventory.yml", "cds.access.validate", "-e", "softwaremanagement_maintainers=Guests"
    )
    assert "Guests never delete" in refused.summary


def test_the_impact(ansible, plants):
    manual.follow(ansible, manual.read("docs/who-has-access.md"))


def test_each_playbooks_command_and_every_key_of_every_file(ansible, plants):
    loan = {"role": "Guests", "rights": "read", "expires": "2999-01-01", "reason": "Visit"}
    own = {"exceptions": [{"namespaces": "Staging", "entries": [loan]}], "backup_dir": "backups"}
    ansible.write("host_vars/plant_west.yml", prefixed(own))
    (playbook,) = blocks("docs/scale-out.md", "yaml")
    on_volume = playbook.replace("/var/lib/cds", str(ansible.directory))
    ansible.playbook("-i", "inventory.yml", ansible.write("audit.yml", on_volume), "-e", "tower_job_id=7")
    pages = "docs/playbooks.md", "docs/less-common-jobs.md"
    manual.follow(ansible, "".join(map(manual.read, pages)))
    public = {path.stem for path in ROOT.glob("playbooks/[a-z]*.yml")}
    assert set(re.findall(r"cds\.access\.(\w+)", "".join(it for page in pages for it in blocks(page, "sh")))) == public

    page = manual.read("docs/formats.md")
    for pattern in (
        "reports/7/drift.json",
        "cds-plan/plan.json",
        "cds-report/review.json",
        "cds-journal/*.jsonl",
        "backups/*",
    ):
        keys = re.findall(r'"([a-z_]+)":', next(ansible.directory.glob(pattern)).read_text())
        assert {key for key in keys if f"`{key}`" not in page and f"`{key}[]`" not in page} == set()
    columns = re.findall(r"\w+", (ansible.directory / "cds-report/history.csv").read_text("utf-8").partition("\n")[0])
    assert ", ".join(f"`{it}`" for it in columns[:-1]) in " ".join(page.split())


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


def test_check_mode_on_an_import_writes_as_the_manual_warns(ansible, plants):
    play = {"ansible.builtin.import_playbook": "cds.access.enforce", "check_mode": True}
    ansible.playbook("-i", "inventory.yml", ansible.write("site.yml", [play]))
    assert all(map(in_line, plants.values()))
