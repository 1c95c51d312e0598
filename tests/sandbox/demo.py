"""make demo: the README's story on three drifted tenants, with the real commands."""

import re
import sys
import tempfile

from ..runner import ROOT, Runner
from .plants import add_plants
from .server import Sandbox

STEPS = [
    ("Audit: three tenants have drifted.", "cds.access.audit", 2),
    ("Preview the repair. Nothing is written.", "cds.access.enforce --check --diff", 0),
    ("Enforce the baseline.", "cds.access.enforce", 0),
    ("Enforce it again: nothing changes.", "cds.access.enforce", 0),
    ("Audit again: all in line.", "cds.access.audit -e cds_report_dir=cds-report/after", 0),
]


def essentials(output):
    """The diffs and the summary, without Ansible's running commentary."""
    diffs = re.findall(r"^--- before.*?\n\n", output, re.MULTILINE | re.DOTALL)
    summary = re.findall(r'^ {8}"(.*)",?$', output.partition("TASK [Summary]")[2], re.MULTILINE)
    warnings = re.findall(r"^\[(?:DEPRECATION )?WARNING\].*", output, re.MULTILINE)
    return "".join(sorted(diffs)) + "\n".join([*warnings, *summary])


def main():
    with Sandbox() as sandbox, tempfile.TemporaryDirectory() as scratch:
        add_plants(sandbox)
        runner = Runner(scratch, sandbox.url)
        runner.directory = ROOT
        for number, (title, arguments, expected) in enumerate(STEPS, start=1):
            print(f"\n{number}. {title}\n$ ansible-playbook -i examples/inventory.yml {arguments}", flush=True)
            run = runner.playbook("-i", "examples/inventory.yml", *arguments.split(), "-e", f"cds_url={sandbox.url}")
            if run.status != expected:
                sys.exit(run.output)
            print(essentials(run.output))
    print("\nThe sandbox has stopped. Open cds-report/drift.html to see the first audit.")


if __name__ == "__main__":
    main()
