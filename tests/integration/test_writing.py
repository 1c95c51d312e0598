"""No grant is lost, nobody is locked out, and the result is true whatever fails."""

import json
import os
import re
import stat
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from ansible_collections.cds.access.plugins.module_utils._writing import lock

from ..runner import ACL
from ..sandbox import ADMINISTRATOR, MEMBER, Fault
from ..sandbox.faults import ALWAYS
from ..sandbox.model import ENTRIES
from .support import GET_ACL, PUT_ACL, absent, allow, deny, on_both_paths, run_each, warnings_of

ADDS_READ = [{"role": "Operators", "access": "allow", "added": ["read"], "removed": []}]


def test_one_unreadable_namespace_stops_every_write(run_acl, sandbox, tenant):
    tenant.add_namespace("zone", {"Automation": 1})
    result = run_acl(namespaces="*")
    assert not sandbox.received(PUT_ACL)
    assert not result["changed"]
    assert "entries" not in result["namespaces"]["zone"]
    assert (result["namespaces"]["prod"]["changes"], result["namespaces"]["prod"]["pending"]) == ([], ADDS_READ)


def test_one_lock_out_stops_every_write(run_acl, sandbox, tenant):
    tenant.add_namespace("zone")
    result = run_acl(namespaces="*", overrides=[{"namespaces": "zone", "entries": [absent("Automation")]}])
    assert not sandbox.received(PUT_ACL)
    assert "overrides[0].entries[0]" in result["msg"]
    assert {name: "lockout" in outcome for name, outcome in result["namespaces"].items()} == {
        "prod": False,
        "zone": True,
    }


@pytest.mark.parametrize("caller", ["token", "unlisted"])
def test_an_unknown_caller_may_not_lock_out_the_administrator(run_acl, sandbox, tenant, caller):
    sandbox.faults.append(Fault("/ClientCredentialClients/", 403, times=ALWAYS))
    token = {"client_id": None, "client_secret": None, "token": sandbox.service.issue_token(tenant)}
    credentials = token if caller == "token" else {}
    tenant.add_namespace("prod", {"Guests": 15})
    for entry in (absent(ADMINISTRATOR), deny(MEMBER, "manage")):
        assert ADMINISTRATOR in run_acl(entries=[entry], **credentials)["msg"]
    assert ADMINISTRATOR in warnings_of(run_acl(entries=[absent("Guests")], **credentials))
    assert (tenant.writes, tenant.acl()) == (1, {})


def test_where_no_role_is_known_none_may_lose_the_right(run_acl, sandbox, tenant):
    sandbox.faults.append(Fault("/Roles", 403, times=ALWAYS))
    assert run_acl(entries=[absent(tenant.role_id(ADMINISTRATOR))])["lockout"]
    assert tenant.writes == 0


def test_a_deleted_role_does_not_count_as_a_manager(run_acl, sandbox, tenant):
    sandbox.service.reading_needs_manage = False
    tenant.add_namespace("prod", {ADMINISTRATOR: 0, "Automation": 0, "00000000-0000-4000-8000-0000000000aa": 15})
    assert "every role" in run_acl("--check", entries=[{"client": tenant.client_id, "rights": "all"}])["msg"]


def test_an_acl_that_reads_as_empty_is_not_trusted_to_rule_out_a_lock_out(run_acl, sandbox, tenant):
    sandbox.faults.append(Fault(GET_ACL, 200, {}, times=ALWAYS))
    result = run_acl(entries=[allow("Operators", "all")])
    assert (result["failed"], tenant.writes) == (True, 0)
    assert "empty ACL" in result["msg"]


def test_while_tenant_member_is_unknown_no_role_may_be_denied_the_right(run_acl, sandbox, tenant):
    sandbox.faults.append(Fault(f"{tenant.id}/Roles", 403))
    tenant.client_roles.remove(tenant.role_id(MEMBER))
    assert run_acl(entries=[deny(tenant.role_id(MEMBER), "manage")])["lockout"]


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


@pytest.mark.parametrize(
    ("status", "lands"),
    [(None, True), (None, False), (409, False), (412, False), (429, False), (500, True), (503, False)],
)
def test_a_colleagues_write_survives_a_retry(run_acl, sandbox, tenant, status, lands):
    sandbox.faults.append(Fault(PUT_ACL, status, lands=lands, then=lambda: tenant.grant("prod", "Guests", 1)))
    outcome = run_acl()["namespaces"]["prod"]
    assert tenant.acl() == {"Operators": 1, "Guests": 1}
    assert len(sandbox.received(PUT_ACL)) == (1 if lands else 2)
    assert outcome["changes"] == ADDS_READ
    assert allow("Guests", ["read"], access="allow") in outcome["previous"]


def test_a_retry_waits_for_a_colleagues_write_to_show(run_acl, sandbox, tenant):
    def colleague():
        tenant.grant("prod", "Guests", 1)
        tenant.namespaces["prod"].stale_reads = 4

    sandbox.faults.append(Fault(PUT_ACL, 409, then=colleague))
    run_acl()
    assert tenant.acl() == {"Operators": 1, "Guests": 1}


