"""The pipelines of examples/pipelines, set up as the manual says, against the sandbox and a bare git repository."""

import csv
import re
import subprocess

import pytest
import yaml

from ..sandbox import SECRET, Fault
from ..sandbox.faults import ALWAYS
from ..sandbox.plants import STAGING, add_plants, in_line
from ..support import PUT_ACL, manual
from ..support.pipelines import EXAMPLES, GitHub, GitLab

PASSWORD = "the Vault's password"
GIT = {f"GIT_{role}_{part}": "test@example.com" for role in ("AUTHOR", "COMMITTER") for part in ("NAME", "EMAIL")}


@pytest.fixture
def origin(ansible, tmp_path_factory):
    ansible.environment |= {"GIT_CONFIG_GLOBAL": "/dev/null", "GIT_CONFIG_NOSYSTEM": "1", **GIT}
    path = tmp_path_factory.mktemp("server") / "access.git"
    ansible.command("git", "init", "--bare", "--initial-branch", "main", path)
    return path


@pytest.fixture
def plants(ansible, sandbox, origin, checkout):
    """The examples with their secret in Vault, in a repository that has a pipeline."""
    manual.copy_examples(ansible, sandbox)
    inventory = ansible.directory / "inventory.yml"
    inventory.write_text(inventory.read_text().replace(SECRET, '"{{ vault_secret }}"'))
    vault = "ansible-vault", "encrypt_string", "--vault-password-file", ansible.write("vault-password", PASSWORD)
    ansible.command(*vault, "--name", "vault_secret", "--output", "group_vars/cds_tenants/vault.yml", SECRET)
    ansible.write(".gitignore", "/checkout\n/.ansible\n/password-*\n")  # These are the test's own.
    ansible.environment |= {"CLONE": str(checkout), "REPOSITORY": str(origin)}
    manual.follow(ansible, manual.sections("docs/pipelines.md")["Set it up"])
    return add_plants(sandbox)


def journal_files(ansible, origin):
    return ansible.command("git", "-C", origin, "ls-tree", "--name-only", "cds-journal").output.split()


def merge(ansible, message):
    assert ansible.command("sh", "-ec", 'git add -A; git commit -qm "$0"; git push -q origin main', message).status == 0


@pytest.mark.parametrize("service", [GitHub, GitLab], ids=["github", "gitlab"])
def test_a_change_a_block_and_two_nights(ansible, sandbox, origin, plants, service):
    pipeline, north = service(ansible, origin, PASSWORD), plants["plant_north"]
    assert "vault-password" not in ansible.command("git", "ls-files").output.split()
    checked = pipeline.start("pull_request")
    assert (checked.failed, "Valid: 3 of 3" in checked.output, sandbox.requests) == ([], True, []), checked.output

    ansible.write("host_vars/plant_north.yml", {"cds_retries": 0})
    merge(ansible, title := "CHG-1042: Operators' $(touch ran) {{ 6 * 7 }}")
    waiting = pipeline.start("merge")
    assert ("`Operators` gets **write**" in waiting.page, north.writes, waiting.failed) == (True, 0, []), waiting.output

    # While the approval waits, a role is blocked and main moves on. One write fails, and the run is still on record.
    role, reason = (
        'Night shift, "B" `touch ran` {{ 6 * 7 }}',
        "INC-9; $(touch ran) x=1 {{ lookup('pipe', 'touch ran') }}",
    )
    for plant in plants.values():
        plant.add_role(role)
    sandbox.faults.append(Fault(f"{plants['plant_west'].id}.*AccessControl", 403, times=ALWAYS))
    assert len(pipeline.start("by_hand", role, reason).failed) == 1
    assert (north.acl("Staging")[f"deny {role}"], len(journal_files(ansible, origin))) == (15, 1)
    sandbox.faults.clear()
    ansible.write("group_vars/cds_tenants/later.yml", {"softwaremanagement_viewers": ["Guests"]})
    merge(ansible, "Not approved")

    assert pipeline.approve(waiting).failed == [], waiting.output
    assert in_line(plants["plant_west"])
    assert north.acl("Staging") == {**STAGING, f"deny {role}": 15}

    # The night takes away what the portal added. It gives nothing, and lifts no block.
    north.grant("Staging", "Former staff", 3)
    night = pipeline.start("night")
    assert night.failed in (["Report drift"], ["drift"]), night.output
    assert "`Former staff` has **read and write** that it should not" in night.page
    assert north.acl("Staging") == {**STAGING, f"deny {role}": 15}

    sandbox.faults.append(Fault(f"{north.id}/Namespaces", 503, times=ALWAYS))
    outage = pipeline.start("night")
    assert "# Not fully checked" in outage.page
    assert outage.failed[0] in ("Check every tenant", "audit")
    assert not {"Report drift", "drift"} & {*outage.failed}

    manual.follow(ansible, manual.sections("docs/pipelines.md")["Use the journal"])
    with open(ansible.directory / "cds-report/history.csv", encoding="utf-8-sig") as file:
        rows = {(row["playbook"], row["reason"], row["who"] == "scheduled") for row in csv.DictReader(file)}
    assert {("block", reason, False), ("apply", title, False), ("enforce", "", True)} <= rows
    assert list(origin.parent.glob("*/ran")) == []
    assert not re.search("a-token-of-the-job|" + PASSWORD, waiting.output + night.output + outage.output)


