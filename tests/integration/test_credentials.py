"""Where credentials come from, and that no secret reaches Ansible's output."""

import json
import uuid
from pathlib import Path
from urllib.parse import quote_plus

import pytest

from ..runner import ACL, ACL_INFO
from ..sandbox import SECRET, Fault
from ..sandbox.model import ENTRIES
from ..support import GET_ACL, GUID_SECRET, PLACES, SIGN_IN, allow, on_both_paths

UNSET = dict.fromkeys(("tenant_id", "client_id", "client_secret"))


def write_settings(ansible, sandbox, tenant, encoding="utf-8"):
    values = {"Resource": sandbox.url, "TenantId": tenant.id, "NamespaceId": "prod", "ClientId": tenant.client_id}
    path = ansible.directory / "appsettings.json"
    path.write_text(json.dumps({**values, "ClientSecret": tenant.secret}), encoding)
    return str(path)


@pytest.fixture
def grant_on_both_paths(ansible, make_task):
    """In one play, the controller lets Operators read and a module process lets Guests. Returns both results."""

    def run(*args, env=None, **options):
        roles = zip(PLACES, ("Operators", "Guests"), strict=True)
        tasks = [make_task(ACL, place, entries=[allow(role, "read")], **options) for place, role in roles]
        return [run.result for run in ansible.tasks(tasks, *args, env=env)]

    return run


def test_the_settings_file_wins_over_the_environment(grant_on_both_paths, ansible, sandbox, tenant):
    stray = {"CDS_TENANT_ID": str(uuid.uuid4()), "CDS_TOKEN": "stray-token"}
    grant_on_both_paths(
        "-vvvv", settings_file=write_settings(ansible, sandbox, tenant, "utf-16"), namespaces=None, env=stray, **UNSET
    )
    assert tenant.acl() == {"Operators": 1, "Guests": 1}


def test_a_token_from_the_environment(grant_on_both_paths, sandbox, tenant):
    variables = {"CDS_TENANT_ID": tenant.id.upper(), "CDS_TOKEN": f"Bearer {sandbox.service.issue_token(tenant)}\n"}
    grant_on_both_paths("-vvvv", env=variables, **UNSET)
    assert tenant.acl() == {"Operators": 1, "Guests": 1}
    assert not sandbox.received(SIGN_IN)


def test_a_secret_that_the_service_echoes_is_masked(make_task, ansible, sandbox, tenant):
    def echo(request):
        said = f"{request.headers.get('authorization')} {request.body.decode()} {SECRET}"
        return {"Reason": said, "Resolution": "x" * 490 + SECRET, "error_description": said}

    # The first two tasks fail at the sign-in, and the next two at the read.
    sandbox.faults += [Fault(route, 400, echo, times=len(PLACES)) for route in (SIGN_IN, GET_ACL)]
    options = {"settings_file": write_settings(ansible, sandbox, tenant), **UNSET}
    for run in ansible.tasks([make_task(ACL_INFO, place, **options) for place in PLACES * 2], "-vvvv"):
        assert "********" in run.result["msg"]
        assert quote_plus(SECRET) not in run.output
        assert SECRET[:9] not in run.output
    assert not any(fault.times for fault in sandbox.faults)


def test_a_secret_in_the_data_reaches_no_result_or_backup(grant_on_both_paths, run_on_both_paths, tenant):
    role_id = tenant.add_role(f"Holders of {SECRET}")
    tenant.namespaces["prod"].rows.append({**tenant.row(role_id, 1), "Note": SECRET})
    for result in grant_on_both_paths("--diff", backup_dir="backups"):
        outcome = result["namespaces"]["prod"]
        assert allow(role_id, ["read"], access="allow") in outcome["previous"]
        assert SECRET not in Path(outcome["backup_file"]).read_text()
    for run in run_on_both_paths(ACL_INFO):
        assert run.result["namespaces"]["prod"]["acl"][ENTRIES][2]["Note"] == "********"


def test_a_secret_that_is_also_the_name_of_a_right_leaves_the_entries_usable(run_on_both_paths, tenant):
    tenant.secret = "read"
    for run in run_on_both_paths(ACL, entries=[allow("Operators", "read")]):
        outcome = run.result["namespaces"]["prod"]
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


def test_a_settings_files_content_in_place_of_its_path(run_acl, ansible):
    hidden = ansible.write("content.json", json.dumps({"ClientSecret": SECRET}))
    assert (
        "cannot be read"
        in run_acl("-vvvv", settings_file=f"{{{{ lookup('file', '{hidden}') | string }}}}", **UNSET)["msg"]
    )


def test_netrc_never_replaces_the_token(grant_on_both_paths, ansible, sandbox):
    netrc = ansible.write("netrc", "default login someone password something")
    assert all(result["changed"] for result in grant_on_both_paths(env={"NETRC": str(netrc)}))
    assert not any("Basic" in request.headers.get("authorization", "") for request in sandbox.requests)
