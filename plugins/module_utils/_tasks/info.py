# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The tasks that only read ACLs or the caller's rights."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import reduce
from operator import and_

from .._base.errors import CdsError, readable
from .._base.text import quoted
from .._model import rights as _rights
from .._model.acl import Acl
from .._model.namespaces import Namespace
from .._model.rights import Rights
from .host_run import HostRun, NamespaceRun
from .render import Renderer
from .task import Task


def acl_info(task: Task) -> HostRun[None]:
    scope, acls = task.read_acls(task.select_namespaces())
    return task.finish(scope, describe_acls(task, acls, Renderer(task.tenant.roles)), acls)


def describe_acls(task: Task, acls: Mapping[Namespace, Acl | CdsError], renderer: Renderer) -> Iterator[NamespaceRun]:
    for namespace, acl in readable(acls).items():
        document = task.wording.secrets.hide_in(acl.document)
        yield NamespaceRun(namespace, {"entries": renderer.entries(acl.grants), "acl": document})


def rights_info(task: Task) -> HostRun[None]:
    def read(namespace: Namespace) -> Rights:
        rights = 0
        for word in task.tenant.api.caller_rights(namespace):
            if (bits := _rights.from_service(word)) is None:
                task.warn(f"The service lists {quoted(word)}, which is not a known right and is left out.")
            rights |= bits or 0
        return rights

    scope, answers = task.read(task.select_namespaces(), lambda chosen: task.tenant.for_each(chosen, read))
    held = readable(answers)
    run = task.finish(scope, (NamespaceRun(ns, {"rights": _rights.to_words(it)}) for ns, it in held.items()), answers)
    everywhere = reduce(and_, held.values()) if held and len(held) == len(answers) else 0
    run.returned["rights"] = _rights.to_words(everywhere)
    return run
