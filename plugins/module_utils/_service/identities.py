# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Asks a tenant who holds its roles."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from functools import partial

from .._base.errors import CdsError, ServiceError, SignInError
from .._base.limits import MAX_PARALLEL_REQUESTS
from .._base.text import quoted
from .._model.identities import AUTOMATION, CLIENT, GROUP, USER, Directory, Identity
from .paging import IN_PART, MAX_LISTED, Listing, TooManyError, unwrapped
from .tenant import Tenant
from .urls import segment

_MAX_PROVIDERS = 100  # Each costs a request.
_HAS_NO_GROUPS = (400, 404)
_NONE_LISTED = "The service listed none, and gave no count. Run again later."


def list_identities(tenant: Tenant) -> Directory:
    """Fails only past a limit. Any other trouble is a gap."""
    hide = tenant.secrets.hide

    def listing(route: str, noun: str, kind: str) -> Listing:
        return Listing(tenant.api, route, noun, partial(Identity.from_service, kind, hide=hide))

    def as_provider(item: object) -> Identity:
        named = {"Id": item.get("Id"), "Name": item.get("DisplayName")} if isinstance(item, dict) else item
        return Identity.from_service(GROUP, named, hide)

    holders = [
        listing("Users", "users", USER),
        listing("ClientCredentialClients", "clients", CLIENT),
        listing("AutomationIdentities", "automation identities", AUTOMATION),
    ]
    providers = Listing(tenant.api, "IdentityProviders", "identity providers", as_provider)
    listings = [*holders, providers]
    pool = ThreadPoolExecutor(MAX_PARALLEL_REQUESTS)
    try:
        remaining = zip(listings, list(pool.map(Listing.begin, listings)), strict=True)
        for future in [pool.submit(it.read, span) for it, spans in remaining for span in spans]:
            future.result()
        if len(providers.found) > _MAX_PROVIDERS:
            raise CdsError(
                f"The service lists more than the limit of {_MAX_PROVIDERS} identity providers. Check `url`."
            )
        groups = list(pool.map(partial(_groups_of, tenant), sorted(providers.found.values())))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)

    directory = Directory([identity for it in holders for identity in it.found.values()])
    directory.gaps += [_gap(it.noun, problems) for it in listings if (problems := it.problems())]
    # A tenant has an administrator and the caller's client, so only the service's own count makes an empty list true.
    directory.gaps += [_gap(it.noun, [_NONE_LISTED]) for it in holders[:2] if it.is_blank]
    for part in groups:
        directory.identities += part.identities
        directory.gaps += part.gaps
        directory.notes += part.notes
    directory.notes += directory.unknown_roles()
    return directory


def _groups_of(tenant: Tenant, provider: Identity) -> Directory:
    noun = f"groups of {quoted(provider.name)}"
    try:
        reply = tenant.api.get(f"IdentityProviders/{segment(provider.id)}/groupmappings")
        content, is_partial = unwrapped(reply)
    except CdsError as error:
        if isinstance(error, ServiceError) and error.status in _HAS_NO_GROUPS and not isinstance(error, SignInError):
            return Directory(notes=[f"{quoted(provider.name)} is taken to have no groups (status {error.status})."])
        return Directory(gaps=[_gap(noun, [str(error)])])

    problems = [IN_PART] if is_partial else []
    # A terse reply leaves out a null list, but then it holds nothing unknown either.
    if isinstance(content, dict) and ("Results" in content or content.keys() <= {"SkipToken"}):
        if content.get("SkipToken"):
            problems.append("The service has more, and no documented way to ask for them. See the portal.")
        content = [] if content.get("Results") is None else content["Results"]
    if not isinstance(content, list):
        return Directory(gaps=[_gap(noun, [f"The reply to {reply.request} is not a list of groups. Check `url`."])])
    if len(content) > MAX_LISTED:
        raise TooManyError(noun)
    groups = []
    for item in content:
        try:
            groups.append(Identity.from_service(GROUP, item, tenant.secrets.hide))
        except CdsError as error:
            problems.append(f"{error} Check that `url` names the service.")
    return Directory(groups, [_gap(noun, problems)] if problems else [])


def _gap(noun: str, problems: list[str]) -> str:
    return " ".join([f"Not all {noun} could be listed.", *dict.fromkeys(problems)])
