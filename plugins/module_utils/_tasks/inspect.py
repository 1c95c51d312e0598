"""The two modules that only read."""

from __future__ import annotations

from .._base.errors import CdsError
from .._base.text import quoted
from .._model import rights as _rights
from .._model.namespaces import Namespace
from .._model.rights import Rights
from .render import Renderer
from .task import Result, Task


def acl_info(task: Task) -> Result:
    tenant = task.tenant
    selection = task.select_namespaces()
    acls = tenant.read_acls(selection.chosen)
    renderer = Renderer(tenant.roles)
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
                task.warnings.append(f"The service lists {quoted(word)}, which is not a known right and is left out.")
            rights |= bits or 0
        return rights

    selection = task.select_namespaces()
    answers: dict[Namespace, Result | CdsError] = {}
    everywhere = _rights.EVERY_BIT if selection.chosen else 0
    for namespace, rights in task.tenant.for_each(selection.chosen, read).items():
        if isinstance(rights, CdsError):
            answers[namespace], everywhere = rights, 0
        else:
            answers[namespace] = {"rights": _rights.spell(rights)}
            everywhere &= rights
    return {**task.result(selection, answers), "rights": _rights.spell(everywhere)}
