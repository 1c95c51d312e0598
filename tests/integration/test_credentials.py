"""Where credentials come from, how tokens are renewed, and that neither gets out."""

import json
import uuid
from pathlib import Path
from urllib.parse import quote_plus

import pytest

from ..runner import ACL, ACL_INFO
from ..sandbox import SECRET, Fault, Sandbox
from ..sandbox.faults import ALWAYS
from ..sandbox.model import ENTRIES
from .direct import INFO_MODULE, RIGHTS_MODULE, execute
from .support import GET_ACL, PUT_ACL, SIGN_IN, allow, on_both_paths

UNSET = dict.fromkeys(("tenant_id", "client_id", "client_secret"))


def write_settings(ansible, sandbox, tenant, encoding="utf-8"):
    values = {"Resource": sandbox.url, "TenantId": tenant.id, "NamespaceId": "prod", "ClientId": tenant.client_id}
    path = ansible.directory / "appsettings.json"
    path.write_text(json.dumps({**values, "ClientSecret": tenant.secret}), encoding)
    return str(path)


@on_both_paths
def test_the_settings_file_wins_over_the_environment(run_acl, ansible, sandbox, tenant):
    stray = {"CDS_TENANT_ID": str(uuid.uuid4()), "CDS_TOKEN": "stray-token"}
    run_acl(
        "-vvvv", settings_file=write_settings(ansible, sandbox, tenant, "utf-16"), namespaces=None, env=stray, **UNSET
    )
    assert tenant.acl() == {"Operators": 1}


@on_both_paths
def test_a_token_from_the_environment(run_acl, sandbox, tenant):
    variables = {"CDS_TENANT_ID": tenant.id.upper(), "CDS_TOKEN": f"Bearer {sandbox.service.issue_token(tenant)}\n"}
    run_acl("-vvvv", env=variables, **UNSET)
    assert tenant.acl() == {"Operators": 1}
    assert not sandbox.received(SIGN_IN)


def test_a_refused_secret_is_offered_once(run_acl, sandbox):
    result = run_acl(client_secret="not-the-secret")
    assert "invalid_client" in result["msg"]
    assert "client_secret" in result["msg"]
    assert len(sandbox.received(SIGN_IN)) == 1


def test_a_token_is_renewed_before_it_expires(run_acl, sandbox, tenant):
    sandbox.service.token_seconds = 3
    sandbox.faults.append(Fault(GET_ACL, answers=True, delay=3.1))
    run_acl()
    assert tenant.acl() == {"Operators": 1}
    assert len(sandbox.received(SIGN_IN)) >= 2
    assert len(sandbox.received(GET_ACL)) == 3  # None was refused and repeated.


def test_a_401_is_answered_with_a_new_token_and_a_new_plan(run_acl, sandbox, tenant):
    sandbox.faults.append(Fault(PUT_ACL, 401, then=lambda: tenant.grant("prod", "Guests", 1)))
    run_acl(retries=0)
    assert tenant.acl() == {"Operators": 1, "Guests": 1}
    assert len(sandbox.received(SIGN_IN)) == 2


def test_a_second_401_is_final(run_acl, sandbox):
    sandbox.faults.append(Fault(GET_ACL, 401, times=ALWAYS))
    assert run_acl()["service_error"]["status"] == 401
    assert len(sandbox.received(GET_ACL)) == 2


@on_both_paths
@pytest.mark.parametrize("route", [SIGN_IN, GET_ACL])
def test_an_echo_is_masked(run_module, ansible, sandbox, tenant, route):
    def echo(request):
        said = f"{request.headers.get('authorization')} {request.body.decode()} {SECRET}"
        return {"Reason": said, "Resolution": "x" * 490 + SECRET, "error_description": said}

    sandbox.faults.append(Fault(route, 400, echo))
    run = run_module(ACL_INFO, "-vvvv", settings_file=write_settings(ansible, sandbox, tenant), **UNSET)
    assert "********" in run.result["msg"]
    assert quote_plus(SECRET) not in run.output
    assert SECRET[:9] not in run.output


@on_both_paths
def test_an_echo_in_the_data_reaches_no_result_or_backup(run_acl, run_module, tenant):
    leaky = tenant.add_role(f"Holders of {SECRET}")
    tenant.namespaces["prod"].rows.append({**tenant.row(leaky, 1), "Note": SECRET})
    outcome = run_acl("--diff", backup_dir="backups")["namespaces"]["prod"]
    assert allow(leaky, ["read"], access="allow") in outcome["previous"]
    assert SECRET not in Path(outcome["backup_file"]).read_text()
    assert run_module(ACL_INFO).result["namespaces"]["prod"]["acl"][ENTRIES][2]["Note"] == "********"


@on_both_paths
def test_masking_leaves_results_fit_to_feed_back(run_acl, tenant):
    tenant.secret = "read"
    outcome = run_acl()["namespaces"]["prod"]
    assert outcome["entries"][-1] == {"role": "Operators", "access": "allow", "rights": ["read"]}


@on_both_paths
@pytest.mark.parametrize(("option", "words"), [("client_secret", 'has no role "Nobody"'), ("secret", "Unsupported")])
def test_a_failed_loop_item_does_not_show_its_secret(ansible, sandbox, tenant, place, option, words):
    options = {**sandbox.connection(tenant), "client_secret": None, option: "{{ item.secret }}", "namespaces": "prod"}
    task = {ACL: {**options, "entries": [allow("Nobody", 1)]}, "loop": "{{ plants }}", **place}
    *inventory, _playbook = ansible.prepare(task, {"plant": {"plants": [{"name": "north", "secret": SECRET}]}})
    run = ansible.playbook(
        *inventory, ansible.write("loop.yml", [{"hosts": "plant", "gather_facts": False, "tasks": [task]}]), "-vvvv"
    )
    assert run.status == 2
    assert words in run.text


