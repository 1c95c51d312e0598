# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Variables and files that Ansible would pass over in silence: misspelled, cut short by -e, or in the wrong folder."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from ansible.module_utils.common.yaml import SafeLoader

from ...module_utils._base.messages import CdsError, Level, Message, Place, raise_errors
from ...module_utils._base.text import counted, is_near_spelling, quoted
from .._ansible import command_line
from .._ansible.inventory import Inventory
from .._ansible.variables import HostVariables, meaning, means_the_same, texts_in
from .variables import (
    ADDED_UP,
    EXCEPTIONS,
    LABEL_MARK,
    LISTS,
    PREFIX,
    ROLE_SPECS,
    SECRETS,
    SPECS,
    Variables,
    as_list,
    is_blank,
    option_of,
    unlabelled,
)

_OTHER_WORDS = {
    "denied": ("deny", "denies", "denyed", "denials"),
    "blocked": ("block", "blocks", "blocked_roles", "blocklist"),
    "revoke_only": ("revoke", "only_revoke"),
    "exclude_namespaces": ("exclude", "excludes", "excluded", "exclusions", "namespaces_exclude"),
    "backup_dir": ("backups", "backup_directory", "backup_folder", "backup_path"),
    "allow_lockout": ("lockout",),
    "admins": ("administrators",),
    "viewers": ("readers",),
    "editors": ("writers",),
    "entries": ("entry",),
    "optional_roles": ("optional",),
    "plan_digest": ("digest",),
}
_NEW_ITEM = "If a new item begins there, put a - before it."
_CREDENTIALS = ("cds_client_id", *SECRETS)
_MISSPELLED_PREFIXES = ("cds", "csd", "cdss", "softwaremgmt", "softwaremgt")
_ABOUT_THE_PLAYBOOK = ("playbook_dir", "vars", "hostvars", "ansible_search_path")
_SETS_ONE_OF_OURS = re.compile(rf'(^[^#\w\n]*|^[^#\n]*[{{,] *"){PREFIX}\w+"? *:'.encode(), re.MULTILINE)


def refuse_near_misses(variables: Variables, used: Collection[str]) -> None:
    """Users have variables of their own with our prefixes, so one is a typo only while what it resembles is not set."""
    raise_errors(
        Message.error(
            f"{name} is no variable of cds.access, and {meant} is not set. {suggestion(name, meant)} "
            "If the variable is your own, give it another name.",
            variables.place(name),
        )
        for name, meant in near_misses(variables, used)
        if not is_set_too(variables, meant)
    )


def refuse_misspelled_extra_variables(variables: Variables, used: Collection[str], extra: Collection[str]) -> None:
    """For variables that count only when -e gives them."""
    for name, meant in near_misses(variables, used):
        if name in extra and meant not in extra and not may_be_the_users_own(name):
            raise CdsError(f"{name} is no variable of cds.access, and would not count. {suggestion(name, meant)}")


def may_be_the_users_own(name: str) -> bool:
    """Users have many variables with this prefix. One that is typed after -e is meant for us."""
    return name.startswith("cds_") and name not in command_line.typed_variables()


def is_set_too(variables: Variables, meant: str) -> bool:
    return any(map(variables.host.is_set, _CREDENTIALS if meant in _CREDENTIALS else [meant]))


