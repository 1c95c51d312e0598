"""Check the collection's assumptions about the service on your own tenant. It only reads, unless told to write."""

from __future__ import annotations

import argparse
import os
import signal
import sys
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any, TypeVar

from ansible.module_utils.common.arg_spec import ArgumentSpecValidator
from ansible_collections.cds.access.plugins.module_utils._base.errors import CdsError, ServiceError
from ansible_collections.cds.access.plugins.module_utils._base.options import as_typed
from ansible_collections.cds.access.plugins.module_utils._base.secrets import Secrets
from ansible_collections.cds.access.plugins.module_utils._base.text import quoted
from ansible_collections.cds.access.plugins.module_utils._model import rights as _rights
from ansible_collections.cds.access.plugins.module_utils._model.acl import Access, Acl, Slot, rights_of
from ansible_collections.cds.access.plugins.module_utils._model.catalogue import Catalogue
from ansible_collections.cds.access.plugins.module_utils._model.namespaces import Namespace
from ansible_collections.cds.access.plugins.module_utils._model.roles import BUILT_IN, MEMBER, Kind, Roles
from ansible_collections.cds.access.plugins.module_utils._model.selectors import literal
from ansible_collections.cds.access.plugins.module_utils._service import replies
from ansible_collections.cds.access.plugins.module_utils._service import settings as _settings
from ansible_collections.cds.access.plugins.module_utils._service.api import Api
from ansible_collections.cds.access.plugins.module_utils._service.retry import Attempts
from ansible_collections.cds.access.plugins.module_utils._service.session import Session
from ansible_collections.cds.access.plugins.modules.softwaremanagement_acl import _MODULE

_Answer = TypeVar("_Answer")

# The first of each pair is the assumption. The second says whether the collection needs it to hold.
_ASSUMPTIONS = {
    "namespaces": ("Namespaces can be listed", False),
    "roles": ("Roles can be listed, with the five built-in ones among them", False),
    "caller": ("The client can list its roles, and holds Tenant Member", False),
    "acl": ("The ACL can be read in the namespace's region, and has the documented form", True),
    "rights": ("Rights are the allows of the caller's roles, less their denies", True),
    "no_etag": ("The ACL comes without an ETag", False),
    "needs_manage": ("Reading the ACL needs manage_access_control (shown only to a client without it)", False),
    "only_roles": ("Only roles can be trustees (disproved only by an entry for a user or a client)", False),
    "retry_after": ("A 429 or a 503 carries Retry-After (shown only when one occurs)", False),
    "write": ("A write adds its entry and keeps the others", True),
    "remove": ("A write that leaves an entry out removes it", True),
}


