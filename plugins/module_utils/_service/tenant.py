"""One task's view of a tenant. It asks the service side by side, and only for what is needed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from typing import TypeVar

from .._base.errors import CdsError, ServiceError
from .._base.limits import MAX_PARALLEL_REQUESTS
from .._base.secrets import Secrets
from .._base.text import Name
from .._model import namespaces as _namespaces
from .._model.acl import Acl
from .._model.namespaces import Catalogue, Namespace, Selection
from .._model.roles import MEMBER, Caller, Kind, Role, Roles
from . import replies
from .api import Api
from .session import Session
from .settings import Client, Settings
from .transport import Reply

_Answer = TypeVar("_Answer")


class Tenant:
    def __init__(self, settings: Settings, secrets: Secrets) -> None:
        self.settings = settings
        self.secrets = secrets
        self.session = Session(settings, secrets)
        self.api = Api(self.session, settings)
        self._pool = ThreadPoolExecutor(MAX_PARALLEL_REQUESTS)
        self._roles: Future[Roles] | None = None

    def close(self) -> None:
        self.session.close()
        self._pool.shutdown(wait=False, cancel_futures=True)

    @property
    def roles(self) -> Roles:
        return self._roles_listing().result()

    @cached_property
    def caller(self) -> Caller | None:
        """None where its roles cannot be learned."""
        client = self.settings.credentials
        if not isinstance(client, Client):
            return None
        held, _refusal = _unless_refused(lambda: self.api.client_roles(client.id))
        # The caller holds Tenant Member too, so without that role's id its roles are not all known.
        if not held or not (self.roles.built_in(MEMBER) or any(role.built_in_name == MEMBER for role in held)):
            return None
        trustee = self.roles.trustee
        return Caller(trustee(Kind.CLIENT, client.id.lower()), [trustee(Kind.ROLE, role.id) for role in held])

    def select(self, include: Sequence[Name], exclude: Sequence[Name]) -> Selection:
        listed, refusal = _unless_refused(self.api.namespaces)
        catalogue = Catalogue(_namespaces.unlisted(include, refusal) if refusal else listed)
        return _namespaces.select(catalogue, include, exclude)

    def for_each(
        self, namespaces: Iterable[Namespace], work: Callable[[Namespace], _Answer]
    ) -> dict[Namespace, _Answer | CdsError]:
        """Work on several namespaces at once. One's failure is its answer, and stops no other."""

        def answer(namespace: Namespace) -> _Answer | CdsError:
            try:
                return work(namespace)
            except CdsError as error:
                return error

        futures = {namespace: self._pool.submit(answer, namespace) for namespace in namespaces}
        return {namespace: future.result() for namespace, future in futures.items()}

    def read_acls(self, namespaces: Iterable[Namespace]) -> dict[Namespace, Acl | CdsError]:
        # Roles are listed on the open connection while the reads open theirs, so they cost no time.
        self._roles_listing()
        return self.for_each(namespaces, self.read_acl)

    def read_acl(self, namespace: Namespace) -> Acl:
        return self.acl_in(self.api.get_acl(namespace))

    def acl_in(self, reply: Reply) -> Acl:
        return Acl.parse(replies.content(reply), self.roles, f"The reply to {reply.request}", reply.headers.get("ETag"))

    def _roles_listing(self) -> Future[Roles]:
        if self._roles is None:
            self._roles = self._pool.submit(self._list_roles)
        return self._roles

    def _list_roles(self) -> Roles:
        listed, refusal = _unless_refused(self.api.roles)
        return Roles(self.settings.tenant_id, map(self._flag_secret_name, listed), refusal)

    def _flag_secret_name(self, role: Role) -> Role:
        return role._replace(is_name_secret=self.secrets.hide(role.name) != role.name)


def _unless_refused(listing: Callable[[], list[_Answer]]) -> tuple[list[_Answer], str | None]:
    """A listing is a convenience: a caller who may not have it can still work with ids."""
    try:
        return listing(), None
    except ServiceError as error:
        if not error.is_withheld:
            raise
        return [], str(error)
