"""journal.sh between several clones, when pushes are refused and approvals cross."""

import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from ..sandbox.tls import server_context
from ..support.pipelines import EXAMPLES

GIT = {f"GIT_{role}_{part}": "test@example.com" for role in ("AUTHOR", "COMMITTER") for part in ("NAME", "EMAIL")}


class Team:
    """A bare repository whose main has three commits, and a clone at each: oldest, older and newest."""

    def __init__(self, ansible, object_format="sha1"):
        self._ansible = ansible
        self.origin = ansible.directory / "origin.git"
        ansible.write("bin/sleep", "").chmod(0o755)
        path = f"{ansible.directory}/bin:{ansible.environment['PATH']}"
        ansible.environment |= {"GIT_CONFIG_GLOBAL": "/dev/null", "GIT_CONFIG_NOSYSTEM": "1", "PATH": path, **GIT}
        options = f"-q -b main --object-format={object_format}"
        self.shell(".", f"git init --bare {options} origin.git; git init {options} first")
        shutil.copy(EXAMPLES / "journal.sh", ansible.directory / "first")
        self.shell("first", f"echo /cds-journal > .gitignore; git add -A; git remote add origin {self.origin}")
        self.commits = {}
        for name in ("oldest", "older", "newest"):
            self.shell("first", f"git commit -q --allow-empty -m {name}; git push -q origin main")
            self.shell(".", f"git clone -q origin.git {name}")
            self.commits[name] = self.shell(name, "git rev-parse HEAD").strip()

    def shell(self, folder, script, status=0, **env):
        run = self._ansible.command("sh", "-ec", f"cd {folder}\n{script}", env=env)
        assert run.status == status, run.output
        return run.output

    def journal(self, clone, command, status=0, **env):
        return self.shell(clone, f"sh journal.sh {command}", status, **env)

    def on_push(self, script):
        self._ansible.write("origin.git/hooks/pre-receive", f"#!/bin/sh\n{script}\n").chmod(0o755)

    def publish_by_hand(self, script):
        by_hand = f"git clone -q -b cds-journal origin.git by-hand; cd by-hand; {script}"
        self.shell(".", f"{by_hand}; git add -A; git commit -qm Edit; git push -q; cd ..; rm -rf by-hand")

    @property
    def approved(self):
        commit = self.shell(self.origin, "git show cds-journal:.approved").strip()
        return next(name for name, its_id in self.commits.items() if its_id == commit)

    @property
    def files(self):
        return self.shell(self.origin, "git ls-tree --name-only cds-journal").split()


@pytest.fixture
def team(ansible):
    return Team(ansible)


def test_a_refused_approval_leaves_nothing_behind_and_the_later_one_stays(team):
    team.journal("oldest", "approve")
    team.on_push("exit 1")
    assert "nothing is approved" in team.journal("older", "approve", status=1)
    team.on_push("")
    team.shell("older", "echo run > cds-journal/first.jsonl; sh journal.sh push")
    assert team.approved == "oldest"
    team.journal("newest", "approve")
    team.shell("older", "echo run > cds-journal/second.jsonl; sh journal.sh fetch; sh journal.sh push")
    assert (team.approved, team.files) == ("newest", [".approved", "first.jsonl", "second.jsonl"])
    assert "A later commit has been approved" in team.journal("older", "approve", status=1)


@pytest.mark.parametrize(("first", "crossing", "status"), [("older", "newest", 1), ("newest", "older", 0)])
def test_of_two_approvals_that_cross_the_later_commit_is_approved(ansible, team, first, crossing, status):
    team.journal(first, "fetch")
    cross = (
        f'rm "$0"; unset $(git rev-parse --local-env-vars); cd {ansible.directory}/{crossing}; sh journal.sh approve'
    )
    ansible.write(f"{first}/cds-journal/.git/hooks/pre-push", f"#!/bin/sh\n{cross}\n").chmod(0o755)
    team.journal(first, "approve", status)
    team.journal(first, "push")
    assert team.approved == "newest"


@pytest.mark.parametrize(
    "then", ["", "git add -A; git commit -qm Run", "git add -A; GIT_EDITOR=true git rebase --continue"]
)
def test_a_folder_that_is_stuck_in_a_rebase_recovers_with_every_run(team, then):
    """As an earlier script left it, and after git's advice was followed or not."""
    team.journal("oldest", "approve")
    team.journal("older", "fetch")
    team.journal("newest", "approve")
    approval = f"echo {team.commits['older']} > .approved; git commit -qam Approve"
    run = "echo run > before.jsonl; git add -A; git commit -qm Run"
    stuck = f"git pull -q --rebase {team.origin} cds-journal || true; echo run > since.jsonl"
    team.shell("older/cds-journal", f"{approval}; {run}; {stuck}; grep -q '<<<<' .approved; {then}")
    team.journal("older", "fetch")
    team.journal("older", "push")
    assert (team.approved, team.files) == ("newest", [".approved", "before.jsonl", "since.jsonl"])
    assert team.shell("older", "cat cds-journal/.approved").strip() == team.commits["newest"]


