# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The files that adopt writes, and the way from its folder into the inventory."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from itertools import count
from os.path import isdir, isfile, lexists
from pathlib import Path

from ....module_utils._base.documents import read_text
from ....module_utils._base.errors import CdsError
from ....module_utils._base.text import grouped, printable, quoted
from ..._ansible.command_line import short_path
from ..._ansible.context import GROUP
from ..._baseline.specs import LABEL_MARK, PREFIX, option_of, unlabelled
from ..._output.files import replace_file
from ..._output.variables_yaml import to_yaml
from .adoption import EXCLUSIONS, Adoption

PAGE = "adopt.md"
_SUFFIXES = (".yml", ".yaml", ".json")
_COMMENTS = {
    "overrides": "# What most tenants add in some of their namespaces.\n",
    "optional_roles": "# Some tenants lack these roles.\n",
}


def baseline_yaml(adoption: Adoption) -> str:
    parts = [
        _COMMENTS.get(option_of(unlabelled(name)), "") + to_yaml({name: value}, is_compact=True)
        for name, value in adoption.baseline.items()
    ]
    return "".join(["---\n# The baseline: what more than half of the tenants hold.\n", *parts]) if parts else ""


def exceptions_yaml(adoption: Adoption, reason: str) -> str:
    parts = []
    if exceptions := [exception.as_variable(reason) for exception in adoption.exceptions]:
        parts += ["# To bring a tenant into line, remove its exception and plan.\n"]
        parts += [to_yaml({adoption.exceptions_variable: exceptions}, is_compact=True)]
    if adoption.exclusions:
        parts += ["# These namespaces are not checked. Take each off the list once its cause is gone.\n"]
        parts += [f"# {printable(it.host)}: {it.why}.\n" for it in adoption.exclusions]
        selectors = grouped((it.host, it.selector) for it in adoption.exclusions)
        lookup = f"{{{{ {EXCLUSIONS}[inventory_hostname] | default([]) }}}}"
        parts += [to_yaml({EXCLUSIONS: selectors}, is_compact=True)]
        parts += [f'{PREFIX}exclude_namespaces{LABEL_MARK}{adoption.label}: "{lookup}"\n']
    return "".join(["---\n", *parts]) if parts else ""


def write_files(folder: Path, files: Mapping[str, str], page: str, *, check_mode: bool) -> None:
    """Nothing is replaced. An earlier page gets another name, since it stays behind when the YAML is moved."""
    texts = {**files, PAGE: page}
    earlier = {name: read_text(str(folder / name), quoted(folder / name)) for name in texts if lexists(folder / name)}
    if clashes := [quoted(folder / name) for name in files if earlier.get(name, files[name]) != files[name]]:
        raise CdsError(f"A different {' and '.join(clashes)} exists already. Remove it, or set cds_adopt_dir.")
    if PAGE in earlier and earlier[PAGE] != page:
        texts = {next(name for n in count(1) if not lexists(folder / (name := f"adopt-{n}.md"))): earlier[PAGE]} | texts
    for name, text in texts.items():
        if not check_mode and earlier.get(name) != text:
            replace_file(folder / name, text, "cds_adopt_dir")


def move_advice(folder: Path, names: Sequence[str], inventory_folders: Sequence[Path]) -> tuple[list[str], str]:
    """Warnings, and the command that puts the files where Ansible reads them."""
    targets = [parent / "group_vars" / GROUP for parent in inventory_folders or [Path.cwd()]]
    target, moved = next(filter(isdir, targets), targets[0]), [folder / name for name in names]
    if folder.resolve() == target.resolve():
        return [], ""
    shown = short_path(target)
    warnings = [f"{shown}/{name} exists already. Rename one of the two." for name in names if lexists(target / name)]
    if left := sorted(path.name for path in folder.glob("*.yml") if path.name not in names):
        warnings.append(f"{short_path(folder)} also holds {', '.join(left)}, which this run did not write or check.")
    if isfile(target):
        warnings.append(f"{shown} is a file. Make it a folder, and put that file into it as main.yml.")
    elif not isdir(target) and (file := next(filter(isfile, map(target.with_suffix, _SUFFIXES)), None)):
        warnings.append(f"Ansible does not read {short_path(file)} once the folder {shown} exists. Move it in too.")
        moved.append(file)
    return warnings, f"mkdir -p {shlex.quote(shown)} && mv -i {shlex.join([*map(short_path, moved), shown])}"
