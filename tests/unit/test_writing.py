"""No grant is lost, nobody is locked out, and the result is true whatever fails."""

import json
import re
import stat
from pathlib import Path

import pytest

from ..sandbox import ADMINISTRATOR, MEMBER, Fault
from ..sandbox.faults import ALWAYS
from ..sandbox.model import ENTRIES
from ..support import ADDS_READ, GET_ACL, PUT_ACL, absent, allow, deny, warnings_of


def test_one_unreadable_namespace_stops_every_write(call_acl, sandbox, tenant):
    tenant.add_namespace("zone", {"Automation": 1})
    result = call_acl(namespaces="*")
    assert not sandbox.received(PUT_ACL)
    assert not result["changed"]
    assert "entries" not in result["namespaces"]["zone"]
    assert (result["namespaces"]["prod"]["changes"], result["namespaces"]["prod"]["pending"]) == ([], ADDS_READ)


def test_one_lock_out_stops_every_write(call_acl, sandbox, tenant):
    tenant.add_namespace("zone")
    result = call_acl(namespaces="*", overrides=[{"namespaces": "zone", "entries": [absent("Automation")]}])
    assert not sandbox.received(PUT_ACL)
    assert "overrides[0].entries[0]" in result["msg"]
    assert {name: "lockout" in outcome for name, outcome in result["namespaces"].items()} == {
        "prod": False,
        "zone": True,
    }


@pytest.mark.parametrize("caller", ["token", "unlisted"])
def test_an_unknown_caller_may_not_lock_out_the_administrator(call_acl, sandbox, tenant, caller):
    sandbox.faults.append(Fault("/ClientCredentialClients/", 403, times=ALWAYS))
    token = {"client_id": None, "client_secret": None, "token": sandbox.service.issue_token(tenant)}
    credentials = token if caller == "token" else {}
    tenant.add_namespace("prod", {"Guests": 15})
    for entry in (absent(ADMINISTRATOR), deny(MEMBER, "manage")):
        assert ADMINISTRATOR in call_acl(entries=[entry], **credentials)["msg"]
    assert ADMINISTRATOR in warnings_of(call_acl(entries=[absent("Guests")], **credentials))
    assert (tenant.writes, tenant.acl()) == (1, {})


def test_where_no_role_is_known_none_may_lose_the_right(call_acl, sandbox, tenant):
    sandbox.faults.append(Fault("/Roles", 403, times=ALWAYS))
    assert call_acl(entries=[absent(tenant.role_id(ADMINISTRATOR))])["lockout"]
    assert tenant.writes == 0


def test_a_deleted_role_does_not_count_as_a_manager(call_acl, sandbox, tenant):
    sandbox.service.reading_needs_manage = False
    tenant.add_namespace("prod", {ADMINISTRATOR: 0, "Automation": 0, "00000000-0000-4000-8000-0000000000aa": 15})
    assert "every role" in call_acl(check=True, entries=[{"client": tenant.client_id, "rights": "all"}])["msg"]


def test_an_acl_that_reads_as_empty_is_not_trusted_to_rule_out_a_lock_out(call_acl, sandbox, tenant):
    sandbox.faults.append(Fault(GET_ACL, 200, {}, times=ALWAYS))
    result = call_acl(entries=[allow("Operators", "all")])
    assert (result["failed"], tenant.writes) == (True, 0)
    assert "empty ACL" in result["msg"]


def test_while_tenant_member_is_unknown_no_role_may_be_denied_the_right(call_acl, sandbox, tenant):
    sandbox.faults.append(Fault(f"{tenant.id}/Roles", 403))
    tenant.client_roles.remove(tenant.role_id(MEMBER))
    assert call_acl(entries=[deny(tenant.role_id(MEMBER), "manage")])["lockout"]


@pytest.mark.parametrize(
    ("status", "lands"),
    [(None, True), (None, False), (409, False), (412, False), (429, False), (500, True), (503, False)],
)
def test_a_colleagues_write_survives_a_retry(call_acl, sandbox, tenant, status, lands):
    sandbox.faults.append(Fault(PUT_ACL, status, lands=lands, then=lambda: tenant.grant("prod", "Guests", 1)))
    outcome = call_acl()["namespaces"]["prod"]
    assert tenant.acl() == {"Operators": 1, "Guests": 1}
    assert len(sandbox.received(PUT_ACL)) == (1 if lands else 2)
    assert outcome["changes"] == ADDS_READ
    assert allow("Guests", ["read"], access="allow") in outcome["previous"]


def test_a_retry_waits_for_a_colleagues_write_to_show(call_acl, sandbox, tenant):
    def colleague():
        tenant.grant("prod", "Guests", 1)
        tenant.namespaces["prod"].stale_reads = 4

    sandbox.faults.append(Fault(PUT_ACL, 409, then=colleague))
    call_acl()
    assert tenant.acl() == {"Operators": 1, "Guests": 1}


def test_a_colleagues_revoke_just_after_the_write_is_not_ours(call_acl, sandbox, tenant):
    namespace, guests = tenant.add_namespace("prod", {"Guests": 1}), tenant.row("Guests", 1)
    sandbox.faults.append(
        Fault(PUT_ACL, answers=True, then=lambda: namespace.replace([r for r in namespace.rows if r != guests]))
    )
    result = call_acl()
    assert (result["failed"], result["namespaces"]["prod"]["changes"]) == (False, ADDS_READ)
    assert "Guests" not in str(result["namespaces"]["prod"]["previous"])


