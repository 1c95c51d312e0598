# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Asks a tenant who holds its roles."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import Any, NamedTuple

from .._base.documents import enum_number
from .._base.errors import CdsError, ServiceError, SignInError
from .._base.limits import MAX_PARALLEL_REQUESTS
from .._base.text import as_guid, quoted
from .._model.identities import AUTOMATION, CLAIM, CLIENT, GROUP, USER, Directory, Identity, id_of, ids_in
from .._model.roles import Role
from .paging import DEFAULT_PAGE, IN_PART, MAX_LISTED, Listing, TooManyError, unwrapped
from .tenant import Tenant
from .urls import segment

NOT_ACCEPTED = ("InvitationNotSent", "InvitationSent", "InvitationExpired")
NEVER_LISTED = (
    "The CONNECT account's administrators, and groups without Tenant Member, are not listed. "
    "The service does not return them, and those administrators hold Tenant Administrator."
)
CLAIMS_REFUSED = (
    "Claim mappings are not listed. Only a Tenant Administrator may read them (status 403), "
    "and they give roles to whoever signs in with the claim."
)

_STATUSES = ("InvitationAccepted", "NoInvitation", *NOT_ACCEPTED)
_MAX_PROVIDERS = 100  # Each costs two requests.
_NONE_LISTED = "The service listed none, and gave no count. Run again later."
_Hide = Callable[[str], str]


class Provider(NamedTuple):
    id: str
    name: str
    has_groups: bool  # by its own account

    @classmethod
    def from_service(cls, item: Any, hide: _Hide) -> Provider:
        provider_id, name, capability = id_of(item, hide), item.get("DisplayName"), item
        for key in ("Capabilities", "Group", "Authorize"):
            capability = capability.get(key) if isinstance(capability, dict) else None
        return cls(provider_id, (hide(name).strip() if isinstance(name, str) else "") or provider_id, bool(capability))


class Invitation(NamedTuple):
    id: str  # of the user
    is_pending: bool

    @classmethod
    def from_service(cls, item: Any, hide: _Hide) -> Invitation:
        user_id = id_of(item.get("User") if isinstance(item, dict) else None, hide)
        if (number := enum_number(item.get("InvitationStatus"), _STATUSES)) is None:
            raise CdsError("The service listed an unknown InvitationStatus.")
        return cls(user_id, _STATUSES[number] in NOT_ACCEPTED)


class _TypedRole(NamedTuple):
    id: str
    type_id: str | None

    @classmethod
    def from_service(cls, item: Any) -> _TypedRole:
        role = Role.from_service(item)
        return cls(role.id, None if role.scope == "Community" else as_guid(item.get("RoleTypeId")))


class _AutomationParser:
    """An automation identity may name its built-in roles by type instead of by id."""

    def __init__(self, tenant: Tenant) -> None:
        self._tenant = tenant
        self.gaps: set[str] = set()

    def __call__(self, item: Any) -> Identity:
        identity = Identity.from_service(AUTOMATION, item, self._tenant.secrets.hide)
        if not (type_ids := ids_in(item, "RoleTypeIds")):
            return identity
        found = [role for role in self._roles if role.type_id in type_ids]
        self.gaps.update(
            f"An automation identity holds the role type {type_id}, which no listed role has. See it in the portal."
            for type_id in type_ids - {role.type_id for role in found}
        )
        return identity._replace(role_ids=frozenset(role.id for role in found).union(identity.role_ids or ()))

    @cached_property
    def _roles(self) -> list[_TypedRole]:
        """`Tenant.roles` knows the types of only five built-in roles, and a tenant may have more."""
        try:
            return Listing(self._tenant.api.get, "Roles", "roles", _TypedRole.from_service, DEFAULT_PAGE).read_all()
        except CdsError as error:
            self.gaps.add(_gap("role types", [str(error)]))
            return []


