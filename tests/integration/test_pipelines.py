"""The pipelines of examples/pipelines, set up as the manual says, against the sandbox and a bare git repository."""

import csv
import json
import re
import shutil
import subprocess
from importlib.metadata import requires

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from ..runner import ROOT
from ..sandbox import SECRET, Fault
from ..sandbox.faults import ALWAYS
from ..sandbox.plants import HIDDEN, STANDARD, add_plants, in_line
from ..support import PUT_ACL, manual
from ..support.pipelines import APPROVER, EXAMPLES, TOKEN, GitHub, GitLab, review

PASSWORD = "the Vault's password"
GIT = {f"GIT_{role}_{part}": "test@example.com" for role in ("AUTHOR", "COMMITTER") for part in ("NAME", "EMAIL")}
RUN_ID = "20270104T021700.000Z-block-0123abcd"
DRY_PLAYBOOK = f"""
echo "Ran $*"
mkdir -p cds-plan cds-report
echo 'Made on a day. Digest: `{"0" * 64}`' | tee cds-plan/plan.md > cds-report/drift.md
echo "$REPORT" > cds-report/drift.json
"""
on_both_services = pytest.mark.parametrize("service", [GitHub, GitLab], ids=["github", "gitlab"])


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
    ansible.write(".gitignore", "/checkout\n/.ansible\n")  # These are the test's own.
    ansible.write("group_vars/cds_tenants/outage.yml", {"cds_retries": 0})
    ansible.environment |= {"CLONE": str(checkout), "REPOSITORY": str(origin)}
    manual.follow(ansible, manual.sections("docs/pipelines.md")["Set it up"])
    return add_plants(sandbox)


def journal_files(ansible, origin):
    return ansible.command("git", "-C", origin, "ls-tree", "--name-only", "cds-journal").output.split()


def merge(ansible, message):
    assert ansible.command("sh", "-ec", 'git add -A; git commit -qm "$0"; git push -q origin main', message).status == 0


def approved(ansible, origin):
    return ansible.command("git", "-C", origin, "show", "cds-journal:.approved").output.strip()


def acls(plants):
    return {host: plant.acls() for host, plant in plants.items()}


def denies(plant, role):
    """The role's denied rights in each namespace that the client can see."""
    return {acl.get(f"deny {role}") for name, acl in plant.acls().items() if name != HIDDEN}


