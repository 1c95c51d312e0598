"""Each item of a result's `doubts` is a warning, or with `strict` a failure before any write."""

import pytest
from ansible_collections.cds.access.plugins.modules.softwaremanagement_acl import _MODULE

from ..sandbox.model import new_id
from ..support import allow, deny
from ..support.access import execute_everywhere

GRANT = [allow("Operators", "read")]
MANAGERS = [allow("Tenant Administrator", "all"), allow("Automation", "all")]
DOUBTS = {
    "override": ({"overrides": [{"namespaces": "prd*", "entries": GRANT}]}, '"prd*" matches no namespace'),
    "half_an_override": ({"overrides": [{"namespaces": "prod, lbb", "entries": GRANT}]}, '"lbb" matches no namespace'),
    "exclusion": ({"exclude_namespaces": "lbb"}, '"lbb" matches no namespace'),
    "locked": ({"namespaces": "*"}, '"Locked site" is Locked'),
    "role_id": ({"entries": [*GRANT, allow(new_id(), 1)]}, "is no role of this tenant"),
    "cancelled": ({"entries": [*GRANT, deny("Operators", "all")]}, "cancels that"),
    "nameless": ({"entries": GRANT + MANAGERS, "exclusive": True}, "cannot remove entries that name no"),
}


@pytest.fixture
def run(sandbox, tenant):
    tenant.add_named("Locked site", state=8)
    tenant.add_named("Old site", state=2)
    tenant.namespace("prod").rows.append({"Trustee": None, "AccessRights": 1})
    return lambda **options: execute_everywhere(
        _MODULE, sandbox, tenant, **{"entries": GRANT, "namespaces": "prod", **options}
    )


@pytest.mark.parametrize(("options", "words"), DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_warns_or_with_strict_fails(run, tenant, options, words):
    for check_mode in (True, False):
        refused = run(**options, strict=True, check_mode=check_mode)
        assert (refused["failed"], refused["changed"], words in refused["msg"], tenant.writes) == (True, False, True, 0)
    lenient = run(**options)
    (doubt,) = lenient["doubts"]
    assert (words in doubt, lenient["warnings"], tenant.writes) == (True, [doubt], 1)


@pytest.mark.parametrize(
    "options",
    [
        {"overrides": [{"namespaces": "lab*", "optional": True, "entries": [allow("Lab staff", 1)]}]},
        {"namespaces": "*", "exclude_namespaces": "locked*"},
    ],
    ids=["optional", "excluded-or-being-deleted"],
)
def test_what_is_marked_as_meant_is_no_doubt(run, tenant, options):
    assert (run(**options, strict=True)["doubts"], tenant.acl()) == ([], {"Operators": 1})
