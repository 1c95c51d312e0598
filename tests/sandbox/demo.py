"""make demo: the README's story on three drifted tenants, with the real commands."""

import re
import shlex
import sys
import tempfile

from ..runner import ROOT, Runner
from .plants import add_plants
from .server import Sandbox

# The demo keeps to cds-report, so that it never touches a real plan or journal.
PLAN, JOURNAL = "cds-report/plan", "-e cds_journal_dir=cds-report/journal"


class Story:
    def __init__(self, runner, url):
        self._runner = runner
        self._url = url
        self._number = 0

    def say(self, text):
        self._number += 1
        print(f"\n{self._number}. {text}", flush=True)

    def run(self, arguments, status=0):
        """Prints the diffs and the summary, without Ansible's running commentary."""
        print(f"$ ansible-playbook -i examples/inventory.yml {arguments}", flush=True)
        run = self._runner.playbook(
            "-i", "examples/inventory.yml", "-e", f"cds_url={self._url}", *shlex.split(arguments)
        )
        if run.status != status:
            sys.exit(run.output)
        diffs = re.findall(r"^--- before.*?\n\n", run.output, re.MULTILINE | re.DOTALL)
        warnings = re.findall(r"^\[(?:DEPRECATION )?WARNING\].*\n", run.output, re.MULTILINE)
        summary = re.search(r"TASK \[Summary\] \**\s*(.*?)\n\n", run.output, re.DOTALL)[1]
        print("".join([*sorted(diffs), *warnings, summary]))
        return summary


def tell(story, plants):
    story.say("Audit: three tenants have drifted.")
    story.run("cds.access.audit", status=2)
    story.say("Plan the repair. Nothing is written.")
    digest = re.search(r"cds_plan_digest=\w+", story.run(f"cds.access.plan --diff -e cds_plan_dir={PLAN}"))[0]
    story.say("The approver reads plan.md, which names who loses write access to production.")
    print((ROOT / PLAN / "plan.md").read_text("utf-8"), end="")
    story.say("Apply exactly that plan.")
    story.run(f"cds.access.apply -e cds_plan={PLAN}/plan.json -e {digest} {JOURNAL}")
    story.say("Audit again: all in line.")
    story.run("cds.access.audit -e cds_report_dir=cds-report/after")
    story.say("A colleague lets Guests read Staging in the portal. Then the run is taken back.")
    north = plants["plant_north"]
    north.grant("Staging", "Guests", 1)
    story.run(f"cds.access.undo -e cds_run=last {JOURNAL}")
    if north.acl("Staging").get("Guests") != 1:
        sys.exit("The colleague's entry is gone.")
    print("The colleague's entry for Guests is still there.")
    story.say("Review: who can change production now?")
    story.run("cds.access.review")


def main():
    with Sandbox() as sandbox, tempfile.TemporaryDirectory() as scratch:
        plants, runner = add_plants(sandbox), Runner(scratch, sandbox.url)
        runner.directory = ROOT
        tell(Story(runner, sandbox.url), plants)
    print("\nThe sandbox has stopped. The first audit is cds-report/drift.html. Open cds-report/review.html.")


if __name__ == "__main__":
    main()