def test_a_digest_that_did_not_arrive_applies_nothing(ansible, sandbox):
    manual.copy_examples(ansible, sandbox)
    add_plants(sandbox)
    ansible.playbook("-i", "inventory.yml", "cds.access.plan")
    given = "-e", "cds_plan=cds-plan/plan.json", "-e", 'cds_plan_digest={{ lookup("env", "DIGEST") }}'
    run = ansible.playbook("-i", "inventory.yml", "cds.access.apply", *given)
    assert (run.status, "cds_plan_digest" in run.summary, sandbox.received(PUT_ACL)) == (2, True, [])


def test_jobs_that_end_together_all_push_their_runs(ansible, origin):
    names = [f"run{number}.jsonl" for number in range(4)]
    script = f"cd job-$0 && sh {EXAMPLES}/journal.sh push"
    for name in names:
        ansible.write(f"job-{name}/cds-journal/{name}", name)
    jobs = [ansible.start("sh", "-c", script, name, env={"JOURNAL_URL": str(origin)}) for name in names]
    assert [(job.communicate(), job.returncode)[1] for job in jobs] == [0] * 4
    assert journal_files(ansible, origin) == names


def test_a_run_that_cannot_be_pushed_fails_the_job_and_can_be_saved_from_its_log(ansible, origin):
    ansible.write("cds-journal/run.jsonl", "{}\n")
    ansible.write("bin/sleep", "").chmod(0o755)
    env = {"JOURNAL_URL": f"{origin}.gone", "PATH": f"{ansible.directory}/bin:{ansible.environment['PATH']}"}
    run = ansible.command("sh", EXAMPLES / "journal.sh", "push", env=env)
    assert run.status == 1
    ansible.write("log", run.output[run.output.index("From ") :])
    assert ansible.command("sh", "-ec", "git init -q saved; git -C saved am ../log; cat saved/run.jsonl").status == 0


def test_git_gets_the_token_from_the_environment(ansible):
    helper = re.search(r"credential.helper='(.*?)'", (EXAMPLES / "journal.sh").read_text())[1]
    asked = subprocess.run(
        ["git", "-c", "credential.helper=", "-c", f"credential.helper={helper}", "credential", "fill"],
        input="url=http://127.0.0.1/access.git\n",
        env=ansible.environment | {"JOURNAL_TOKEN": "a $token"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "password=a $token\n" in asked.stdout


def test_jobs_that_write_take_turns_and_none_of_them_waits_for_a_person():
    github = yaml.safe_load((EXAMPLES / "github.yml").read_text())["jobs"].values()
    for jobs, turns in ((github, "concurrency"), (GitLab(None, None, None)._jobs().values(), "resource_group")):
        for job in jobs:
            writes = bool(re.search(r"cds\.access\.(apply|block|enforce)", str(job)))
            takes_turns, waits = "cds-write" in str(job.get(turns)), job.get("environment") == "cds-approval"
            assert (takes_turns or not writes, takes_turns and waits) == (True, False)