def test_a_colleagues_revoke_just_after_the_write_is_not_ours(run_acl, sandbox, tenant):
    namespace, guests = tenant.add_namespace("prod", {"Guests": 1}), tenant.row("Guests", 1)
    sandbox.faults.append(
        Fault(PUT_ACL, answers=True, then=lambda: namespace.replace([r for r in namespace.rows if r != guests]))
    )
    result = run_acl()
    assert (result["failed"], result["namespaces"]["prod"]["changes"]) == (False, ADDS_READ)
    assert "Guests" not in str(result["namespaces"]["prod"]["previous"])


def test_a_service_that_alters_the_write_is_detected(run_acl, sandbox, tenant):
    namespace = tenant.add_namespace("prod", {"Guests": 1})
    altered = [*namespace.rows[:2], tenant.row("Operators", 1)]
    sandbox.faults.append(Fault(PUT_ACL, 200, {ENTRIES: altered}, then=lambda: namespace.replace(altered)))
    result = run_acl()
    assert result["failed"]
    assert [change["role"] for change in result["namespaces"]["prod"]["changes"]] == ["Guests", "Operators"]


@on_both_paths
def test_a_retry_is_checked_for_a_lock_out_again(run_acl, sandbox, tenant):
    tenant.client_roles.append(tenant.role_id("Guests"))
    tenant.add_namespace("prod", {"Guests": 15})
    namespace = tenant.namespaces["prod"]
    sandbox.faults.append(Fault(PUT_ACL, 409, then=lambda: namespace.replace(namespace.rows[:2])))
    result = run_acl(entries=[absent("Automation")])
    assert (result["lockout"], result["changed"], tenant.acl()) == (True, False, {})


def test_an_etag_catches_a_write_between_read_and_put(run_acl, sandbox, tenant):
    sandbox.service.etags = True
    sandbox.faults.append(Fault(GET_ACL, answers=True, skip=1, then=lambda: tenant.grant("prod", "Guests", 1)))
    run_acl()
    assert tenant.acl() == {"Operators": 1, "Guests": 1}
    assert [request.headers["if-match"] for request in sandbox.received(PUT_ACL)] == ['"0"', '"1"']


def test_a_lost_reply_on_the_last_try_is_still_detected(run_acl, sandbox):
    sandbox.service.lagging_reads = 2
    sandbox.faults.append(Fault(PUT_ACL, lands=True))
    result = run_acl(retries=0)
    assert (result["failed"], result["namespaces"]["prod"]["changes"]) == (False, ADDS_READ)


def test_a_write_that_cannot_be_read_back_is_unconfirmed(run_acl, sandbox):
    sandbox.faults += [Fault(PUT_ACL, lands=True), Fault(GET_ACL, 503, skip=2, times=ALWAYS)]
    result = run_acl(retries=0)
    assert (result["failed"], result["changed"], result["namespaces"]["prod"]["unconfirmed"]) == (True, True, True)


@pytest.mark.parametrize(
    "reply", [lambda request: json.loads(request.body), b"<html>Welcome</html>"], ids=["echo", "page"]
)
def test_a_write_that_the_service_drops_is_no_success(run_acl, sandbox, reply):
    sandbox.faults.append(Fault(PUT_ACL, 200, reply))
    result = run_acl()
    # It looks just like a write that reads do not show yet.
    assert (result["failed"], result["namespaces"]["prod"]["unconfirmed"]) == (True, True)
    assert "does not hold what was planned" in result["msg"]


def test_an_empty_reply_and_a_lagging_read_are_a_success(run_acl, sandbox, tenant):
    sandbox.service.lagging_reads = 3
    sandbox.faults.append(Fault(PUT_ACL, 204, lands=True))
    assert not run_acl()["failed"]
    assert (tenant.writes, tenant.acl()) == (1, {"Operators": 1})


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


@on_both_paths
def test_the_backup_is_on_disk_before_the_put(run_acl, ansible, sandbox, tenant):
    namespace = tenant.add_namespace("../Line 1")
    rows, folder, seen = list(namespace.rows), ansible.directory / "new" / "backups", []
    sandbox.faults.append(
        Fault(PUT_ACL, answers=True, then=lambda: seen.extend(f.read_text() for f in folder.iterdir()))
    )

    run_acl("--check", namespaces="*Line*", backup_dir=str(folder))
    assert not folder.exists()
    path = Path(run_acl(namespaces="*Line*", backup_dir=str(folder))["namespaces"]["../Line 1"]["backup_file"])

    assert (path.parent, stat.S_IMODE(path.stat().st_mode), seen) == (folder, 0o600, [path.read_text()])
    assert re.fullmatch(rf"{tenant.id}_---Line-1_\d{{8}}T[\d.]+Z_\w+\.json", path.name)
    expected = {"format_version": 1, "tenant_id": tenant.id, "namespace": "../Line 1", "acl": {ENTRIES: rows}}
    assert expected.items() <= json.loads(seen[0]).items()


def test_a_retry_on_a_changed_acl_saves_a_second_backup(run_acl, ansible, sandbox, tenant):
    sandbox.faults.append(Fault(PUT_ACL, 409, then=lambda: tenant.grant("prod", "Guests", 1)))
    path = Path(run_acl(backup_dir="backups")["namespaces"]["prod"]["backup_file"])
    assert len(list(path.parent.iterdir())) == 2
    assert tenant.row("Guests", 1) in json.loads(path.read_text())["acl"][ENTRIES]


def test_no_backup_no_write(run_acl, ansible, tenant):
    result = run_acl(backup_dir=str(ansible.write("a-file", "") / "backups"))
    assert "backup_dir" in result["msg"]
    assert tenant.writes == 0