def test_a_run_that_grew_after_it_was_pushed_and_pruned_elsewhere_is_kept(team):
    team.shell(
        "older", "sh journal.sh fetch; echo a | tee cds-journal/run.jsonl cds-journal/old.jsonl; sh journal.sh push"
    )
    team.publish_by_hand("rm old.jsonl")
    team.shell("older", "echo b >> cds-journal/run.jsonl; sh journal.sh fetch; test ! -e cds-journal/old.jsonl")
    team.publish_by_hand("mv run.jsonl other; echo c > other")
    team.journal("older", "push")
    assert (team.files, team.shell(team.origin, "git show cds-journal:run.jsonl")) == (["other", "run.jsonl"], "a\nb\n")


@pytest.mark.parametrize(
    "content", ["<<<<<<< HEAD\n{newest}\n=======\n{older}\n>>>>>>> x\n", "{older}\n{newest}\n", ""]
)
def test_an_approval_that_cannot_be_read_lets_only_the_newest_merge_be_approved(team, content):
    team.journal("newest", "approve")
    team.publish_by_hand(f"printf %s '{content.format(**team.commits)}' > .approved")
    for command in ("approve", "checkout"):
        assert ".approved cannot be read" in team.journal("older", command, status=1)
    team.journal("newest", "approve")
    assert team.approved == "newest"


def test_an_approval_that_windows_saved_still_counts_and_a_local_edit_does_not(team):
    team.journal("newest", "approve")
    team.publish_by_hand(r"sed -i 's/$/\r/' .approved")
    assert "A later commit" in team.journal("older", "approve", status=1)
    team.shell("older", "git rev-parse HEAD > cds-journal/.approved; sh journal.sh push")
    assert "A later commit" in team.journal("older", "approve", status=1)
    assert team.approved == "newest"


def test_each_approval_is_on_record_with_its_approver(team):
    team.journal("older", "approve", APPROVER="example-approver $(touch ran)")
    team.shell("newest", "git config user.email second@example.com; sh journal.sh approve; sh journal.sh approve")
    assert team.shell("newest", "git -C cds-journal log --grep ^Approve --format=%s").splitlines() == [
        *[f"Approve {team.commits['newest']} (approved by second@example.com)"] * 2,
        f"Approve {team.commits['older']} (approved by example-approver $(touch ran))",
    ]


def test_a_repository_with_long_ids_has_a_journal_too(ansible):
    team = Team(ansible, "sha256")
    team.shell("older", "sh journal.sh approve; echo run > cds-journal/run.jsonl; sh journal.sh push")
    assert team.commits["older"] in team.journal("newest", "checkout")
    assert team.files == [".approved", "run.jsonl"]


def test_on_gitlab_the_runners_certificate_authority_is_trusted(ansible, team):
    team.journal("older", "approve")
    team.shell(team.origin, "git update-server-info")
    ca_path = ansible.directory / "ca.pem"
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=ansible.directory)) as server:
        server.socket = server_context(ca_path).wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"https://127.0.0.1:{server.server_port}"
        ansible.environment.pop("GIT_SSL_CAINFO", None)
        gitlab = {"CI_SERVER_URL": url, "JOURNAL_URL": f"{url}/origin.git"}
        try:
            assert "certificate" in team.journal("newest", "fetch", status=1, **gitlab)
            team.journal("newest", "fetch", **gitlab, CI_SERVER_TLS_CA_FILE=str(ca_path))
        finally:
            server.shutdown()
    assert team.shell("newest", "cat cds-journal/.approved").strip() == team.commits["older"]


def test_a_git_that_fails_in_the_folder_fails_every_command(team):
    team.journal("older", "approve")
    team.journal("newest", "approve")
    team.shell("older", "echo run > cds-journal/run.jsonl; touch cds-journal/.git/index.lock")
    for command in ("push", "fetch", "checkout"):
        assert "index.lock" in team.journal("older", command, status=1)
    team.shell("older", "rm cds-journal/.git/index.lock; sh journal.sh push")
    assert (team.approved, team.files) == ("newest", [".approved", "run.jsonl"])


def test_a_damaged_folder_never_makes_the_outer_repository_the_journal(team):
    team.journal("newest", "approve")
    team.shell("older", "mkdir -p cds-journal/.git; echo run > cds-journal/run.jsonl; sh journal.sh push")
    assert (team.files, team.shell("older", "git rev-parse main").strip()) == (
        [".approved", "run.jsonl"],
        team.commits["older"],
    )


def test_neither_a_deleted_nor_a_shorter_copy_replaces_what_is_published(team):
    team.shell(
        "newest",
        "sh journal.sh fetch; seq 3 > cds-journal/grown.jsonl; seq 1 > cds-journal/gone.jsonl; sh journal.sh push",
    )
    team.shell("newest", "rm cds-journal/gone.jsonl; sh journal.sh push; test -e cds-journal/gone.jsonl")
    team.shell("older", "mkdir cds-journal; seq 2 > cds-journal/grown.jsonl; sh journal.sh push")
    assert (team.files, team.shell(team.origin, "git show cds-journal:grown.jsonl")) == (
        ["gone.jsonl", "grown.jsonl"],
        "1\n2\n3\n",
    )


def test_a_takeover_in_a_subfolder_needs_the_approved_inventory_too(team):
    team.journal("older", "approve")
    team.shell("older", "mkdir 'cds-journal/my plants'; echo {} > 'cds-journal/my plants/takeover_1.json'")
    assert "did not make my plants/takeover_1.json" in team.journal("older", "push")
    assert team.files == [".approved"]


def test_a_mistyped_command_changes_nothing(team):
    assert "Usage" in team.journal("older", "fecth", status=2)
    team.shell("older", "test ! -e cds-journal")
