"""The job as a script on the vendor's client. Usage: vendor_script.py INVENTORY.json THREADS"""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from adh_sample_library_preview import (
    AccessControlEntry,
    AccessType,
    ADHClient,
    CommonAccessRightsEnum,
    Trustee,
    TrusteeType,
)
from adh_sample_library_preview.Securable import Securable


def repair(host, entries):
    tenant_id = host["cds_tenant_id"]
    client = ADHClient("v1", tenant_id, host["cds_url"], host["cds_client_id"], host["cds_client_secret"])
    collection = Securable(client.baseClient, "softwaremanagement")
    role_ids = {role.Name: role.Id for role in client.Roles.getRoles(0, 100)}
    wanted = {
        (role_ids[entry["role"]], AccessType(int(entry["access"] == "deny"))): CommonAccessRightsEnum(entry["rights"])
        for entry in entries
    }
    for namespace in client.Namespaces.getNamespaces():
        acl = collection.getDefaultAccessControl(namespace.Id)
        rows = {(row.Trustee.ObjectId, row.AccessType): row for row in acl.RoleTrusteeAccessControlEntries}
        if any(key not in rows or rows[key].AccessRights != rights for key, rights in wanted.items()):
            for (role_id, access), rights in wanted.items():
                rows[role_id, access] = AccessControlEntry(
                    Trustee(TrusteeType.Role, tenant_id, role_id), access, rights
                )
            acl.RoleTrusteeAccessControlEntries = list(rows.values())
            collection.updateDefaultAccessControl(namespace.Id, acl)


if __name__ == "__main__":
    group = json.loads(Path(sys.argv[1]).read_text())["cds_tenants"]
    with ThreadPoolExecutor(int(sys.argv[2])) as pool:
        list(pool.map(lambda host: repair(host, group["vars"]["softwaremanagement_entries"]), group["hosts"].values()))
