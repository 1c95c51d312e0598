"""The three drifted tenants that examples/inventory.yml describes."""

import uuid

from .model import ADMINISTRATOR, CONTRIBUTOR, MEMBER, Tenant

STANDARD = {CONTRIBUTOR: 3, MEMBER: 1, "deny Contractors": 4}
PROD, STAGING = {**STANDARD, "Operators": 1}, {**STANDARD, "Operators": 3}
PLANTS = {
    "plant_north": {"Production (North)": PROD, "Staging": {CONTRIBUTOR: 3, MEMBER: 1, "Operators": 1}, "Dev": STAGING},
    "plant_south": {"Production (South)": {**PROD, "Operators": 7, "Former staff": 3}, "Staging": STAGING},
    "plant_west": {"Production (West)": {**PROD, MEMBER: 3}, "Staging": STAGING},
}
HIDDEN = "Research"


def add_plants(sandbox):
    tenants = {}
    for number, (host, acls) in enumerate(PLANTS.items(), start=1):
        tenant = Tenant(f"7e4a0000-0000-4000-8000-{number:012}", f"c11e0000-0000-4000-8000-{number:012}")
        tenant.add_role("Contractors")
        tenant.add_role("Former staff")
        for position, (name, acl) in enumerate(acls.items()):
            namespace_id = str(uuid.uuid5(uuid.UUID(tenant.id), name))
            tenant.add_named(name, acl, namespace_id, region=position % 2, lists_state=name != "Dev")
        _add_people(tenant, host)
        tenants[host] = sandbox.add_tenant(tenant)
    tenants["plant_west"].add_named(HIDDEN, is_listed=False)
    return tenants


def _add_people(tenant, host):
    plant = list(PLANTS).index(host)
    tenant.add_user("Example Administrator", ADMINISTRATOR)
    tenant.add_user(f"Example Engineer {plant + 1}", CONTRIBUTOR, "Operators")
    for number in (2 * plant + 1, 2 * plant + 2):
        tenant.add_user(f"Example Operator {number}", "Operators")
    tenant.add_user("Example Contractor", "Contractors", "Operators")
    tenant.add_user("Example Visitor")
    tenant.add_client("Example Edge Gateway", CONTRIBUTOR)
    tenant.add_provider("Example Personal Accounts")
    tenant.add_group("Example Night Shift", "Operators")
    if host == "plant_south":
        tenant.add_user("Example Former Employee", "Former staff")
        tenant.add_client("Example Retired Script", "Former staff", Enabled=False)
    if host == "plant_north":
        tenant.add_automation_identity("Example Data Transfer", "Tenant Viewer")


def in_line(tenant):
    """Does the tenant hold the example's baseline, wherever its client can see?"""
    return all(
        acl == ({} if name == HIDDEN else PROD if name.startswith("Production") else STAGING)
        for name, acl in tenant.acls().items()
    )
