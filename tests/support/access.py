"""Modules run in this process on all of a tenant's namespaces."""

from ansible_collections.cds.access.plugins.modules import softwaremanagement_access_info

from .direct import call

ACCESS_INFO = "cds.access.softwaremanagement_access_info"
IDENTITY_ROUTES = r"GET .*/(Users|ClientCredentialClients|AutomationIdentities|IdentityProviders)[?/]"


def execute_everywhere(module, sandbox, tenant, check_mode=False, **options):
    return call(module, {**sandbox.connection(tenant), "namespaces": "*", "retries": 0, **options}, check_mode)


def who_has_access(sandbox, tenant, **options):
    return execute_everywhere(softwaremanagement_access_info._MODULE, sandbox, tenant, **options)


def holders_in(result, namespace_id="prod"):
    return {holder["name"]: holder for holder in result["namespaces"][namespace_id]["holders"]}