GUID_SECRET = "5ec2e700-0000-4000-8000-00000000c0de"
ASYNC = {"async": 60, "poll": 1}


def play_on_plant(ansible, tasks, *args, **variables):
    *inventory, _playbook = ansible.prepare({}, {"plant": variables})
    play = {"hosts": "plant", "gather_facts": False, "tasks": tasks}
    return ansible.playbook(*inventory, ansible.write("plant.yml", [play]), *args)


@pytest.mark.parametrize(
    ("secret", "keywords"), [(GUID_SECRET, {}), (73214968557, {}), (SECRET, ASYNC)], ids=["guid", "number", "async"]
)
def test_a_loop_item_is_hidden_whatever_its_secret_and_path(ansible, sandbox, tenant, secret, keywords):
    tenant.secret = str(secret)
    options = {**sandbox.connection(tenant), "client_secret": "{{ item.secret }}", "namespaces": "prod"}
    task = {ACL: {**options, "entries": [allow("{{ item.role }}", 1)]}, "loop": "{{ plants }}", **keywords}
    plants = [{"role": role, "secret": secret} for role in ("Operators", "Nobody")]
    run = play_on_plant(ansible, [task], "-vvv", plants=plants)
    assert (run.status, tenant.acl()) == (2, {"Operators": 1})
    assert str(secret) not in run.output


def test_a_loop_around_a_role_hides_neither_the_diff_nor_the_error(ansible, sandbox, tenant):
    options = {**sandbox.connection(tenant), "client_secret": "{{ item.secret }}", "namespaces": "prod"}
    ansible.write("roles/inner/tasks/main.yml", [{ACL: {**options, "entries": [allow("{{ item.role }}", 1)]}}])
    task = {"include_role": {"name": "inner"}, "loop": "{{ plants }}", "loop_control": {"label": "{{ item.role }}"}}
    plants = [{"role": role, "secret": SECRET} for role in ("Operators", "Nobody")]
    run = play_on_plant(ansible, [task], "--diff", "-v", plants=plants)
    assert "+++ after" in run.output
    assert "has no role" in run.text
    assert "hidden" not in run.text


def test_a_secret_in_the_environment_of_an_async_task_serves_every_try_and_is_not_shown(ansible, sandbox, tenant):
    sandbox.faults.append(Fault(GET_ACL, 400))
    task = {ACL_INFO: {"namespaces": "prod"}, "environment": "{{ variables }}", **ASYNC}
    again = {"register": "read", "until": "read is succeeded", "retries": 1, "delay": 0}
    run = play_on_plant(ansible, [task | again], "-vvv", variables=sandbox.environment(tenant))
    assert (run.status, len(sandbox.received(SIGN_IN))) == (0, 2)


def test_a_warning_is_masked(sandbox, tenant):
    sandbox.faults.append(Fault("/accessrights/", 200, ["Read", SECRET]))
    result = execute(sandbox, tenant, module=RIGHTS_MODULE)
    assert result["warnings"] == ['The service lists "********", which is not a known right and is left out.']


def test_a_secret_in_the_shape_of_a_guid_is_masked_in_a_document(sandbox, tenant):
    tenant.secret = GUID_SECRET
    tenant.namespaces["prod"].rows[0]["Note"] = GUID_SECRET.upper()
    assert execute(sandbox, tenant, module=INFO_MODULE)["namespaces"]["prod"]["acl"][ENTRIES][0]["Note"] == "********"


def test_a_settings_files_content_in_place_of_its_path(run_acl, ansible):
    hidden = ansible.write("content.json", json.dumps({"ClientSecret": SECRET}))
    assert (
        "cannot be read"
        in run_acl("-vvvv", settings_file=f"{{{{ lookup('file', '{hidden}') | string }}}}", **UNSET)["msg"]
    )


@pytest.mark.parametrize(("route", "status"), [(SIGN_IN, 307), (GET_ACL, 302), (PUT_ACL, 308)])
def test_credentials_follow_no_redirect_to_another_origin(run_acl, sandbox, route, status):
    with Sandbox() as other:
        sandbox.faults.append(Fault(route, status, headers={"Location": f"{other.url}/collect"}))
        assert "redirect" in run_acl()["msg"]
        assert other.connections == 0


def test_a_redirect_within_the_origin_is_followed(run_acl, sandbox, tenant):
    sandbox.faults.append(Fault("/Namespaces$", 302, headers={"Location": f"/api/v1/tenants/{tenant.id}/namespaces/"}))
    assert run_acl()["changed"]


@on_both_paths
def test_netrc_never_replaces_the_token(run_acl, ansible, sandbox):
    netrc = ansible.write("netrc", "default login someone password something")
    assert run_acl(env={"NETRC": str(netrc)})["changed"]
    assert not any("Basic" in request.headers.get("authorization", "") for request in sandbox.requests)


def test_an_untrusted_self_link_is_not_followed(run_acl, sandbox, tenant):
    with Sandbox() as proxy:  # Were the link followed, the request would end here.
        tenant.namespaces["prod"].link = "https://elsewhere.invalid/api/v1"
        result = run_acl(env={"https_proxy": proxy.url})
        assert "Self link" in result["msg"]
        assert proxy.connections == 0