def near_misses(variables: Variables, used: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each variable that nothing of ours reads, with the one of ours that it resembles."""
    for name in map(str, variables.host.given):
        if (meant := _resembled(name)) and unlabelled(meant) in used and not _is_referred_to(name, variables.host):
            yield name, meant


def suggestion(name: str, meant: str) -> str:
    label = name.removeprefix(f"{meant}_") if meant in LISTS and name.startswith(f"{meant}_") else ""
    return f"Did you mean {meant}{LABEL_MARK + label if label else ''}?"


def refuse_truncated_values(used: Collection[str]) -> None:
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


def lost_variables(
    would_be: HostVariables, files: Iterable[Mapping[str, Any]], variables: Variables, used: Collection[str]
) -> Iterator[str]:
    """If Ansible read these files: those of ours, and those that ours refer to, which would have another value."""
    for name in map(str, would_be.given):
        may_differ = name not in _ABOUT_THE_PLAYBOOK and would_be.given[name] is not variables.host.given.get(name)
        is_used = may_differ and (unlabelled(_resembled(name) or name) in used or _is_referred_to(name, would_be))
        if is_used and would_be.differs_from(variables.host, name):
            yield name
    for name, value in ((str(name), value) for file in files for name, value in file.items()):
        adds_up = unlabelled(name) in ADDED_UP and unlabelled(name) in used
        if adds_up and not any(means_the_same(value, it.value) for it in variables.definitions(name)):
            yield name


def _is_referred_to(name: str, variables: HostVariables) -> bool:
    ours = (value for key, value in variables.given.items() if unlabelled(str(key)) in SPECS and key != "cds_plan")
    in_a_template = re.compile(rf"\{{[{{%][^}}]*\b{re.escape(name)}\b")
    return any(map(in_a_template.search, texts_in(list(ours))))


@cache
def _resembled(name: str) -> str | None:
    """The variable of ours that this unknown one may have been meant as."""
    if unlabelled(name) in SPECS or not (rest := _after_prefix(name.lower().replace("-", "_"))):
        return None
    typed, _mark, label = rest.partition(LABEL_MARK)
    for variable, spec in SPECS.items():
        option = option_of(variable)
        # A required one is missed anyway, and cds_plant is no typo of cds_plan.
        if not spec.get("required") and (_is_alike(typed, option) or typed in _OTHER_WORDS.get(option, ())):
            return variable + LABEL_MARK + name[-len(label) :] if label and variable in LISTS else variable
    return next((variable for variable in LISTS if name.startswith(f"{variable}_")), None)


def _after_prefix(name: str) -> str | None:
    """The rest of a name that starts with one of our two prefixes, or nearly so."""
    if not name.startswith(("c", "s", "o")):  # A host has hundreds of variables. "o" has lost the s of software.
        return None
    words = name.split("_")
    for count in (1, 2):  # software_management has two words.
        start = "".join(words[:count])
        if start in _MISSPELLED_PREFIXES or _is_alike(start, PREFIX):
            return "_".join(words[count:]).lstrip("_")
    return None


def _is_alike(typed: str, word: str) -> bool:
    return is_near_spelling(typed.replace("_", ""), word.replace("_", ""))


def concerns_about(variables: Variables, inventory: Inventory, used: Collection[str]) -> Iterator[Message]:
    """What may well have been meant to count, and does not. Each could also be on purpose."""
    yield from unparsed_sources(inventory)
    yield from _empty(variables, used)
    for name in files_that_may_set_ours(sorted(inventory.skipped_files(variables.host_name)), inventory):
        yield Message.doubt(
            f"Ansible does not read {name}. It takes one .yml file or one folder with the exact name of a host "
            "in host_vars, or of a group in group_vars, beside what -i names. Move or rename it."
        )
    for name, meant in near_misses(variables, used):
        if not is_set_too(variables, meant):
            continue  # That is an error.
        if name.startswith(meant + LABEL_MARK):
            text = f"{name} does not count, since only a list can have a label. Set {meant} itself."
            yield Message.doubt(text, variables.place(name))
        elif not may_be_the_users_own(name):
            level = Level.DOUBT if name in command_line.typed_variables() else Level.WARNING
            text = f"{name} is no variable of cds.access, and does not count. {suggestion(name, meant)}"
            yield Message(level, text, (variables.place(name),))
    if EXCEPTIONS in used:
        yield from _groups_in_hosts(variables, inventory)
        if variables.shut_out:
            yield Message.warning(
                f"{PREFIX}join_labelled is false, as in an export, so these do not count: "
                f"{', '.join(variables.shut_out)}. Put their entries in the exported file, or remove that file."
            )


def unparsed_sources(inventory: Inventory, level: Level = Level.DOUBT) -> list[Message]:
    effect = "so tenants, groups or variables may be missing. Correct it, or move it out of the inventory."
    sources = map(quoted, inventory.unparsed_sources)
    return [Message(level, f"Ansible could not parse the inventory source {source}, {effect}") for source in sources]


def files_that_may_set_ours(paths: Iterable[Path], inventory: Inventory) -> Iterator[str]:
    """Their names, in quotes. One that cannot be decrypted may well set our variables."""
    for path in paths:
        content = inventory.content_of(path)
        if content is None or _SETS_ONE_OF_OURS.search(content.replace(b"\0", b"")):  # UTF-16 has many zeros.
            yield quoted(command_line.short_path(path))


def set_in_two_files(inventory: Inventory) -> Iterator[str]:
    """Of the files in one host's or group's folder, the last to set a variable wins."""
    for files in inventory.variable_folders():
        earlier: dict[str, tuple[str, object]] = {}
        for file, content in files.items():
            for name in (str(name) for name in content if unlabelled(str(name)) in ROLE_SPECS.keys() - ADDED_UP):
                if name in earlier and not means_the_same(earlier[name][1], content[name]):
                    way_out = "Give each a label of its own." if unlabelled(name) in LISTS else "Remove one."
                    yield f"{name} in {quoted(file)} replaces the one in {quoted(earlier[name][0])}. {way_out}"
                earlier[name] = file, content[name]


def keys_set_twice(inventory: Inventory, path: Path) -> list[Message]:
    """YAML keeps only the last value of a key. A forgotten dash also folds two items into one that way."""
    errors, seen = [], set()

    def visit(node: yaml.Node, is_ours: bool) -> None:
        if id(node) in seen or isinstance(node, yaml.ScalarNode):
            return
        seen.add(id(node))
        lines: dict[str, int] = {}
        for key, value in node.value if isinstance(node, yaml.MappingNode) else ((None, item) for item in node.value):
            name = str(key.value) if key else ""
            is_within = is_ours or unlabelled(name) in SPECS
            if key and is_within and name in lines and name != "<<":
                way_out = _NEW_ITEM if is_ours else "Join the two, or give one a label."
                place = Place(name, f"{command_line.short_path(path)}:{key.start_mark.line + 1}")
                text = f"{quoted(name)} is set again, which drops line {lines[name]}. {way_out}"
                errors.append(Message.error(text, place))
            lines[name] = key.start_mark.line + 1 if key else 0
            visit(value, is_within)

    with suppress(yaml.YAMLError, RecursionError):  # It may be INI. Ansible reports a file that is broken.
        if root := yaml.compose(inventory.content_of(path) or b"", SafeLoader):
            visit(root, False)
    return errors


def named_hosts(variables: Variables) -> Iterator[tuple[Place, str]]:
    """Each exception's place with each name in its `hosts`. A mistake in them is the baseline's to report."""
    for variable in variables.names_of(EXCEPTIONS):
        with suppress(CdsError):
            yield from ((place, name) for place, _item, hosts in variables.exceptions(variable) for name in hosts or ())


def replaced_lists(variables: Variables, names: Iterable[str]) -> Iterator[Message]:
    """Ansible does not join the lists of two places."""
    for name, winner in ((name, winner) for name in names if (winner := variables.winner(name))):
        for loser in (it for it in variables.definitions(name) if it.value is not winner.value):
            kept = set(map(meaning, as_list(winner.value)))
            gone = [it for it in as_list(loser.value) if meaning(it) not in kept]
            folders = {os.path.dirname(it.place.location or "") for it in (loser, winner)}
            if gone and (loser.set_in != winner.set_in or len(folders) > 1):  # `set_in_two_files` has the others.
                yield Message.doubt(
                    f"{name} of {winner.set_in.name} replaces that of {loser.set_in.name}, which drops "
                    f"{counted(len(gone), 'item')}. To add to the list, give it a label of its own, as in "
                    f"{unlabelled(name)}{LABEL_MARK}local.",
                    loser.place,
                    winner.place,
                )


def _groups_in_hosts(variables: Variables, inventory: Inventory) -> Iterator[Message]:
    groups, way_out = inventory.groups_of(variables.host_name), "List hosts, or set it in that group's variables."
    for place, name in named_hosts(variables):
        if name in groups and not inventory.is_host(name):
            text = f"{place}.hosts: {quoted(name)} is a group, so the exception does not count. {way_out}"
            yield Message.doubt(text, place)


def _empty(variables: Variables, used: Collection[str]) -> Iterator[Message]:
    """A variable that is left blank seldom means []."""
    replaceable = [name for name in (*LISTS, f"{PREFIX}preset") if name in used and name not in ADDED_UP]
    labelled = (str(name) for name, value in variables.host.given.items() if is_blank(value) and name not in SPECS)
    yield from replaced_lists(variables, [name for name in labelled if unlabelled(name) in replaceable])
    for name in replaceable:
        with suppress(CdsError):  # The baseline reports a value that cannot be worked out.
            may_be_empty = variables.host.is_set(name) and not isinstance(variables.host.given[name], list)
            if may_be_empty and variables.get(name) in (None, ""):
                yield Message.doubt(
                    f"{name} is empty, which drops whatever a group has set it to. "
                    f"If that is meant, write {'[]' if name in LISTS else 'none'}.",
                    variables.place(name),
                )
