# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Writing the files that the playbooks produce: spreadsheets, web pages, and variables as YAML."""

from __future__ import annotations

import base64
import csv
import hashlib
import json
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import yaml
from ansible.module_utils.common.yaml import SafeLoader
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...module_utils._base.messages import CdsError
from ...module_utils._base.text import counted, fold, printable, quoted
from ...module_utils._base.times import in_words
from ...module_utils._model.rights import to_prose

_MOST_ON_ONE_LINE = 120  # With its key and indentation, that stays within ansible-lint's 160.


def user_path(typed: object) -> Path:
    return Path(os.path.abspath(os.path.expanduser(str(typed))))


def replace_file(path: Path, text: str | bytes | Iterable[str], variable: str, *, private: bool = False) -> None:
    """Readers see the old file or the new one, never a part. `variable` is the way out of a failure.

    A long text may come in pieces. A `private` file is its owner's alone from the first byte.
    """
    draft = path.with_name(f".cds-access-{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.unlink(missing_ok=True)  # One that a killed run left would keep its mode.
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if private else 0o666)
        with open(descriptor, "wb") as file:
            for piece in [text] if isinstance(text, (str, bytes)) else text:
                file.write(piece if isinstance(piece, bytes) else piece.encode(errors="backslashreplace"))
        draft.replace(path)
    except (OSError, ValueError) as error:
        with suppress(OSError, ValueError):
            draft.unlink()
        cause = getattr(error, "strerror", error)
        raise CdsError(f"{quoted(path)} cannot be written: {cause}. Set {variable} to a writable folder.") from None


# Where one of these is the separator, a spreadsheet splits a line there in spite of our quotes. Tabs are spelled out.
_AFTER_SEPARATOR = re.compile(r"(?<=[;|])")


def csv_lines(columns: Sequence[str], rows: Iterable[Mapping[str, str]]) -> Iterator[str]:
    """For a table too long to hold at once. A column that a row lacks is left empty."""
    returns_each_line = SimpleNamespace(write=str)  # As its file does, so does `writerow`.
    writer = csv.DictWriter(returns_each_line, columns, quoting=csv.QUOTE_ALL)
    yield "\ufeff" + writer.writeheader()  # Without this mark Excel misreads accents.
    for row in rows:
        yield writer.writerow({column: _cell(value) for column, value in row.items()})


@lru_cache(maxsize=1024)  # Most cells repeat the one above.
def _cell(value: str) -> str:
    if ";" in value or "|" in value:
        return "".join(map(_as_text, _AFTER_SEPARATOR.split(value)))
    return _as_text(value)


def _as_text(value: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, quoted or not."""
    return ("'" if fold(value).lstrip('" ').startswith(("=", "+", "-", "@")) else "") + printable(value)


def render(template: Path, values: Mapping[str, Any]) -> str:
    """A report as a web page. Each playbook's template extends page.html.j2."""
    # Plain Jinja, not Ansible's: it escapes every value and never runs one as a template.
    environment = Environment(
        loader=FileSystemLoader([template.parent, Path(__file__).parent]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(str(value)),
    )
    environment.globals.update(counted=counted, in_words=in_words, rights_in_prose=to_prose)
    return environment.get_template(template.name).render(values)


def with_script(path: Path, data: object) -> dict[str, str]:
    """A template's values for the one script that its page may run, and for that script's data."""
    script = "".join(it.read_text("utf-8") for it in (Path(__file__).with_name("page.js"), path))
    return {
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # Nothing but a < can end the element that holds it.
        "data": json.dumps(data, separators=(",", ":")).replace("<", r"\u003c"),
    }


def to_yaml(value: object, *, is_compact: bool = False) -> str:
    """As a person would keep it, and every name stays text.

    An entry takes one line. With `is_compact`, so does a short list of names or of one entry.
    """
    dumper = _CompactDumper if is_compact else _Dumper
    return yaml.dump(value, Dumper=dumper, sort_keys=False, allow_unicode=True, width=sys.maxsize)


def from_yaml(text: str) -> Any:
    return yaml.load(text, _Loader)


class _Dumper(yaml.SafeDumper):
    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, indentless=False)  # as yamllint wants lists

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_data(self, data: Any) -> yaml.Node:
        if isinstance(data, str):
            is_template = "{" in data or data.startswith("#jinja2")
            style = '"' if is_template or not data.isprintable() else None
            return self.represent_scalar("!unsafe" if is_template else "tag:yaml.org,2002:str", data, style)
        node = super().represent_data(data)
        if isinstance(node, yaml.CollectionNode):
            node.flow_style = self.takes_one_line(data)
        return node

    def takes_one_line(self, data: Any) -> bool:
        return "rights" in data if isinstance(data, dict) else not data


class _CompactDumper(_Dumper):
    def takes_one_line(self, data: Any) -> bool:
        if isinstance(data, dict):
            is_simple = bool(data.keys() & {"rights", "state", "role"})
        else:
            is_simple = all(isinstance(it, (str, int)) or (len(data) == 1 and self.takes_one_line(it)) for it in data)
        return is_simple and len(str(data)) <= _MOST_ON_ONE_LINE

    def choose_scalar_style(self) -> str:
        return str(super().choose_scalar_style()).replace("'", '"')


class _Loader(SafeLoader):
    pass


_Loader.add_constructor("!unsafe", lambda _loader, node: node.value)