def test_a_service_that_alters_the_write_is_detected(call_acl, sandbox, tenant):
    namespace = tenant.add_namespace("prod", {"Guests": 1})
    altered = [*namespace.rows[:2], tenant.row("Operators", 1)]
    sandbox.faults.append(Fault(PUT_ACL, 200, {ENTRIES: altered}, then=lambda: namespace.replace(altered)))
    result = call_acl()
    assert result["failed"]
    assert [change["role"] for change in result["namespaces"]["prod"]["changes"]] == ["Guests", "Operators"]


def test_a_retry_is_checked_for_a_lock_out_again(call_acl, sandbox, tenant):
    tenant.client_roles.append(tenant.role_id("Guests"))
    tenant.add_namespace("prod", {"Guests": 15})
    namespace = tenant.namespaces["prod"]
    sandbox.faults.append(Fault(PUT_ACL, 409, then=lambda: namespace.replace(namespace.rows[:2])))
    result = call_acl(entries=[absent("Automation")])
    assert (result["lockout"], result["changed"], tenant.acl()) == (True, False, {})


def test_an_etag_catches_a_write_between_read_and_put(call_acl, sandbox, tenant):
    sandbox.service.etags = True
    sandbox.faults.append(Fault(GET_ACL, answers=True, skip=1, then=lambda: tenant.grant("prod", "Guests", 1)))
    call_acl()
    assert tenant.acl() == {"Operators": 1, "Guests": 1}
    assert [request.headers["if-match"] for request in sandbox.received(PUT_ACL)] == ['"0"', '"1"']


def test_a_lost_reply_on_the_last_try_is_still_detected(call_acl, sandbox):
    sandbox.service.lagging_reads = 2
    sandbox.faults.append(Fault(PUT_ACL, lands=True))
    result = call_acl(retries=0)
    assert (result["failed"], result["namespaces"]["prod"]["changes"]) == (False, ADDS_READ)


def test_a_write_that_cannot_be_read_back_is_unconfirmed(call_acl, sandbox):
    sandbox.faults += [Fault(PUT_ACL, lands=True), Fault(GET_ACL, 503, skip=2, times=ALWAYS)]
    result = call_acl(retries=0)
    assert (result["failed"], result["changed"], result["namespaces"]["prod"]["unconfirmed"]) == (True, True, True)


@pytest.mark.parametrize(
    "reply", [lambda request: json.loads(request.body), b"<html>Welcome</html>"], ids=["echo", "page"]
)
def test_a_write_that_the_service_drops_is_no_success(call_acl, sandbox, reply):
    sandbox.faults.append(Fault(PUT_ACL, 200, reply))
    result = call_acl()
    # It looks just like a write that reads do not show yet.
    assert (result["failed"], result["namespaces"]["prod"]["unconfirmed"]) == (True, True)
    assert "does not hold what was planned" in result["msg"]


def test_an_empty_reply_and_a_lagging_read_are_a_success(call_acl, sandbox, tenant):
    sandbox.service.lagging_reads = 3
    sandbox.faults.append(Fault(PUT_ACL, 204, lands=True))
    assert not call_acl()["failed"]
    assert (tenant.writes, tenant.acl()) == (1, {"Operators": 1})


def test_the_backup_is_on_disk_before_the_put(call_acl, tmp_path, sandbox, tenant):
    namespace = tenant.add_namespace("../Line 1")
    rows, folder, seen = list(namespace.rows), tmp_path / "new" / "backups", []
    sandbox.faults.append(
        Fault(PUT_ACL, answers=True, then=lambda: seen.extend(f.read_text() for f in folder.iterdir()))
    )

    call_acl(check=True, namespaces="*Line*", backup_dir=str(folder))
    assert not folder.exists()
    path = Path(call_acl(namespaces="*Line*", backup_dir=str(folder))["namespaces"]["../Line 1"]["backup_file"])

    assert (path.parent, stat.S_IMODE(path.stat().st_mode), seen) == (folder, 0o600, [path.read_text()])
    assert re.fullmatch(rf"{tenant.id}_---Line-1_\d{{8}}T[\d.]+Z_\w+\.json", path.name)
    expected = {"format_version": 1, "tenant_id": tenant.id, "namespace": "../Line 1", "acl": {ENTRIES: rows}}
    assert expected.items() <= json.loads(seen[0]).items()


def test_a_retry_on_a_changed_acl_saves_a_second_backup(call_acl, tmp_path, sandbox, tenant):
    sandbox.faults.append(Fault(PUT_ACL, 409, then=lambda: tenant.grant("prod", "Guests", 1)))
    path = Path(call_acl(backup_dir=str(tmp_path / "backups"))["namespaces"]["prod"]["backup_file"])
    assert len(list(path.parent.iterdir())) == 2
    assert tenant.row("Guests", 1) in json.loads(path.read_text())["acl"][ENTRIES]


def test_no_backup_no_write(call_acl, tmp_path, tenant):
    (tmp_path / "a-file").touch()
    result = call_acl(backup_dir=str(tmp_path / "a-file/backups"))
    assert "backup_dir" in result["msg"]
    assert tenant.writes == 0