class LiveCheck:
    def __init__(self, url: str, namespace_id: str, secrets: Secrets) -> None:
        self.verdicts: dict[str, bool] = {}
        self._url = url
        self._settings = _settings.load(self._params([]), os.environ, secrets)
        # The retries are made here, where the failures can be seen.
        self.session = Session(replace(self._settings, retries=0), secrets)
        self._api = Api(self.session, self._settings)
        self._namespace = Namespace(namespace_id)
        self._roles = Roles(self._settings.tenant_id, refusal="The service refused.")

    def read(self) -> None:
        if (listed := self._unless_refused("namespaces", self._api.namespaces)) is not None:
            found = Catalogue(listed).matches([self._namespace.id], "CDS_NAMESPACE")
            if len(found) != 1 or not found[0].is_named:
                raise CdsError(f"The tenant has no namespace {quoted(self._namespace.id)}. Give one name or id.")
            self._namespace = found[0].namespaces[0]
        if (roles := self._unless_refused("roles", self._api.roles)) is not None:
            self._roles = Roles(self._settings.tenant_id, roles)
            self.verdicts["roles"] = all(map(self._roles.built_in, BUILT_IN.values()))
        client, held = self._settings.credentials, None
        if isinstance(client, _settings.Client):
            held = self._unless_refused("caller", lambda: self._api.client_roles(client.id))
            self.verdicts["caller"] = any(role.built_in_name == MEMBER for role in held or [])

        words = self._ask(lambda: self._api.caller_rights(self._namespace))
        rights = _rights.union(_rights.from_service(word) or 0 for word in words)
        self.verdicts["acl"] = False
        acl = self._unless_refused("acl", self._read_acl)
        if not rights & _rights.MANAGE:
            self.verdicts["needs_manage"] = acl is None
        if acl is None:
            raise CdsError("The ACL cannot be read. Give one of the client's roles Manage Permissions.")
        self.verdicts["no_etag"] = acl.etag is None
        if any(slot.trustee.kind is not Kind.ROLE for slot in acl.grants):
            self.verdicts["only_roles"] = False
        if held and isinstance(client, _settings.Client):
            by_role = [self._roles.trustee(Kind.ROLE, role.id) for role in held]
            # Whether an entry for the client itself counts is an open point, so either answer passes.
            self.verdicts["rights"] = rights & _rights.ALL in {
                rights_of(acl.grants, caller, Access.ALLOW) & ~rights_of(acl.grants, caller, Access.DENY) & _rights.ALL
                for caller in (by_role, [*by_role, self._roles.trustee(Kind.CLIENT, client.id.lower())])
            }

    def write(self, role: str) -> None:
        """Let the role read, then take that back, through the module's own code."""
        before = self._ask(self._read_acl).grants
        trustee = self._roles.find(role, "--write")
        if not trustee:
            raise CdsError(f"--write: {self._roles.describe_unknown(role)}")
        slot = Slot(trustee, Access.ALLOW)
        if slot in before:
            raise CdsError(f"--write: {quoted(role)} has an entry already. Name a role that has none.")
        self.verdicts["write"] = False
        try:
            self._apply({"role": trustee.id, "rights": "read"})
            self.verdicts["write"] = self._ask(self._read_acl).grants == {**before, slot: _rights.READ}
        finally:
            try:
                self._apply({"role": trustee.id, "rights": "read", "state": "absent"})
            except CdsError as error:
                raise CdsError(f"The entry for {quoted(role)} may remain: remove it in the portal. {error}") from None
        self.verdicts["remove"] = self._ask(self._read_acl).grants == before

    def _params(self, entries: list[dict[str, str]], **options: Any) -> dict[str, Any]:
        given = {"url": self._url, "entries": entries, "append": True, **options}
        return dict(ArgumentSpecValidator(_MODULE.options).validate(given).validated_parameters)

    def _apply(self, entry: dict[str, str]) -> None:
        params = self._params([entry], namespaces=[literal(self._namespace.id)])
        result, _warnings = _MODULE.execute(params, check_mode=False, diff_mode=False)
        if result.get("failed"):
            raise CdsError(result["msg"])

    def _read_acl(self) -> Acl:
        reply = self._api.get_acl(self._namespace)
        return Acl.parse(replies.content(reply), self._roles, "The reply", reply.headers.get("ETag"))

    def _unless_refused(self, assumption: str, request: Callable[[], _Answer]) -> _Answer | None:
        try:
            answer = self._ask(request)
        except ServiceError as error:
            if not error.is_withheld:
                raise
            answer = None
        self.verdicts[assumption] = answer is not None
        return answer

    def _ask(self, request: Callable[[], _Answer]) -> _Answer:
        attempts = Attempts(self._settings.retries, self.session.pause)
        while True:
            try:
                return request()
            except ServiceError as error:
                if error.status in (429, 503):
                    self.verdicts["retry_after"] = error.retry_after is not None
                if not attempts.try_again(error):
                    raise


def main() -> int:
    parser = argparse.ArgumentParser(prog="make live-check ARGS=", description=__doc__)
    parser.add_argument("--write", metavar="ROLE", help="let this role read for a moment, then take that back")
    role = parser.parse_args().write
    url, namespace_id = os.environ.get("CDS_URL", "").strip(), os.environ.get("CDS_NAMESPACE", "").strip()
    if not url or not namespace_id:
        sys.exit("Set CDS_URL and CDS_NAMESPACE, as well as the tenant and its credentials. Nothing is assumed.")

    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)  # So that the entry is still taken back.
    secrets, problem = Secrets(), None
    verdicts: dict[str, bool] = {}
    try:
        check = LiveCheck(url, namespace_id, secrets)
        verdicts = check.verdicts
        with closing(check.session):
            check.read()
            if role:
                check.write(role)
    except (CdsError, KeyboardInterrupt) as error:
        problem = as_typed(secrets.hide(str(error))) or "Interrupted."

    has_failed = bool(problem)
    for key, (assumption, is_needed) in _ASSUMPTIONS.items():
        verdict = {True: "held", False: "FAILED" if is_needed else "differs", None: "not tested"}[verdicts.get(key)]
        has_failed |= verdict == "FAILED"
        print(f"{verdict:10}  {assumption}")
    print(problem or 'The collection copes with whatever "differs".')
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
