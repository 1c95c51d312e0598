# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The files that adopt writes, with adopt.md for the reviewer, and their way into the inventory."""

from __future__ import annotations

import shlex
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import count
from os.path import isdir, isfile, lexists
from pathlib import Path

from ....module_utils._base import times
from ....module_utils._base.documents import read_text
from ....module_utils._base.messages import CdsError
from ....module_utils._base.text import counted, fold, grouped, printable, quoted, truncated_list
from ....module_utils._model.acl import Access
from ....module_utils._model.rights import Rights, to_prose
from ....module_utils._planning.baseline import Precedence
from ..._ansible.command_line import short_path
from ..._ansible.context import GROUP
from ..._baseline.variables import LABEL_MARK, PREFIX, option_of, unlabelled
from ..._output.exceptions import Typed
from ..._output.files import replace_file, to_yaml
from ..._output.markdown import as_code
from .adoption import EXCLUSIONS, Adoption, Difference
from .hosts import HostAcls, NamedKey, pattern_of

PAGE = "adopt.md"
_SUFFIXES = (".yml", ".yaml", ".json")
_COMMENTS = {
    "overrides": "# What most tenants add in some of their namespaces.\n",
    "optional_roles": "# Only these hosts may lack these roles.\n",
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


_TABLE = "| No. | Tenants | Namespaces | Trustee | Holds | The baseline | Other namespaces so named |\n" + "| --- " * 7


def to_markdown(adoption: Adoption, doubts: Mapping[str, Sequence[str]], warnings: Iterable[str]) -> str:
    rows: dict[bool, list[str]] = {True: [], False: []}
    deleted, replaced, others = [], [], _Others(adoption.hosts)
    for number, exception in enumerate(adoption.exceptions):
        place = (str(number), _names(exception.hosts), _names(exception.selectors))
        for entry, same in exception.entries.items():
            roles, trustee, access = same[0].host.roles, same[0].key.trustee, entry.key.access
            who, until = as_code(roles.label(trustee)), entry.expires and f" until {times.in_words(entry.expires)}"
            wanted = " or ".join(_words(rights, access) for rights in sorted({it.wanted for it in same}))
            held = ", ".join(f"{_words(it, access)} in {n:,}" for it, n in others.hold(entry.key, same).most_common())
            held = held or "no other was read"
            cells = (*place, who, f"**{_words(entry.rights, access)}**{until}", wanted, held)
            row = "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"  # In a code span too.
            rows[any(it.gives_control for it in same)].append(row)
            for earlier in dict.fromkeys(place for it in same for place in it.replaces):
                where = as_code(f"{earlier} ({earlier.location})" if earlier.location else earlier.path)
                caution = "That one counts again if you remove this one."
                replaced.append(f"- No. {number} replaces {where} for {who}. {caution}")
            if entry.rights and roles.is_deleted(trustee):
                deleted.append(f"- No. {number} keeps the entry of {who} in {_names(exception.hosts)}.")
    by_doubt = grouped((doubt, host) for host, its in doubts.items() for doubt in its)
    sections = {
        "Before you move the files": [f"- {as_code(warning)}" for warning in warnings],
        "Doubts, which fail a strict audit": [f"- {_names(hosts)}: {as_code(it)}" for it, hosts in by_doubt.items()],
        "Exceptions that give write, delete or manage": rows[True] and [f"{_TABLE}|", *rows[True]],
        "Other exceptions": rows[False] and [f"{_TABLE}|", *rows[False]],
        "Earlier exceptions that these replace": replaced,
        "Deleted roles to clear away": deleted,
        "Due, and not accepted": [f"- {line}" for line in due_lines(adoption, as_code)],
        "Not checked": [f"- {as_code(it.host)}: {as_code(it.why)}" for it in adoption.exclusions],
    }
    head = (
        f"# Adoption: software management access\n\n**{counted(len(adoption.exceptions), 'new exception')}** from "
        f"{'the new' if adoption.baseline else 'the'} baseline of {counted(len(adoption.hosts), 'tenant')}, "
        f"as read on {adoption.made_at.date()}."
    )
    if adoption.exceptions:
        head += (
            f"\nThey are numbered from 0, as in {as_code(adoption.exceptions_variable)}. "
            "To bring a tenant into line, remove its exception and run `cds.access.plan`."
        )
    return "\n\n".join([head, *(f"## {title}\n\n" + "\n".join(it) for title, it in sections.items() if it)]) + "\n"


def due_lines(adoption: Adoption, mark: Callable[[str], str] = str) -> Iterator[str]:
    for it in adoption.due:
        who, place = mark(it.host.roles.label(it.key.trustee)), f"{mark(it.namespace.label)} of {mark(it.host.name)}"
        if not (layer := it.stays_for):
            verb = ("still has", "is still denied")[it.key.access]
            yield f"{who} {verb} {to_prose(it.due)} in {place}, although its loan has ended"
        elif layer.precedence is Precedence.BLOCK:
            yield f"{who} is not denied {to_prose(it.due)} in {place}, although it is blocked"
        else:
            exception = mark(str(Typed.of(layer)))
            yield f"{who} differs in {to_prose(it.due)} in {place}. To accept that, edit {exception}"


class _Others:
    """Counts what namespaces hold. One whose name no other shares is compared with those that begin alike."""

    def __init__(self, hosts: Sequence[HostAcls]) -> None:
        self._uses = Counter(fold(namespace.name) for host in hosts for namespace in host.acls)
        self._totals = Counter(self._group(namespace.name) for host in hosts for namespace in host.acls)
        self._held: dict[tuple[str, int, str], Counter[Rights]] = defaultdict(Counter)
        for host in hosts:
            for namespace, acl in host.acls.items():
                group = self._group(namespace.name)
                for key, rights in acl.grants.items():
                    self._held[group, key.access, fold(host.named_keys[key].name)][rights] += 1

    def hold(self, key: NamedKey, own: Sequence[Difference]) -> Counter[Rights]:
        found: Counter[Rights] = Counter()
        for group in sorted({self._group(it.namespace.name) for it in own}):
            held = self._held[group, key.access, fold(key.name)]
            found.update({**held, 0: self._totals[group] - held.total()})
        return found - Counter(it.kept | it.due for it in own)

    def _group(self, name: str) -> str:
        return fold(name if self._uses[fold(name)] > 1 else pattern_of(name))


def _words(rights: Rights, access: Access) -> str:
    return ("", "deny ")[access] + to_prose(rights) if rights else ("nothing", "no deny")[access]


def _names(names: Iterable[str]) -> str:
    return truncated_list(list(map(as_code, names)), "the YAML file")
