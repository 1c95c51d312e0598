# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Variables that Ansible would pass over in silence: misspelled, cut short by -e, or in the wrong folder."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from difflib import SequenceMatcher
from functools import cache
from os.path import isdir

from ...module_utils._base.errors import CdsError
from ...module_utils._base.text import quoted
from .._ansible import command_line
from .._ansible.variables import HostVariables
from .fleet import Fleet
from .specs import LABEL_MARK, LISTS, PREFIX, SECRETS, SPECS, option_of, unlabelled

_OTHER_WORDS = {
    "denied": ("deny", "denies", "denyed", "denials"),
    "exclude_namespaces": ("exclude", "excludes", "excluded", "exclusions", "namespaces_exclude"),
    "backup_dir": ("backups", "backup_directory", "backup_folder", "backup_path"),
    "allow_lockout": ("lockout",),
    "admins": ("administrators",),
    "viewers": ("readers",),
    "editors": ("writers",),
    "entries": ("entry",),
    "plan_digest": ("digest",),
}
_CREDENTIALS = ("cds_client_id", *SECRETS)
_PREFIX_SLIPS = ("cds", "csd", "cdss", "softwaremgmt", "softwaremgt")
_ABOUT_THE_PLAYBOOK = ("playbook_dir", "vars", "hostvars", "ansible_search_path")
_LONG_WORD = 10  # In a shorter one, two slips make another word: auditors is not editors.


def refuse_near_misses(variables: HostVariables, used: Collection[str]) -> None:
    """Users have variables of their own with our prefixes, so one is a slip only while its likeness is not set."""
    slips = [
        f"{name} is no variable of cds.access, and {meant} is not set. {suggestion(name, meant)}"
        for name, meant in near_misses(variables, used)
        if not any(map(variables.is_set, _CREDENTIALS if meant in _CREDENTIALS else [meant]))
    ]
    if slips:
        raise CdsError(" ".join([*slips, "If a variable is your own, give it another name."]))


def near_misses(variables: HostVariables, used: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each variable that nothing of ours reads, with the one of ours that it resembles."""
    for name in map(str, variables.given):
        if (meant := _likeness(name)) and unlabelled(meant) in used and not _is_referred_to(name, variables):
            yield name, meant


def suggestion(name: str, meant: str) -> str:
    label = name.removeprefix(f"{meant}_") if meant in LISTS and name.startswith(f"{meant}_") else ""
    return f"Did you mean {meant}{LABEL_MARK + label if label else ''}?"


def refuse_cut_values(used: Collection[str]) -> None:
    assignments = command_line.assignments()
    for assignment in assignments:
        ours = [name for name in assignment if unlabelled(name) in used]
        if ours and command_line.LEFTOVER in assignment:
            raise CdsError(
                f"-e ends the value of {' or '.join(ours)} at a space or a line break, and drops the rest. "
                f"""Write -e '{ours[-1]}="two words"', or for a list -e '{{"{ours[-1]}": ["a", "b"]}}'."""
            )
    if "cds_backup" in used and sum("cds_backup" in assignment for assignment in assignments) > 1:
        raise CdsError("""Of several -e cds_backup only the last counts. Write -e '{"cds_backup": ["a", "b"]}'.""")


def refuse_misplaced(fleet: Fleet, used: Collection[str]) -> None:
    """Ansible reads group_vars and host_vars beside the inventory and beside the playbook, which here is ours."""
    read = command_line.inventory_folders()
    nearby = [fleet.stage.paths_start, *command_line.playbook_folders(), *(folder.parent for folder in read)]
    for folder in dict.fromkeys(folder.resolve() for folder in nearby):
        subfolders = " and ".join(name for name in ("group_vars", "host_vars") if isdir(folder / name))
        for host in fleet.hosts if subfolders and folder not in read else ():
            try:
                would_be = fleet.stage.variables(host, {}, beside=folder)
            except CdsError:
                fleet.stage.warn(f"{subfolders} in {quoted(folder)} cannot be read, and do not count in this playbook.")
                break
            if names := list(_lost(would_be, fleet.variables(host).host, used)):
                raise CdsError(
                    f"{subfolders} in {quoted(folder)} would set {', '.join(names)} for {quoted(host)}, but Ansible "
                    "does not look there for a collection's playbook. Move the variables beside the inventory"
                    + (f", into {quoted(read[0])}." if read else ".")
                )


def _lost(would_be: HostVariables, variables: HostVariables, used: Collection[str]) -> Iterator[str]:
    for name in map(str, would_be.given):
        if name not in _ABOUT_THE_PLAYBOOK and would_be.differs_from(variables, name):
            is_ours = unlabelled(_likeness(name) or name) in used
            if is_ours or _is_referred_to(name, would_be):
                yield name


def _is_referred_to(name: str, variables: HostVariables) -> bool:
    ours = (value for key, value in variables.given.items() if unlabelled(str(key)) in SPECS and key != "cds_plan")
    in_a_template = re.compile(rf"\{{[{{%][^}}]*\b{re.escape(name)}\b")
    return any(in_a_template.search(repr(value)) for value in ours)


@cache
def _likeness(name: str) -> str | None:
    """The variable of ours that this unknown one may have been meant as."""
    if unlabelled(name) in SPECS or not (rest := _after_prefix(name.lower().replace("-", "_"))):
        return None
    typed, _mark, label = rest.partition(LABEL_MARK)
    for variable, spec in SPECS.items():
        option = option_of(variable)
        # A required one is missed anyway, and cds_plant is no slip for cds_plan.
        if not spec.get("required") and (_is_alike(typed, option) or typed in _OTHER_WORDS.get(option, ())):
            return variable + LABEL_MARK + name[-len(label) :] if label and variable in LISTS else variable
    return next((variable for variable in LISTS if name.startswith(f"{variable}_")), None)


def _after_prefix(name: str) -> str | None:
    """The rest of a name that starts with one of our two prefixes, or nearly so."""
    words = name.split("_")
    for count in (1, 2) if name[:1] in "cos" else ():
        start = "".join(words[:count])
        if start in _PREFIX_SLIPS or _is_alike(start, PREFIX):
            return "_".join(words[count:]).lstrip("_")
    return None


def _is_alike(typed: str, word: str) -> bool:
    typed, word = typed.replace("_", ""), word.replace("_", "")
    edits = SequenceMatcher(None, typed, word).get_opcodes()
    slips = sum(max(end - start, to - at) for kind, start, end, at, to in edits if kind != "equal")
    return slips <= (2 if len(word) >= _LONG_WORD or sorted(typed) == sorted(word) else 1)
