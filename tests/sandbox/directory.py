"""The routes that list who holds a role."""

from dataclasses import dataclass

from .messages import RefusalError, Response

LISTS = ("users", "clientcredentialclients", "automationidentities", "identityproviders")


@dataclass
class Directory:
    """The fields let each point that the vendor leaves open fall either way."""

    largest_page: int = 1000
    refuses_larger_pages: bool = False  # or else it shortens them
    counts: bool = True  # send Total-Count
    groups_per_reply: int = 100  # the rest hides behind a SkipToken
    no_groups_status: int = 404  # what a provider without groups answers

    def page(self, tenant, route, query):
        _refuse_if_withheld(tenant, route)
        skip, count = int(query.get("skip", 0)), int(query.get("count", 100))
        if count > self.largest_page and self.refuses_larger_pages:
            raise RefusalError(400, f"count may be {self.largest_page} at most")
        lists = (tenant.users, [tenant.own_client, *tenant.clients], tenant.automation_identities, tenant.providers)
        items = lists[LISTS.index(route)]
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


def _whole_or_part(tenant, items, wrap, headers):
    errors = [{"StatusCode": 500, "ModelId": item["Id"]} for item in items if item["Id"] in tenant.unreadable_ids]
    if not errors:
        return Response(200, wrap(items), headers)
    readable = [item for item in items if item["Id"] not in tenant.unreadable_ids]
    return Response(207, {"Data": wrap(readable), "ChildErrors": errors}, headers)
