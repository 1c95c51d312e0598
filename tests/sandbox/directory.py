"""The routes that list who holds a role."""

from dataclasses import dataclass

from .messages import RefusalError, Response
from .model import ADMINISTRATOR

STATUSES = ("InvitationAccepted", "NoInvitation", "InvitationNotSent", "InvitationSent", "InvitationExpired")
LISTS = ("users", "clientcredentialclients", "automationidentities", "identityproviders")


@dataclass
class Directory:
    """The fields choose the behaviour where the vendor documents none."""

    largest_page: int = 1000
    refuses_larger_pages: bool = False  # or else it shortens them
    counts: bool = True  # send Total-Count
    groups_per_reply: int = 100  # the rest is left out, with a SkipToken
    no_groups_status: int = 404  # what a provider without groups answers
    filters_by_status: bool = True

    def page(self, tenant, route, query):
        _refuse_if_withheld(tenant, route)
        lists = (tenant.users, [tenant.own_client, *tenant.clients], tenant.automation_identities, tenant.providers)
        return self._page_of(tenant, lists[LISTS.index(route)], query)

    def user_statuses(self, tenant, query):
        _refuse_if_withheld(tenant, "status")
        items = [{"InvitationStatus": tenant.invitations.get(user["Id"], 0), "User": user} for user in tenant.users]
        if "status" in query and self.filters_by_status:
            items = [item for item in items if STATUSES[item["InvitationStatus"]] == query["status"]]
        return self._page_of(tenant, items, query)

    def claims(self, tenant, provider_id, query):
        _refuse_unless_administrator(tenant)
        return self._page_of(tenant, tenant.claims.get(provider_id, []), query)

    def groups_of_user(self, tenant, user_id):
        _refuse_unless_administrator(tenant)
        return Response(200, tenant.memberships.get(user_id, []))

    def _page_of(self, tenant, items, query):
        skip, count = int(query.get("skip", 0)), int(query.get("count", 100))
        if count > self.largest_page and self.refuses_larger_pages:
            raise RefusalError(400, f"count may be {self.largest_page} at most")
        headers = {"Total-Count": len(items)} if self.counts else {}
        return _whole_or_part(tenant, items[skip : skip + min(count, self.largest_page)], lambda page: page, headers)

    def group_mappings(self, tenant, provider_id):
        _refuse_if_withheld(tenant, "groupmappings")
        if provider_id not in tenant.groups:
            raise RefusalError(self.no_groups_status, "This identity provider does not support groups")
        groups = tenant.groups[provider_id]
        token = "more" if len(groups) > self.groups_per_reply else None
        return _whole_or_part(
            tenant, groups[: self.groups_per_reply], lambda page: {"Results": page, "SkipToken": token}, {}
        )


def _refuse_if_withheld(tenant, route):
    if route in map(str.lower, tenant.withheld_lists):
        raise RefusalError(403, "The caller may not read this list", "Ask an administrator")


def _refuse_unless_administrator(tenant):
    if tenant.role_id(ADMINISTRATOR) not in tenant.client_roles:
        raise RefusalError(403, "Only a Tenant Administrator may read this list", "Ask an administrator")


def _whole_or_part(tenant, items, wrap, headers):
    errors = [{"StatusCode": 500, "ModelId": item["Id"]} for item in items if item.get("Id") in tenant.unreadable_ids]
    if not errors:
        return Response(200, wrap(items), headers)
    readable = [item for item in items if item.get("Id") not in tenant.unreadable_ids]
    return Response(207, {"Data": wrap(readable), "ChildErrors": errors}, headers)