@on_both_services
def test_a_week(ansible, sandbox, origin, plants, service):
    pipeline = service(ansible, origin, PASSWORD)
    north, south, west = plants.values()
    assert "vault-password" not in ansible.command("git", "ls-files").output.split()
    checked = pipeline.start("pull_request")
    assert (checked.failed, "Valid: 3 of 3" in checked.output, sandbox.requests) == ([], True, []), checked.output
    first = pipeline.approve(pipeline.start("merge"))
    assert (first.failed, all(map(in_line, plants.values()))) == ([], True), first.output

    # A merge that takes rights away waits over a night, and changes nothing.
    before = acls(plants)
    baseline = ansible.directory / "group_vars/cds_tenants/baseline.yml"
    baseline.write_text(baseline.read_text().replace("editors: [Operators]", "editors: []"))
    merge(ansible, title := "CHG-1042: Operators' $(touch ran) {{ 6 * 7 }}")
    waiting = pipeline.start("merge")
    assert "`Operators` loses **read and write**" in waiting.page, waiting.output
    quiet_night = pipeline.start("night")
    assert (quiet_night.failed, "# In line" in quiet_night.page, acls(plants)) == ([], True, before), quiet_night.output

    # It is approved, after main has moved on.
    ansible.write("group_vars/cds_tenants/later.yml", {"softwaremanagement_viewers": ["Guests"]})
    merge(ansible, "Guests may look")
    assert pipeline.approve(waiting).failed == [], waiting.output
    assert [plant.acl("Staging") for plant in plants.values()] == [STANDARD] * 3

    # A role is blocked while one tenant is down.
    role = 'Night shift, "B" $CI_COMMIT_SHA `touch ran` {{ 6 * 7 }}'
    reason = "INC-9; $HOME $(touch ran) x=1 {{ lookup('pipe', 'touch ran') }}"
    for plant in plants.values():
        plant.add_role(role)
    before = acls(plants)
    sandbox.faults.append(Fault(f"{west.id}/Namespaces", 503, times=ALWAYS))
    block = pipeline.start("by_hand", action="block", target=role, reason=reason)
    assert (len(block.failed), [denies(it, role) for it in plants.values()]) == (1, [{15}, {15}, {None}]), block.output

    # The night finishes the block, and takes away what the portal added. Another tenant's outage hides no drift.
    sandbox.faults[:] = [Fault(f"{south.id}/Namespaces", 503, times=ALWAYS)]
    north.grant("Staging", "Former staff", 3)
    night = pipeline.start("night")
    assert night.failed[:2] == [pipeline.outage_step, pipeline.drift_step], night.output
    assert "`Former staff` has **read and write** that it should not" in night.page
    assert (denies(west, role), north.acl("Staging")) == ({15}, {**STANDARD, f"deny {role}": 15})
    sandbox.faults.clear()

    # The unrelated merge is applied, and leaves the block.
    unrelated = pipeline.approve(pipeline.start("merge"))
    assert unrelated.failed == [], unrelated.output
    assert [it.acl("Staging") for it in plants.values()] == [{**STANDARD, "Guests": 1, f"deny {role}": 15}] * 3

    # The lift waits for its approval, and takes back the night's denies too.
    run_id = re.search(r"cds_run=(\S+-block-\w+)", unrelated.page)[1]
    lift = pipeline.start("by_hand", action="undo", target=run_id, reason=reason)
    assert [denies(it, role) for it in plants.values()] == [{15}] * 3
    assert pipeline.approve(lift).failed == [], lift.output
    assert acls(plants) == {
        host: {name: acl if name == HIDDEN else acl | {"Guests": 1} for name, acl in its.items()}
        for host, its in before.items()
    }

    # An outage alone is no drift.
    sandbox.faults.append(Fault(f"{north.id}/Namespaces", 503, times=ALWAYS))
    outage = pipeline.start("night")
    assert ("# Not fully checked" in outage.page, outage.failed[0]) == (True, pipeline.outage_step)
    assert pipeline.drift_step not in outage.failed

    shown = manual.follow(ansible, manual.sections("docs/pipelines.md")["Use the journal"])
    with open(ansible.directory / "cds-report/history.csv", encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["status"] == "made"]
    assert {(row["playbook"], row["reason"], row["commit"]) for row in rows} == {
        ("apply", f"Manage access as code (approved by {APPROVER})", first.commit),
        ("apply", f"{title} (approved by {APPROVER})", waiting.commit),
        ("block", reason, unrelated.commit),
        ("enforce", "", waiting.commit),
        ("apply", f"Guests may look (approved by {APPROVER})", unrelated.commit),
        ("undo", f"{reason} (approved by {APPROVER})", unrelated.commit),
    }
    assert {row["who"] for row in rows if row["playbook"] == "enforce"} == {"scheduled"}
    assert len([name for name in journal_files(ansible, origin) if name.startswith("audit_")]) == 3
    assert f"Approve {waiting.commit} (approved by {APPROVER})" in shown
    assert list(origin.parent.glob("*/ran")) == []
    assert not re.search(f"{TOKEN}|{PASSWORD}", waiting.output + block.output + night.output + lift.output)


def test_approving_on_ones_own_machine(ansible, sandbox, origin):
    manual.copy_examples(ansible, sandbox)
    plants = add_plants(sandbox)
    start_repository(ansible, origin)
    manual.follow(ansible, manual.sections("docs/pipelines.md")["Approve on your machine"])
    assert all(map(in_line, plants.values()))
    assert approved(ansible, origin) == ansible.command("git", "rev-parse", "main").output.strip()
    assert len([name for name in journal_files(ansible, origin) if "-apply-" in name]) == 1


def start_repository(ansible, origin):
    for name in ("journal.sh", "requirements.txt"):
        shutil.copy(EXAMPLES / name, ansible.directory)
    ansible.write(".gitignore", "vault-password\n/cds-*\n/.ansible\n")
    ansible.command("sh", "-ec", f"git init -b main; git remote add origin {origin}")
    merge(ansible, "Manage access as code")


@pytest.fixture
def dry_pipeline(ansible, origin, service):
    """A pipeline whose playbooks only say that they ran, for tests of which job starts which."""
    start_repository(ansible, origin)
    pipeline = service(ansible, origin, PASSWORD)
    pipeline.add_program("ansible-playbook", DRY_PLAYBOOK)
    pipeline.environment["REPORT"] = report_of_an_outage()
    return pipeline


def report_of_an_outage(differences=0, in_doubt=0, breaches=()):
    totals = {"differences": differences, "tenants": {"error": 1, "in_doubt": in_doubt}}
    return json.dumps({"verdict": "error", "totals": totals, "breaches": breaches})


