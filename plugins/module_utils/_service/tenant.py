"""One task's view of a tenant. It asks the service side by side, and only for what is needed."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property
from typing import TypeVar

from .._base.errors import CdsError, ServiceError, SignInError
from .._base.limits import MAX_PARALLEL_REQUESTS
from .._base.secrets import Secrets
from .._base.text import Name
from .._model.acl import Acl
from .._model.catalogue import Catalogue
from .._model.namespaces import ACTIVE, NOT_ACTIVE, Namespace
from .._model.roles import MEMBER, Caller, Kind, Roles
from . import replies
from .api import Api
from .session import Session
from .settings import Client, Settings
from .transport import Reply

_Answer = TypeVar("_Answer")

_NOT_IN_SERVICE = (404, 409, 410, 423)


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

    def catalogue(self, typed: Iterable[Name]) -> Catalogue:
        """`typed` stands in for the list if the service withholds it."""
        try:
            listed, refusal = _unless_refused(self.api.namespaces)
        except ServiceError as error:
            if error.status == 400 and not isinstance(error, SignInError):  # An id that is no GUID, say.
                error.args = (f"{error} {self.settings.tenant_advice}",)
            raise
        if refusal:
            return Catalogue.unlisted(typed, f"{self.settings.tenant_advice} {refusal}")
        return Catalogue(item._replace(is_name_secret=self._is_secret(item.given_name)) for item in listed)

    def as_inactive(self, namespace: Namespace, error: CdsError) -> Namespace | None:
        """For a namespace that was listed with no State and then failed: has the service said that it is not Active?"""
        if not isinstance(error, ServiceError) or isinstance(error, SignInError) or error.passing:
            return None
        with suppress(CdsError):
            if state := self.api.namespace(namespace.id).state:
                return None if state == ACTIVE else namespace._replace(state=state)
        return namespace._replace(state=NOT_ACTIVE) if error.status in _NOT_IN_SERVICE else None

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

    def read_acls(
        self, namespaces: Iterable[Namespace], *, may_be_empty: bool = False
    ) -> dict[Namespace, Acl | CdsError]:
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
        roles = (role._replace(is_name_secret=self._is_secret(role.name)) for role in listed)
        return Roles(self.settings.tenant_id, roles, refusal)

    def _is_secret(self, name: str) -> bool:
        return self.secrets.hide(name) != name


def _unless_refused(listing: Callable[[], list[_Answer]]) -> tuple[list[_Answer], str | None]:
    """A listing is a convenience: a caller who may not have it can still work with ids."""
    try:
        return listing(), None
    except ServiceError as error:
        if not error.is_withheld:
            raise
        return [], str(error)
