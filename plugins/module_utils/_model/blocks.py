# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The rules of a block that every writer shares: what its deny covers, and which role it follows."""

from __future__ import annotations

from .acl import Access, Grants
from .rights import ALL, Rights, union


def further_rights(grants: Grants) -> Rights:
    """What a block denies beyond the four rights of `all`: any that these grants allow anyone, such as share.

    Whom they are allowed to makes no difference, since a holder of the blocked role may hold any other.
    """
    return union(rights for key, rights in grants.items() if key.access is Access.ALLOW) & ~ALL
