# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""How the role and the module name a whole deny that they lift. They have no summary, so they warn."""

from __future__ import annotations

from collections.abc import Iterable

from .._base.grouping import grouped
from .._base.text import printable, quoted
from .._model.stored_change import StoredChange

# Under this key of its result, a module hands the lifted denies to its action, which can read the journal.
RESULT_KEY = "_lifted_denies"
NOT_LOOKED_UP = "The task did not look up who made it, so it may be a block from another folder or machine."


def lifted_deny_warnings(lifted: Iterable[tuple[StoredChange, str]], *, is_preview: bool) -> list[str]:
    """Each change comes with a sentence on who made its deny."""
    verb = "would be lifted" if is_preview else "was lifted"
    namespaces = grouped(((change.trustee_name, origin), quoted(change.namespace_name)) for change, origin in lifted)
    return [
        f"The deny of all rights on {quoted(role)} {verb} in {', '.join(names)}. {printable(origin)}"
        for (role, origin), names in namespaces.items()
    ]