def playbooks_of(run):
    return re.findall(r"^Ran .*cds\.access\.(\w+)", run.output, re.MULTILINE)


@pytest.mark.parametrize("service", [GitHub])
@pytest.mark.parametrize(
    "reviews",
    [[], [review("rejected")], [review(environment="cds")], [review(kind="Bot")]],
    ids=["no reviewers", "rejected", "another environment", "no person"],
)
def test_github_writes_nothing_unless_a_person_approved(ansible, origin, dry_pipeline, reviews):
    for run in (dry_pipeline.start("merge"), dry_pipeline.start("by_hand", action="undo", target=RUN_ID, reason="x")):
        dry_pipeline.approve(run, reviews)
        assert (run.failed, run.results["write"]) == (["Check that a person approved"], "skipped")
    assert ".approved" not in journal_files(ansible, origin)


@on_both_services
def test_the_night_revokes_only_by_an_approved_commit_of_main(ansible, dry_pipeline):
    waiting = dry_pipeline.start("merge")
    night = dry_pipeline.start("night")
    assert (bool(night.failed), playbooks_of(night), "No commit has been approved" in night.output) == (True, [], True)

    dry_pipeline.approve(waiting)
    assert playbooks_of(dry_pipeline.start("night")) == ["audit", "enforce"]

    ansible.command("sh", "-ec", "git commit --amend -m Rewritten; git push --force origin main")
    night = dry_pipeline.start("night")
    assert (bool(night.failed), playbooks_of(night), "not in main's history" in night.output) == (True, [], True)

    dry_pipeline.approve(dry_pipeline.start("merge"))
    assert playbooks_of(dry_pipeline.start("night")) == ["audit", "enforce"]


@on_both_services
def test_an_older_approval_does_not_take_the_night_back(ansible, origin, dry_pipeline):
    older = dry_pipeline.start("merge")
    ansible.write("later.yml", "")
    merge(ansible, "Later")
    newer = dry_pipeline.approve(dry_pipeline.start("merge"))
    dry_pipeline.approve(older)
    assert (playbooks_of(newer), playbooks_of(older)) == (["plan", "apply"], ["plan"])
    assert ("A later commit has been approved" in older.output, approved(ansible, origin)) == (True, newer.commit)


@on_both_services
def test_without_the_journal_only_a_block_goes_on(origin, dry_pipeline):
    dry_pipeline.approve(dry_pipeline.start("merge"))
    waiting = [dry_pipeline.start("merge"), dry_pipeline.start("by_hand", action="undo", target=RUN_ID, reason="x")]
    dry_pipeline.environment["JOURNAL_URL"] = f"{origin}.gone"
    runs = [*map(dry_pipeline.approve, waiting), dry_pipeline.start("merge"), dry_pipeline.start("night")]
    assert [playbooks_of(run) for run in runs] == [["plan"], [], [], []]
    assert all(run.failed and "The journal could not be fetched" in run.output for run in runs)
    assert playbooks_of(dry_pipeline.start("by_hand", action="block", target="Guests", reason="x")) == ["block"]


@on_both_services
@pytest.mark.parametrize(("target", "reason"), [("last", "x"), (f"{RUN_ID} cds_allow_lockout=1", "x"), (RUN_ID, "")])
def test_an_undo_needs_an_id_and_a_reason(dry_pipeline, target, reason):
    run = dry_pipeline.start("by_hand", action="undo", target=target, reason=reason)
    if run.is_waiting:
        dry_pipeline.approve(run)
    assert (len(run.failed), playbooks_of(run), "Give the id of a run" in run.output) == (1, [], True)


@on_both_services
def test_the_drift_step_fails_on_each_finding_and_not_on_an_outage(dry_pipeline):
    dry_pipeline.approve(dry_pipeline.start("merge"))

    def fails(**findings):
        dry_pipeline.environment["REPORT"] = report_of_an_outage(**findings)
        return dry_pipeline.drift_step in dry_pipeline.start("night").failed

    assert [fails(), fails(differences=1), fails(in_doubt=1), fails(breaches=[{}])] == [False, True, True, True]


