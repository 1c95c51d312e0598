"""Writes through Ansible: many forks on one ACL, a lock that another process holds, and a failure halfway."""

import os
import subprocess
import sys
import threading

from ansible_collections.cds.access.plugins.module_utils._writing import lock

from ..runner import ACL
from ..sandbox import Fault
from ..support import ADDS_READ, allow, on_both_paths, run_each


@on_both_paths
def test_a_failure_midway_reports_what_changed(run_acl, sandbox, tenant):
    tenant.add_namespace("zone")
    sandbox.faults.append(Fault("PUT .*/zone/", 400, {"Reason": "Not today"}))
    result = run_acl(namespaces="*")
    assert tenant.acls() == {"prod": {"Operators": 1}, "zone": {}}
    assert result["failed"]
    assert result["changed"]
    assert result["msg"].endswith('Changed: "prod".')
    zone = result["namespaces"]["zone"]
    assert (zone["changed"], zone["entries"], zone["pending"]) == (False, zone["previous"], ADDS_READ)
    assert "Not today" in zone["error"]


@on_both_paths
def test_ten_forks_end_with_ten_grants(ansible, sandbox, tenant, place):
    sandbox.round_trip, sandbox.service.lagging_reads = 0.02, 1
    roles = [f"Shift{number}" for number in range(10)]
    options = {**sandbox.connection(tenant), "namespaces": "prod"}
    results = run_each(
        ansible, {role: {**options, "entries": [allow(tenant.add_role(role), 1)]} for role in roles}, **place
    )
    assert tenant.acl() == dict.fromkeys(roles, 1)
    assert all(result["changed"] and not result["failed"] for result in results.values())
    assert not os.path.exists(lock.lock_path(tenant.id, "prod"))


def test_a_held_lock_stops_only_its_own_acl_and_ends_with_its_process(ansible, sandbox, tenant):
    tenant.add_namespace("zone")
    hold = (
        f"from {lock.__name__} import acl_lock\nwith acl_lock({tenant.id!r}, 'PROD', None): print(flush=True); input()"
    )
    options = {**sandbox.connection(tenant), "namespaces": "*", "entries": [allow("Operators", 1)]}
    zone_is_done = threading.Event()
    sandbox.faults.append(Fault("GET .*/zone/", answers=True, skip=2, then=zone_is_done.set))

    with subprocess.Popen([sys.executable, "-c", hold], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        waiting = ansible.start("ansible-playbook", *ansible.prepare({ACL: options}))
        assert zone_is_done.wait(60)
        assert tenant.acls() == {"prod": {}, "zone": {"Operators": 1}}
        holder.kill()
    waiting.communicate()
    assert tenant.acl() == {"Operators": 1}
