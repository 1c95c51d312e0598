# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Twelve tenants that were set up by hand: nearly alike, with half a dozen differences."""

import uuid

from .model import CONTRIBUTOR, MEMBER, Tenant

SITES = ("North", "South", "West", "East", "Harbour", "Valley", "Ridge", "Delta", "Lake", "Mill", "Quarry", "Coast")
EVERYWHERE = {CONTRIBUTOR: 3, MEMBER: 1, "Operators": 1, "Engineers": 3, "deny Contractors": 4}
WIDER = {**EVERYWHERE, "Operators": 3}
WITHOUT_CONTRACTORS = ("Quarry", "Coast")
WITH_LABS = SITES[:8]


def add_grown_fleet(sandbox):
    return {host: sandbox.add_tenant(tenant) for host, tenant in grown_fleet().items()}


def grown_fleet():
    """The first three hosts are those of examples/inventory.yml."""
    fleet = {f"plant_{site.lower()}": _tenant(number, site) for number, site in enumerate(SITES, start=1)}
    fleet["plant_south"].set_entry("Production (South)", "Operators", 3)
    fleet["plant_west"].set_entry("Production (West)", "Operators", 3)
    fleet["plant_east"].set_entry("Staging", "Guests", 1)
    fleet["plant_harbour"].set_entry("Production (Harbour)", "deny Contractors", 0)
    fleet["plant_ridge"].set_entry("Staging", "Engineers", 7)
    fleet["plant_lake"].set_entry("Staging", "Operators", 1)
    fleet["plant_mill"].add_role("Line vendor")
    fleet["plant_mill"].set_entry("Production (Mill)", "Line vendor", 3)
    return fleet


def _tenant(number, site):
    tenant = Tenant(f"7e4a0000-0000-4000-8000-{number:012}", f"c11e0000-0000-4000-8000-{number:012}")
    tenant.add_role("Engineers")
    if site not in WITHOUT_CONTRACTORS:
        tenant.add_role("Contractors")
        tenant.add_user("Example Contractor", "Contractors", "Operators")
    tenant.add_user(f"Example Engineer {number}", "Engineers")
    tenant.add_user(f"Example Operator {number}", "Operators")
    acls = {f"Production ({site})": EVERYWHERE, "Staging": WIDER}
    if site in WITH_LABS:
        acls[f"Lab ({site})"] = {**WIDER, "Engineers": 7}
    for name, acl in acls.items():
        held = {who: rights for who, rights in acl.items() if site not in WITHOUT_CONTRACTORS or "deny" not in who}
        tenant.add_named(name, held, str(uuid.uuid5(uuid.UUID(tenant.id), name)))
    return tenant