def list_identities(tenant: Tenant) -> Directory:
    """Fails only past a limit. Any other trouble is a gap or a note."""
    get, hide = tenant.api.get, tenant.secrets.hide

    def listing(route: str, noun: str, kind: str) -> Listing[Identity]:
        return Listing(get, route, noun, partial(Identity.from_service, kind, hide=hide))

    users, clients = listing("Users", "users", USER), listing("ClientCredentialClients", "clients", CLIENT)
    parse_automation = _AutomationParser(tenant)
    automation = Listing(get, "AutomationIdentities", "automation identities", parse_automation)
    providers = Listing(get, "IdentityProviders", "identity providers", partial(Provider.from_service, hide=hide))
    invitations = [
        Listing(get, f"Users/Status?status={status}", "invitations", partial(Invitation.from_service, hide=hide))
        for status in NOT_ACCEPTED
    ]
    pool = ThreadPoolExecutor(MAX_PARALLEL_REQUESTS)
    try:
        _read_in_parallel(pool, [users, clients, automation, providers])
        if len(providers.found) > _MAX_PROVIDERS:
            raise CdsError(
                f"The service lists more than the limit of {_MAX_PROVIDERS} identity providers. Check `url`."
            )
        in_order = sorted(providers.found.values())
        groups = pool.map(partial(_groups_of, tenant), in_order)
        claims = [
            listing(f"IdentityProviders/{segment(it.id)}/Claims", f"claim mappings of {quoted(it.name)}", CLAIM)
            for it in in_order
            if it.id.strip() not in (".", "..")  # No route can hold these ids, which `_groups_of` reports.
        ]
        _read_in_parallel(pool, [*claims, *invitations])
        parts = [_users(users, invitations), *map(_as_directory, (clients, automation)), *groups, *map(_claims, claims)]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)

    directory = Directory(
        [identity for part in parts for identity in part.identities],
        [*(gap for part in parts for gap in part.gaps), *_gaps(providers), *sorted(parse_automation.gaps)],
        [NEVER_LISTED, *dict.fromkeys(omission for part in parts for omission in part.omissions)],
        [note for part in parts for note in part.notes],
    )
    # A tenant has an administrator and the caller's client, so only the service's own count makes an empty list true.
    directory.gaps += [_gap(it.noun, [_NONE_LISTED]) for it in (users, clients) if it.is_empty_without_count]
    directory.notes += directory.unknown_roles()
    return directory


def _read_in_parallel(pool: ThreadPoolExecutor, listings: Sequence[Listing[Any]]) -> None:
    remaining = zip(listings, list(pool.map(Listing.begin, listings)), strict=True)
    for future in [pool.submit(listing.read, span) for listing, spans in remaining for span in spans]:
        future.result()


def _as_directory(listing: Listing[Identity]) -> Directory:
    return Directory(list(listing.found.values()), _gaps(listing))


def _users(users: Listing[Identity], invitations: list[Listing[Invitation]]) -> Directory:
    """Nobody is missing if the invitations cannot be listed, so that is only a note."""
    pending = {it.id for listing in invitations for it in listing.found.values() if it.is_pending}
    problems = [problem for listing in invitations for problem in listing.problems()]

    def marked(user: Identity) -> Identity:
        is_invited = user.id in pending or (user.is_invited and bool(problems))
        return user if is_invited == user.is_invited else user._replace(is_invited=is_invited)

    guess = "A user with only contact details is taken to be invited, and others may be too."
    notes = [_gap("invitations", [guess, problems[0]])] if problems else []
    return Directory(list(map(marked, users.found.values())), _gaps(users), notes=notes)


def _claims(claims: Listing[Identity]) -> Directory:
    if _status(claims.error) == 403 and not claims.found:
        return Directory(omissions=[CLAIMS_REFUSED])
    return _as_directory(claims)


def _groups_of(tenant: Tenant, provider: Provider) -> Directory:
    noun = f"groups of {quoted(provider.name)}"
    try:
        reply = tenant.api.get(f"IdentityProviders/{segment(provider.id)}/groupmappings")
        content, is_partial = unwrapped(reply)
    except CdsError as error:
        if (status := _status(error)) in (400, 404) and not provider.has_groups:
            return Directory(notes=[f"{quoted(provider.name)} is taken to have no groups (status {status})."])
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
        raise TooManyError(noun, MAX_LISTED)
    groups = []
    for item in content:
        try:
            groups.append(Identity.from_service(GROUP, item, tenant.secrets.hide))
        except CdsError as error:
            problems.append(str(error))
    return Directory(groups, [_gap(noun, problems)] if problems else [])


def _status(error: CdsError | None) -> int | None:
    """The status that the route itself answered, not that of a failed sign-in."""
    return error.status if isinstance(error, ServiceError) and not isinstance(error, SignInError) else None


def _gaps(listing: Listing[Any]) -> list[str]:
    return [_gap(listing.noun, problems)] if (problems := listing.problems()) else []


def _gap(noun: str, problems: list[str]) -> str:
    return " ".join([f"Not all {noun} could be listed.", *dict.fromkeys(problems)])
