"""make demo: the README's story on three drifted tenants, with the real commands."""

import re
import shlex
import shutil
import sys
import tempfile

from ..runner import ROOT, Runner
from .plants import add_plants
from .server import Sandbox


class Story:
    def __init__(self, runner):
        self._runner = runner
        self._number = 0

    def say(self, text):
        self._number += 1
        print(f"\n{self._number}. {text}", flush=True)

    def run(self, arguments, status=0):
        """Prints the diffs and the summary, without Ansible's running commentary."""
        print(f"$ ansible-playbook -i inventory.yml {arguments}", flush=True)
        run = self._runner.playbook("-i", "inventory.yml", *shlex.split(arguments))
        if run.status != status:
            sys.exit(run.output)
        diffs = re.findall(r"^--- before.*?\n\n", run.output, re.MULTILINE | re.DOTALL)
        warnings = re.findall(r"^\[(?:DEPRECATION )?WARNING\].*\n", run.output, re.MULTILINE)
        summary = re.search(r"TASK \[Summary\] \**\s*(.*?)\n\n", run.output, re.DOTALL)[1]
        print("".join([*sorted(diffs), *warnings, summary]))
        return summary


def tell(story, plants, folder):
    story.say("Audit: three tenants have drifted.")
    story.run("cds.access.audit", status=2)
    story.say("Plan the repair. Nothing is written.")
    apply = re.search(r"cds\.access\.apply .*", story.run("cds.access.plan --diff"))[0]
    story.say("The approver reads plan.md, which names who loses write access to production.")
    print((folder / "cds-plan/plan.md").read_text("utf-8"), end="")
    story.say("Apply exactly that plan.")
    story.run(apply)
    story.say("Audit again: all in line.")
    story.run("cds.access.audit -e cds_report_dir=cds-report/after")
    story.say("A colleague lets Guests read Staging in the portal. Then the run is taken back.")
    north = plants["plant_north"]
    north.grant("Staging", "Guests", 1)
    story.run("cds.access.undo -e cds_run=last --diff")
    if north.acl("Staging").get("Guests") != 1:
        sys.exit("The colleague's entry is gone.")
    print("The colleague's entry for Guests is still there.")
    story.say("Review: who can change production now?")
    story.run("cds.access.review")


def main():
    with Sandbox() as sandbox, tempfile.TemporaryDirectory() as scratch:
        plants, runner = add_plants(sandbox), Runner(scratch, sandbox.url)
        runner.directory = folder = ROOT / "cds-demo"
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(ROOT / "examples/group_vars", folder / "group_vars")
        inventory = (ROOT / "examples/inventory.yml").read_text("utf-8")
        runner.write("inventory.yml", inventory.replace("http://127.0.0.1:8642", sandbox.url))
        tell(Story(runner), plants, folder)
    print("\nThe sandbox has stopped. Open cds-demo/cds-report/review.html, and drift.html beside it.")


if __name__ == "__main__":
    main()
