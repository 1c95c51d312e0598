# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Where a host holds something else than its baseline wants, and how much of that an exception may keep."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from ...module_utils._model.acl import Access, EntryKey, compare
from ...module_utils._model.loans import Loan, last_ends, lent_rights
from ...module_utils._model.namespaces import Namespace
from ...module_utils._model.rights import DELETE, MANAGE, WRITE, Rights
from ...module_utils._planning.concerns import Concerns
from .host_acls import HostAcls


class Difference(NamedTuple):
    host: HostAcls
    namespace: Namespace
    key: EntryKey
    wanted: Rights
    kept: Rights
    loans: tuple[Loan, ...]  # the part of `kept` that is only lent
    due: Rights  # held on a loan that has ended, and so not kept

    @property
    def gives_control(self) -> bool:
        """Keeping it allows write, delete or manage, or lifts a deny of one."""
        gained = self.kept & ~self.wanted if self.key.access is Access.ALLOW else self.wanted & ~self.kept
        return bool(gained & (WRITE | DELETE | MANAGE))


def differences(host: HostAcls, now: datetime, *, is_exact: bool) -> Iterator[Difference]:
    """What the audit calls drift. With `is_exact`, also the further rights that `all` leaves in place."""
    for namespace, plan in host.plans(now, Concerns()).items():
        entries = plan.wanted.entries
        wanted = {key: entry.gives(now) for key, entry in entries.items()} if is_exact else plan.after
        for change in compare(plan.before, wanted):
            entry = entries.get(change.key)
            loans = [loan for it in (entry, *entry.replaces) for loan in it.loans] if entry else []
            due = change.removed & lent_rights(loan for loan in loans if not loan.is_running(now))
            kept = change.before & ~due
            lent = last_ends((loan for loan in loans if loan.is_running(now)), kept & ~entry.grant) if entry else ()
            yield Difference(host, namespace, change.key, change.after, kept, lent, due)
