# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""A report as a web page. Each template here extends page.html.j2."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...module_utils._base.text import counted, printable
from ...module_utils._base.times import in_words
from ...module_utils._model import rights as _rights


def render(template_name: str, values: Mapping[str, Any]) -> str:
    # Plain Jinja, not Ansible's: it escapes every value and never runs one as a template.
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(str(value)),
    )
    environment.globals.update(counted=counted, in_words=in_words, rights_in_prose=_rights_in_prose)
    return environment.get_template(template_name).render(values)


def _rights_in_prose(words: list[str | int]) -> str:
    return _rights.to_prose(_rights.parse(words, "rights", "")[0])
