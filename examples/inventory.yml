---
# One host for each tenant. These three live in the sandbox: put your own in their place.
cds_tenants:
  vars:
    cds_journal_dir: "{{ inventory_dir }}/cds-journal"  # Every run finds the same journal, from any folder.
    cds_url: http://127.0.0.1:8642  # Remove this line to reach the real service.
    cds_client_secret: sandbox/Secret+of=every-client  # Keep real ones in Ansible Vault, one for each host.
  hosts:
    plant_north:
      cds_tenant_id: 7e4a0000-0000-4000-8000-000000000001
      cds_client_id: c11e0000-0000-4000-8000-000000000001
    plant_south:
      cds_tenant_id: 7e4a0000-0000-4000-8000-000000000002
      cds_client_id: c11e0000-0000-4000-8000-000000000002
    plant_west:
      cds_tenant_id: 7e4a0000-0000-4000-8000-000000000003
      cds_client_id: c11e0000-0000-4000-8000-000000000003
