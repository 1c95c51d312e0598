# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Names in a Markdown page."""

from __future__ import annotations

import re

from ...module_utils._base.text import printable

_LONGEST_TEXT = 600


def as_code(text: str) -> str:
    """As code, a name can be no markup, link or mention."""
    shown = printable(text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…")
    if not re.search(r"[`<>|@\\]|\]\(|^ | $|^$", shown):
        return f"`{shown}`"
    return "<code>" + re.sub(r"[^\w ,()]|_", lambda found: f"&#{ord(found[0])};", shown) + "</code>"
