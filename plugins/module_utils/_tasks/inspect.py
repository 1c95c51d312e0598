"""The two modules that only read."""

from __future__ import annotations

from .._base.errors import CdsError
from .._base.text import quoted
from .._model import rights as _rights
from .._model.namespaces import Namespace
from .._model.rights import Rights
from .render import Renderer
from .task import Result, Task


def acl_info(task: Task, *, to_store: bool = False) -> Result:
    tenant = task.tenant
    selection, acls = task.read(task.select_namespaces(), tenant.read_acls)
    renderer = Renderer(tenant.roles, to_store=to_store)
    answers: dict[Namespace, Result | CdsError] = {
        namespace: acl
        if isinstance(acl, CdsError)
        else {"entries": renderer.entries(acl.grants), "acl": tenant.secrets.hide_in(acl.document)}
        for namespace, acl in acls.items()
    }
    return task.result(selection, answers)


def rights_info(task: Task) -> Result:
    def read(namespace: Namespace) -> Rights:
        rights = 0
        for word in task.tenant.api.caller_rights(namespace):
            if (bits := _rights.from_service(word)) is None:
                task.warn(f"The service lists {quoted(word)}, which is not a known right and is left out.")
            rights |= bits or 0
        return rights

    selection, held = task.read(task.select_namespaces(), lambda chosen: task.tenant.for_each(chosen, read))
    answers: dict[Namespace, Result | CdsError] = {}
    everywhere = _rights.EVERY_BIT if selection.chosen else 0
    for namespace, rights in held.items():
        if isinstance(rights, CdsError):
            answers[namespace], everywhere = rights, 0
        else:
            answers[namespace] = {"rights": _rights.spell(rights)}
            everywhere &= rights
    return {**task.result(selection, answers), "rights": _rights.spell(everywhere)}
