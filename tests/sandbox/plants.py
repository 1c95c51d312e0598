"""The three drifted tenants that examples/inventory.yml describes."""

from .model import CONTRIBUTOR, MEMBER, Tenant

STANDARD = {CONTRIBUTOR: 3, MEMBER: 1, "deny Contractors": 4}
PROD, STAGING = {**STANDARD, "Operators": 1}, {**STANDARD, "Operators": 3}
PLANTS = {
    "plant_north": {"prod": PROD, "staging": {CONTRIBUTOR: 3, MEMBER: 1, "Operators": 1}},
    "plant_south": {"prod": {**PROD, "Operators": 7, "Former staff": 3}, "staging": STAGING},
    "plant_west": {"prod": {**PROD, MEMBER: 3}, "staging": STAGING},
}


def add_plants(sandbox):
    tenants = {}
    for number, (host, acls) in enumerate(PLANTS.items(), start=1):
        tenant = Tenant(f"7e4a0000-0000-4000-8000-{number:012}", f"c11e0000-0000-4000-8000-{number:012}")
        tenant.add_role("Contractors")
        tenant.add_role("Former staff")
        for region, (namespace_id, acl) in enumerate(acls.items()):
            tenant.add_namespace(namespace_id, acl, region=region)
        tenants[host] = sandbox.add_tenant(tenant)
    return tenants
