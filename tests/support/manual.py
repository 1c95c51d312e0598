"""Follows the manual as a reader does."""

import re
import shutil
from datetime import date, timedelta

from ..runner import ROOT
from ..sandbox import SECRET

# The reader pastes a secret each time that ansible-vault asks.
_PASTING = 'ansible-vault() { printf "%s\\n" "$PASTED" | command ansible-vault "$@"; }\n'


def read(page):
    return (ROOT / page).read_text("utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", read(page), re.MULTILINE | re.DOTALL)


def sections(page):
    return dict(re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", read(page), re.MULTILINE | re.DOTALL))


def copy_examples(ansible, sandbox):
    shutil.copytree(ROOT / "examples", ansible.directory, dirs_exist_ok=True)
    ansible.write("inventory.yml", read("examples/inventory.yml").replace("http://127.0.0.1:8642", sandbox.url))


def follow(ansible, text, pasted=SECRET, status=0):
    """Saves each YAML block, runs each shell block, and finds each text block in the output. Returns all the output."""
    output, exported = "", ""
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "yaml":
            path = ansible.directory / block.split()[1]
            block = block.replace("/var/lib/cds", str(ansible.directory / "volume")).replace("2027-", "2999-")
            ansible.write(path, (path.read_text() if path.exists() else "") + block)
        elif language == "sh":
            copied = {"PASTED": pasted, **_copied_values(ansible.directory)}
            run = ansible.command("bash", "-ec", _PASTING + exported + block, env=copied)
            assert run.status == status, run.output
            output, exported = output + run.output, exported + "".join(re.findall(r"^export .*\n", block, re.MULTILINE))
            if status:
                break
        else:
            assert all(f"\n{lines}" in f"\n{run.output}" for lines in block.split("…\n")), run.output
    return output


def _copied_values(directory):
    """What the reader copies from a plan or a folder."""
    plans = "".join(path.read_text("utf-8") for path in directory.glob("*/plan.md"))
    return {
        "APPROVED": "".join(re.findall(r"Digest: `(\w+)`", plans)),
        "BLOCK_RUN": "".join(path.stem for path in directory.glob("cds-journal/*-block-*")),
        "DAY": str(date.today() + timedelta(days=2)),
        "BACKUP": str(min(directory.glob("backups/*"), default="")),
    }
