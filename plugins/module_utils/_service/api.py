# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""One method for each route of one tenant."""

from __future__ import annotations

from typing import Any

from .._base.errors import CdsError, ServiceError
from .._base.limits import MAX_ROLES
from .._model.acl import COLLECTION
from .._model.namespaces import Namespace
from .._model.roles import Role
from . import replies
from .session import Session
from .settings import Settings
from .transport import Reply
from .urls import regional_url, segment

CONFLICTS = (409, 412)

_PAGE_SIZE = 100


class Api:
    def __init__(self, session: Session, settings: Settings) -> None:
        self._session = session
        self._url = settings.url
        self._tenant_path = f"/api/v1/Tenants/{segment(settings.tenant_id)}"
        self._needs_manage = (
            f"{settings.tenant_advice} If it is, give one of the caller's roles Manage Permissions on this collection."
        )

    def namespaces(self) -> list[Namespace]:
        return [Namespace.from_service(item) for item in self._get_list(f"{self._url}{self._tenant_path}/Namespaces")]

    def namespace(self, namespace_id: str) -> Namespace:
        reply = self._session.get(f"{self._url}{self._tenant_path}/Namespaces/{segment(namespace_id)}")
        return Namespace.from_service(replies.content(reply))

    def get(self, route: str) -> Reply:
        """Any other route of the tenant, with its query."""
        return self._session.get(f"{self._url}{self._tenant_path}/{route}")

    def roles(self) -> list[Role]:
        return self._page_roles("Roles")

    def client_roles(self, client_id: str) -> list[Role]:
        return self._page_roles(f"ClientCredentialClients/{segment(client_id)}/Roles")

    def caller_rights(self, namespace: Namespace) -> list[Any]:
        return self._get_list(self._route(namespace, "accessrights"))

    def get_acl(self, namespace: Namespace) -> Reply:
        return self._session.get(self._route(namespace, "accesscontrol"), self._needs_manage)

    def put_acl(self, namespace: Namespace, document: dict[str, Any], etag: str | None) -> Reply:
        """Sent once. Only a new read can tell what a second try should send."""
        headers = {"If-Match": etag} if etag else {}
        try:
            return self._session.send(
                "PUT", self._route(namespace, "accesscontrol"), document, headers, self._needs_manage
            )
        except ServiceError as error:
            error.retryable = error.retryable or error.status in CONFLICTS
            raise

    def _route(self, namespace: Namespace, resource: str) -> str:
        base = regional_url(self._url, namespace.link)
        return f"{base}{self._tenant_path}/Namespaces/{segment(namespace.id)}/{resource}/{COLLECTION}"

    def _get_list(self, url: str) -> list[Any]:
        return _items_in(self._session.get(url))

    def _page_roles(self, route: str) -> list[Role]:
        roles: dict[str, Role] = {}
        skip = total = 0
        while True:
            reply = self._session.get(f"{self._url}{self._tenant_path}/{route}?skip={skip}&count={_PAGE_SIZE}")
            page, total, known = _items_in(reply), replies.total_count(reply) or total, len(roles)
            roles.update((role.id, role) for role in map(Role.from_service, page))
            skip += len(page)
            if skip > MAX_ROLES:
                raise CdsError(f"The service lists more than the limit of {MAX_ROLES:,} roles. Delete unused ones.")
            if len(page) < _PAGE_SIZE and skip >= total:
                return list(roles.values())
            if not page:
                raise CdsError(f"The service counts {total:,} roles but listed {skip:,}. Run again later.")
            if len(roles) == known:
                raise CdsError("The service repeats a page of roles. Check that no proxy drops the query string.")


def _items_in(reply: Reply) -> list[Any]:
    items = replies.content(reply)
    if not isinstance(items, list):
        raise CdsError(f"The reply to {reply.request} is not a list. Check that `url` names the service.")
    return items