@pytest.mark.parametrize(
    "made_by", ["no approval", "uncommitted", "ignored", "branch", "merge", "outdated", "approved"]
)
def test_only_the_approved_inventory_takes_a_block_over(ansible, sandbox, origin, made_by):
    def shell(script):
        run = ansible.command("sh", "-ec", script)
        assert run.status == 0, run.output
        return run.output

    manual.copy_examples(ansible, sandbox)
    plants = add_plants(sandbox)
    start_repository(ansible, origin)
    shell("ansible-playbook -i inventory.yml cds.access.block -e softwaremanagement_blocked=Guests")
    shell("sh journal.sh push" if made_by == "no approval" else "sh journal.sh approve")
    ansible.write("group_vars/cds_tenants/blocked.yml", {"softwaremanagement_blocked__incident": ["Guests"]})
    if made_by == "branch":
        shell("git checkout -qb incident; git add -A; git commit -qm Block")
    elif made_by == "ignored":
        shell("echo blocked.yml >> .git/info/exclude")
    elif made_by != "uncommitted":
        merge(ansible, "Block")
    if made_by in ("approved", "outdated"):
        shell("sh journal.sh approve")
    if made_by == "outdated":  # Someone else has had the line's removal approved since.
        removal = "git rm -q group_vars/cds_tenants/blocked.yml; git commit -qm Lift; git push -q origin main"
        shell(f"git clone -q {origin} cds-other; cd cds-other; {removal}; sh journal.sh approve")

    assert "has taken over" in shell("ansible-playbook -i inventory.yml cds.access.enforce")
    shell("git checkout -q --detach $(git rev-list --max-parents=0 main); git clean -qfx group_vars")
    shell("mkdir cds-elsewhere; cd cds-elsewhere; sh ../journal.sh push")
    is_published = any(name.startswith("takeover_") for name in journal_files(ansible, origin))
    assert is_published == (made_by == "approved")
    shell("ansible-playbook -i inventory.yml cds.access.enforce -e softwaremanagement_exclusive=true")
    assert denies(plants["plant_north"], "Guests") == {None if is_published else 15}


def test_only_a_commit_can_be_approved(ansible, origin):
    start_repository(ansible, origin)
    ansible.write("blocked.yml", "")
    refused = ansible.command("sh", "journal.sh", "approve")
    assert (refused.status, "blocked.yml" in refused.output) == (1, True)


def test_a_global_ignore_file_keeps_nothing_out_of_the_journal(ansible, origin):
    settings = ansible.write("gitconfig", f"[core]\nexcludesFile = {ansible.write('ignore', '*.gz')}\n")
    ansible.write("cds-journal/audit.json.gz", "")
    env = {"JOURNAL_URL": str(origin), "GIT_CONFIG_GLOBAL": str(settings)}
    assert ansible.command("sh", EXAMPLES / "journal.sh", "push", env=env).status == 0
    assert journal_files(ansible, origin) == ["audit.json.gz"]


def test_every_package_is_pinned_to_the_release_that_is_tested():
    """After `make lock`, copy the new releases to examples/pipelines/requirements.txt."""
    pins = set(re.findall(r"^\w.*", (EXAMPLES / "requirements.txt").read_text(), re.MULTILINE))
    locked = map(Requirement, (ROOT / "requirements/constraints.txt").read_text().splitlines())
    python = {"python_full_version": "3.13.0"}
    releases = {it.name: f"{it.name}{it.specifier}" for it in locked if not it.marker or it.marker.evaluate(python)}
    needed, waiting = set(), ["ansible-core", "requests"]
    while waiting:
        name = waiting.pop()
        needed.add(name)
        for requirement in map(Requirement, requires(name) or ()):
            if not requirement.marker or requirement.marker.evaluate({"extra": "", "python_version": "3.13", **python}):
                waiting.append(canonicalize_name(requirement.name))
    assert pins == {releases[name] for name in needed}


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


@pytest.mark.parametrize(("service", "turns"), [(GitHub, "concurrency"), (GitLab, "resource_group")])
def test_jobs_that_write_take_turns_and_none_of_them_waits_for_a_person(ansible, origin, service, turns):
    pipeline = service(ansible, origin, PASSWORD)
    for job in pipeline.jobs().values():
        writes = bool(re.search(r"cds\.access\.(apply|block|enforce|undo)", str(job)))
        takes_turns = "cds-write" in str(job.get(turns))
        assert (takes_turns or not writes, takes_turns and pipeline.waits(job)) == (True, False)


def test_neither_service_drops_a_block_that_waits_for_its_turn():
    github = yaml.safe_load((EXAMPLES / "github.yml").read_text())
    _inputs, gitlab = yaml.safe_load_all((EXAMPLES / "gitlab.yml").read_text())
    assert github["jobs"]["write"]["concurrency"] == {"group": "cds-write", "queue": "max"}
    assert gitlab["workflow"]["auto_cancel"] == {"on_new_commit": "none"}
