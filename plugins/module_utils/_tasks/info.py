# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The tasks that only read ACLs or the caller's rights."""

from __future__ import annotations

from collections.abc import Mapping

from .._base import times
from .._base.errors import CdsError
from .._base.text import quoted
from .._model import rights as _rights
from .._model.acl import Acl
from .._model.namespaces import Namespace
from .._model.rights import Rights
from .._planning import concerns
from .._planning.plan import make_plan
from .._planning.wanted import Wanted
from .render import Renderer
from .task import Result, Task


def acl_info(task: Task) -> Result:
    scope, acls = task.read(task.select_namespaces(), task.tenant.read_acls)
    return task.result(scope, describe_acls(task, acls, Renderer(task.tenant.roles)))


def snapshot(task: Task) -> tuple[Result, bool]:
    """The ACLs as entries to store, and whether a strict run would have doubts about them as its baseline."""
    scope, acls = task.read(task.select_namespaces(), task.tenant.read_acls)
    roles = task.tenant.roles
    is_doubtful = any(
        any(roles.is_deleted(key.trustee) for key in acl.grants)
        or any(concerns.doubts(make_plan(Wanted.exactly(acl.grants, "the export"), acl, times.now()), roles))
        for acl in acls.values()
        if not isinstance(acl, CdsError)
    )
    return task.result(scope, describe_acls(task, acls, Renderer(roles, to_store=True))), is_doubtful


def describe_acls(
    task: Task, acls: Mapping[Namespace, Acl | CdsError], renderer: Renderer
) -> dict[Namespace, Result | CdsError]:
    return {
        namespace: acl
        if isinstance(acl, CdsError)
        else {"entries": renderer.entries(acl.grants), "acl": task.tenant.secrets.hide_in(acl.document)}
        for namespace, acl in acls.items()
    }


def rights_info(task: Task) -> Result:
    def read(namespace: Namespace) -> Rights:
        rights = 0
        for word in task.tenant.api.caller_rights(namespace):
            if (bits := _rights.from_service(word)) is None:
                task.warn(f"The service lists {quoted(word)}, which is not a known right and is left out.")
            rights |= bits or 0
        return rights

    scope, held = task.read(task.select_namespaces(), lambda chosen: task.tenant.for_each(chosen, read))
    answers: dict[Namespace, Result | CdsError] = {}
    everywhere = _rights.EVERY_BIT if scope.chosen else 0
    for namespace, rights in held.items():
        if isinstance(rights, CdsError):
            answers[namespace], everywhere = rights, 0
        else:
            answers[namespace] = {"rights": _rights.to_words(rights)}
            everywhere &= rights
    return {**task.result(scope, answers), "rights": _rights.to_words(everywhere)}
