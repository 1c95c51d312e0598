"""Replacing one ACL without losing anyone's grant, and knowing afterwards what happened."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

from .._base.errors import CdsError, ServiceError, SignInError
from .._model.acl import Acl, Change, Grants, Slot, compare, overlay
from .._model.namespaces import Namespace
from .._model.rights import Rights
from .._planning.plan import Plan, make_plan
from .._service.api import CONFLICTS
from .._service.tenant import Tenant
from .._service.transport import Reply
from . import lock

# Seconds between reads while a write, ours or a colleague's, may not be visible yet.
_LAG_PAUSES = (0.1, 0.2, 0.4, 0.8, 1.5, 2.0)


@dataclass(frozen=True)
class Outcome:
    """What a task did to one namespace. `after` is `wanted` unless something failed."""

    before: Grants
    after: Grants
    wanted: Grants
    error: CdsError | None = None
    backup_file: str | None = None
    is_unconfirmed: bool = False


class Writer:
    """Before each PUT, `guard` may refuse the plan, and `keep` puts on disk what is needed to take it back.

    `keep` returns the backup's path, if there is one.
    """

    def __init__(
        self,
        tenant: Tenant,
        namespace: Namespace,
        plan: Plan,
        guard: Callable[[Plan], None],
        keep: Callable[[Plan], str | None],
        lock_dir: str | None,
    ) -> None:
        self._tenant = tenant
        self._namespace = namespace
        self._guard = guard
        self._keep = keep
        self._lock_dir = lock_dir
        self._plan = plan
        self._held = plan.before
        self._sent: list[Plan] = []  # every PUT that may have landed
        self._is_unconfirmed = False
        self._undo: dict[Slot, Rights] = {}  # Only our own changes, so that an undo spares a colleague's.
        self._backup_file: str | None = None

    def write(self) -> Outcome:
        error = None
        try:
            with lock.turn(self._tenant.settings.tenant_id, self._namespace.id, self._tenant.session.pause):
                self._write_until_held()
        except CdsError as caught:
            error = caught
        if self._is_unconfirmed:
            self._record(self._plan.changes, self._plan.after)
        wanted = self._plan.after if error else self._held
        return Outcome(
            overlay(self._held, self._undo), self._held, wanted, error, self._backup_file, self._is_unconfirmed
        )

    def _write_until_held(self) -> None:
        attempts = self._tenant.session.attempts()
        # The first plan was made before our turn came, so it may be stale already.
        self._replan(may_lag=False)
        while self._plan.changes:
            plan = self._plan
            self._guard(plan)
            backup_file = self._keep(plan)
            if not self._undo:  # Otherwise an earlier file holds the ACL from before this task.
                self._backup_file = backup_file
            document = plan.current.document_with(plan.changes)
            try:
                reply = self._tenant.api.put_acl(self._namespace, document, plan.current.etag)
            except ServiceError as error:
                if _may_have_landed(error):
                    self._sent.append(plan)
                    self._is_unconfirmed = True
                if attempts.try_again(error):
                    self._replan(may_lag=self._is_unconfirmed or error.status in CONFLICTS)
                    continue
                if self._sent:
                    self._replan(may_lag=True)
                if self._plan.changes:
                    raise
            else:
                self._confirm(plan, reply)
                return

    def _replan(self, *, may_lag: bool) -> None:
        stale = self._plan.before
        current = self._read_until(lambda acl: not may_lag or acl.grants != stale)
        self._record(_visible((change for plan in self._sent for change in plan.changes), current), current.grants)
        self._plan = make_plan(self._plan.wanted, current)
        self._is_unconfirmed = False

    def _confirm(self, plan: Plan, reply: Reply) -> None:
        """Read the write back while it is still our turn, so the next task cannot plan on a lagging read."""
        echoed = False
        with suppress(CdsError):
            echoed = self._tenant.acl_in(reply).grants == plan.after

        def holds(acl: Acl) -> bool:
            # After a faithful reply, a difference that the task does not mind is a colleague's later write.
            return acl.grants == plan.after or (echoed and not make_plan(plan.wanted, acl).changes)

        try:
            current = self._read_until(holds)
        except CdsError:
            # After handing over on purpose, the caller may no longer read. The reply is then the evidence.
            if not echoed:
                self._is_unconfirmed = True
                raise
            self._record(plan.changes, plan.after)
            return
        self._record(
            _visible(plan.changes, current) if echoed else compare(plan.before, current.grants), current.grants
        )
        if not holds(current):
            raise CdsError(
                "The service accepted the write but does not hold what was planned. "
                "Compare entries with previous in the result, then run the task again."
            )

    def _read_until(self, is_settled: Callable[[Acl], bool]) -> Acl:
        acl = self._tenant.read_acl(self._namespace)
        for seconds in _LAG_PAUSES:
            if is_settled(acl):
                break
            self._tenant.session.pause(seconds)
            acl = self._tenant.read_acl(self._namespace)
        return acl

    def _record(self, ours: Iterable[Change], held: Grants) -> None:
        for change in ours:
            self._undo.setdefault(change.slot, change.before)
        self._held = held


def _visible(changes: Iterable[Change], acl: Acl) -> list[Change]:
    return [change for change in changes if acl.grants.get(change.slot, 0) == change.after]


def _may_have_landed(error: ServiceError) -> bool:
    return not isinstance(error, SignInError) and (error.status in (None, 408) or (error.status or 0) >= 500)
