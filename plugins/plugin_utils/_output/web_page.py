# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A report as a web page that stands alone."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...module_utils._base.text import counted, printable
from ...module_utils._base.times import in_words
from ...module_utils._model.rights import to_prose

_SEARCH_RULE = "Finds what has every word, even in part or without accents, but keeps CHG-104 or Shift A together."


def render(template: Path, values: Mapping[str, Any]) -> str:
    """A report as a web page. Each playbook's template extends page.html.j2."""
    # Plain Jinja, not Ansible's: it escapes every value and never runs one as a template.
    environment = Environment(
        loader=FileSystemLoader([template.parent, Path(__file__).parent]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_printable_unless_markup,
    )
    environment.globals.update(counted=counted, in_words=in_words, rights_in_prose=to_prose)
    return environment.get_template(template.name).render(values)


def with_script(path: Path, data: object) -> dict[str, str]:
    """A template's values for the one script that its page may run, and for that script's data."""
    parts = [Path(__file__).with_name("page.js"), Path(__file__).with_name("search.js"), path]
    script = "".join(part.read_text("utf-8") for part in parts)
    return {
        "search_rule": _SEARCH_RULE,
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # Nothing but a < can end the element that holds it.
        "data": json.dumps(data, separators=(",", ":")).replace("<", r"\u003c"),
    }


def _printable_unless_markup(value: object) -> object:
    if hasattr(value, "__html__"):
        return value
    return printable(str(value))
