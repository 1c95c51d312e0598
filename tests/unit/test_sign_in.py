"""Tokens are renewed, secrets are masked, and neither goes to another origin."""

import pytest

from ..sandbox import SECRET, Fault, Sandbox
from ..sandbox.faults import ALWAYS
from ..sandbox.model import ENTRIES
from ..support import GET_ACL, GUID_SECRET, PUT_ACL, SIGN_IN
from ..support.direct import INFO_MODULE, RIGHTS_MODULE, execute


def test_a_refused_secret_is_offered_once(call_acl, sandbox):
    result = call_acl(client_secret="not-the-secret")
    assert "invalid_client" in result["msg"]
    assert "client_secret" in result["msg"]
    assert len(sandbox.received(SIGN_IN)) == 1


def test_a_token_is_renewed_before_it_expires(sandbox, tenant):
    sandbox.service.token_seconds = 3
    sandbox.faults.append(Fault(GET_ACL, answers=True, delay=3.1))
    execute(sandbox, tenant)
    assert tenant.acl() == {"Operators": 1}
    assert len(sandbox.received(SIGN_IN)) >= 2
    assert len(sandbox.received(GET_ACL)) == 3  # None was refused and repeated.


def test_a_401_is_answered_with_a_new_token_and_a_new_plan(call_acl, sandbox, tenant):
    sandbox.faults.append(Fault(PUT_ACL, 401, then=lambda: tenant.grant("prod", "Guests", 1)))
    call_acl(retries=0)
    assert tenant.acl() == {"Operators": 1, "Guests": 1}
    assert len(sandbox.received(SIGN_IN)) == 2


def test_a_second_401_is_final(call_acl, sandbox):
    sandbox.faults.append(Fault(GET_ACL, 401, times=ALWAYS))
    assert call_acl()["service_error"]["status"] == 401
    assert len(sandbox.received(GET_ACL)) == 2


def test_a_warning_is_masked(sandbox, tenant):
    sandbox.faults.append(Fault("/accessrights/", 200, ["Read", SECRET]))
    result = execute(sandbox, tenant, module=RIGHTS_MODULE)
    assert result["warnings"] == ['The service lists "********", which is not a known right and is left out.']


def test_a_secret_in_the_shape_of_a_guid_is_masked_in_a_document(sandbox, tenant):
    tenant.secret = GUID_SECRET
    tenant.namespaces["prod"].rows[0]["Note"] = GUID_SECRET.upper()
    assert execute(sandbox, tenant, module=INFO_MODULE)["namespaces"]["prod"]["acl"][ENTRIES][0]["Note"] == "********"


@pytest.mark.parametrize(("route", "status"), [(SIGN_IN, 307), (GET_ACL, 302), (PUT_ACL, 308)])
def test_credentials_follow_no_redirect_to_another_origin(call_acl, sandbox, route, status):
    with Sandbox() as other:
        sandbox.faults.append(Fault(route, status, headers={"Location": f"{other.url}/collect"}))
        assert "redirect" in call_acl()["msg"]
        assert other.connections == 0


def test_a_redirect_within_the_origin_is_followed(call_acl, sandbox, tenant):
    sandbox.faults.append(Fault("/Namespaces$", 302, headers={"Location": f"/api/v1/tenants/{tenant.id}/namespaces/"}))
    assert call_acl()["changed"]


def test_an_untrusted_self_link_is_not_followed(call_acl, sandbox, tenant, monkeypatch):
    with Sandbox() as proxy:  # Were the link followed, the request would end here.
        tenant.namespaces["prod"].link = "https://elsewhere.invalid/api/v1"
        monkeypatch.setenv("https_proxy", proxy.url)
        result = call_acl()
        assert "Self link" in result["msg"]
        assert proxy.connections == 0
