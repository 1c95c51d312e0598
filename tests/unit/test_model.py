"""On seeded random fleets, the playbooks do and say what the model in support/model.py expects.

MODEL_SEEDS=100:400 tries other seeds.
"""

import json
import os
import random
import re

import pytest

from ..sandbox.model import MANAGERS
from ..support import model, prefixed
from ..support.model import ALL, MEMBER, RIGHTS

SEEDS = range(*map(int, os.environ.get("MODEL_SEEDS", "0:4").split(":")))
HOSTS = ("east", "north", "west")
IDS = {name: f"{number}0000000-0000-4000-8000-000000000000" for number, name in enumerate(("Prod A", "Prod B", "Lab"))}
SELECTORS = ("*", "*", "prod*", "Prod A", "prod b", "Lab", "l?b", IDS["Prod A"], IDS["Lab"])
CLIENT = "Automation"
ROLES = ("Guests", "Guests", "Operators", "Operators", "Tenant Contributor")
EVERY_ROLE = (*model.BUILT_IN, CLIENT, "Guests", "Operators")
RUNNING, ENDED = "2999-01-01", "2001-01-01"


def seeded(*rare):
    """`rare` are seeds whose fleets have a case that few others have."""
    return pytest.mark.parametrize("seed", sorted({*SEEDS, *rare}))


class Fleet:
    """Random tenants and a random baseline. A `risky` one often has a lock-out, a breach or nothing in scope."""

    def __init__(self, playbooks, seed, risky=False):
        self.playbooks, self.random = playbooks, random.Random(seed)
        self.roles = (*ROLES, CLIENT, MEMBER) if risky else ROLES
        self.group = self._group()
        self.own = {host: self._own(host) | (self._risk() if risky else {}) for host in HOSTS}
        self.tenants = {host: playbooks.tenant(host, {}) for host in HOSTS}
        for host, tenant in self.tenants.items():
            for name, namespace_id in IDS.items():
                if name != "Prod B" or risky or self._chance(0.7):
                    tenant.add_named(name, {} if risky else self._drift(), namespace_id)
            if not risky and self._chance(0.3):
                for namespace, acl in self.expected(host).items():
                    tenant.add_named(namespace[0], dict.fromkeys(MANAGERS, 0) | acl, namespace[1])
        self.write()

    def write(self):
        self.playbooks.baseline(**self.group)
        for host, own in self.own.items():
            self.playbooks.write(f"inventory/host_vars/{host}.yml", prefixed(own))

    def variables(self, host):
        """A host's list replaces the group's, but blocked roles add up."""
        blocked = self.group.get("blocked", []) + self.own[host].get("blocked", [])
        return self.group | self.own[host] | {"blocked": blocked}

    def acls(self, host):
        tenant = self.tenants[host]
        return {
            (it.name, it.id): {key: rights for key, rights in (MANAGERS | tenant.acl(it.id)).items() if rights}
            for it in tenant.namespaces.values()
        }

    def expected(self, host):
        return {it: model.enforced(self.variables(host), host, it, acl) for it, acl in self.acls(host).items()}

    def differences(self):
        """(host, namespace's name, role) wherever a tenant is not in line."""
        return {
            (host, namespace[0], key.removeprefix("deny "))
            for host in HOSTS
            for namespace, after in self.expected(host).items()
            for key, _rights in after.items() ^ self.acls(host)[namespace].items()
        }

    def statuses(self):
        places = [(self.variables(host), host, namespace) for host in HOSTS for namespace in self.acls(host)]
        return model.statuses([place for place in places if model.covers(place[0], place[2])])

    def keep_exceptions(self, sources):
        for variables in (self.group, *self.own.values()):
            for name in [name for name in variables if name.startswith("exceptions")]:
                found = model.joined({name: variables[name]}, "exceptions")
                variables[name] = [item for source, item in found if source in sources]
        self.write()

    def _chance(self, share):
        return self.random.random() < share

    def _some(self, make, least, most):
        return [make() for _number in range(self.random.randint(least, most))]

    def _drift(self):
        keys = [*self.random.sample([*ROLES, MEMBER, "Tenant Viewer"], 3), "deny Guests", "deny Operators"]
        return {key: self.random.randint(1, ALL) for key in keys if self._chance(0.5)}

    def _entry(self):
        entry = {"role": self.random.choice(self.roles), **({"access": "deny"} if self._chance(0.15) else {})}
        rights = self.random.choice([["read"], ["read", "write"], self.random.sample(list(RIGHTS), 2)])
        return entry | self.random.choice(
            [{"rights": rights}] * 4
            + [{"state": "absent"}, {"state": "absent", "rights": rights}]
            + [{"rights": rights, "expires": end} for end in (RUNNING, RUNNING, ENDED)]
        )

    def _entries(self):
        """An entry may come twice, as a loan and not."""
        entries = list({model.key_of(it): it for it in self._some(self._entry, 1, 2)}.values())
        if entries[0].keys() == {"role", "rights"} and self._chance(0.2):
            entries.insert(0, entries[0] | {"rights": ["delete"], "expires": self.random.choice([RUNNING, ENDED])})
        return entries

    def _override(self):
        selectors = self.random.sample(SELECTORS, self.random.choice([1, 1, 2]))
        return {"namespaces": selectors, "optional": True, "entries": self._entries()}

    def _exception(self):
        hosts = {"hosts": self.random.sample(HOSTS, self.random.randint(1, 2))} if self._chance(0.5) else {}
        return self._override() | hosts

    def _group(self):
        choice = self.random.choice
        group = {
            "namespaces": choice([["*"], ["*"], ["prod*", "Lab"], ["PROD*"], ["Prod A", IDS["Lab"]]]),
            "preset": choice(list(model.PRESETS)),
            "admins": [CLIENT],
            "exclusive": self._chance(0.4),
            "exceptions": self._some(self._exception, 1, 3),
        }
        optional = {
            "exceptions__z": (0.5, self._some(self._exception, 1, 2)),
            "exceptions__a": (0.5, self._some(self._exception, 1, 2)),
            "overrides": (0.6, self._some(self._override, 1, 2)),
            "entries": (0.6, self._entries()),
            "viewers": (0.6, [choice(ROLES)]),
            "editors": (0.5, [choice(ROLES)]),
            "maintainers__more": (0.2, [choice(ROLES)]),
            "denied": (0.2, [choice(ROLES)]),
            "blocked": (0.2, [choice(ROLES)]),
        }
        return group | {name: value for name, (share, value) in optional.items() if self._chance(share)}

    def _own(self, host):
        choice = self.random.choice
        optional = {
            f"exceptions__{host}": [self._override()],
            f"overrides__{host}": [self._override()],
            f"editors__{host}": [choice(ROLES)],
            "viewers": [choice(ROLES)],
            "blocked": [choice(ROLES)],
            "exclude_namespaces": [choice(["Lab", "la*", IDS["Lab"]])],
            "exclusive": self._chance(0.5),
        }
        return {name: value for name, value in optional.items() if self._chance(0.2)}

    def _risk(self):
        rule = {"name": "Never", "rights": [self.random.choice(list(RIGHTS))], "never": [self.random.choice(ROLES)]}
        return self.random.choice(
            [
                {},
                {"exclusive": True, "admins": [], "preset": "none"},
                {"exclusive": True, "blocked": [CLIENT], "preset": "none"},
                {"denied": [MEMBER]},
                {"exclude_namespaces": self.random.choice([["*"], ["prod*"], ["prod*", "lab"]])},
                {"rules": [rule]},
                {"rules": [rule], "exclusive": True},
            ]
        )


def hosts_in(text):
    """The hosts that a summary means by "east, west", "every tenant" or "every tenant but east"."""
    named = set(re.findall("|".join(HOSTS), text))
    return set(HOSTS) - named if text.startswith("every tenant") else named


def assert_lists(run, title, differences):
    """A summary cuts a long list short, and says so."""
    found, lines = set(), run.under(title)
    whole = [line for line in lines if not re.match(r"and \d+ more ", line)]
    for line in whole:
        role, names, hosts = re.fullmatch(rf"({'|'.join(EVERY_ROLE)})\b.*, in (.+): (.+)", line).groups()
        found |= {(host, name, role) for host in hosts_in(hosts) for name in names.split(", ")}
    assert found - differences == set()
    assert differences - found == set() or whole != lines


def lines_under(run, title):
    return run.under(title) if any(line.startswith(title) for line in run.lines) else []


def hosts_under(run, title):
    return {host for line in lines_under(run, title) for host in hosts_in(line.partition(": ")[0])}


def in_line(run):
    count, hosts = re.search(r"^In line: (\d+)(?: \((.*)\))?$", run.text, re.MULTILINE).groups("")
    assert int(count) == len(hosts_in(hosts))
    return hosts_in(hosts)


def explained(run, name, host):
    """{entry: (gives, takes, sources)} as validate prints it, or None if it leaves the namespace alone."""
    (title,) = [it for it in run.lines if it.startswith(f"{name} in ") and host in hosts_in(it.partition(" in ")[2])]
    lines = run.under(title)
    if "leaves it alone" in lines[0]:
        return None
    found, is_exclusive = {}, "Any other entry is removed." in lines
    for line in [line for line in lines if line.startswith(("allow ", "deny "))]:
        access, role, words, sources, _places = re.split("  +", line)
        gives, takes = 0, ALL * (is_exclusive and "not " not in words)
        for part in words.split("; "):
            rights = ALL if "every right" in part else model.mask(re.findall("|".join(RIGHTS), part))
            gives |= 0 if part.startswith("not ") or " ended " in part else rights
            takes |= rights if re.search("^not | ended | until ", part) else ALL
        found["deny " * (access == "deny") + role] = (gives, takes, set(sources.split(", ")))
    return found, is_exclusive


def in_force_count(run):
    return sum(map(int, re.findall(r"^Exceptions in force: (\d+)", run.text, re.MULTILINE)))


@seeded(210)
def test_enforce_writes_what_the_model_expects_and_the_summaries_name_those_hosts(playbooks, seed):
    fleet = Fleet(playbooks, seed)
    expected, differences = {host: fleet.expected(host) for host in HOSTS}, fleet.differences()
    drifted = {host for host, _name, _role in differences}
    audit, enforce = playbooks.run("audit"), playbooks.run("enforce")
    assert enforce.failed_hosts == []
    assert {host: fleet.acls(host) for host in HOSTS} == expected
    assert {host for host, tenant in fleet.tenants.items() if tenant.writes} == drifted
    assert set(audit.failed_hosts) == drifted
    assert_lists(audit, "Drifted", differences)
    assert_lists(enforce, "Changed", differences)
    assert in_line(audit) == set(HOSTS) - drifted - hosts_under(audit, "In doubt")
    assert in_line(enforce) == set(HOSTS) - drifted - hosts_under(enforce, "In doubt")


@seeded()
def test_explain_prints_what_the_model_wants(playbooks, seed):
    fleet = Fleet(playbooks, seed)
    name = fleet.random.choice(list(IDS))
    run = playbooks.run("validate", cds_explain=name, softwaremanagement_strict=False)
    for host in HOSTS:
        variables, by_name = fleet.variables(host), (name, "an id that validate cannot know")
        found = explained(run, name, host)
        if found is None:
            assert not model.covers(variables, (name, IDS[name]))
            continue
        entries, is_exclusive = found
        wanted = model.wishes(variables, host, by_name)
        assert {key: it[:2] for key, it in entries.items()} == {key: it[:2] for key, it in wanted.items()}
        for key, (_gives, _takes, sources) in entries.items():
            assert sources <= set(wanted[key].sources) or key.removeprefix("deny ") in variables["blocked"]
        assert is_exclusive == variables["exclusive"]
        if not model.covers(variables, (name, IDS[name])) or wanted != model.wishes(variables, host, (name, IDS[name])):
            assert "depends on the namespace's id" in run.text


@seeded(10)
def test_each_exception_has_the_models_status_and_only_those_in_force_are_needed(playbooks, seed):
    fleet = Fleet(playbooks, seed)
    for host, tenant in fleet.tenants.items():
        for (name, namespace_id), acl in fleet.expected(host).items():
            tenant.add_named(name, dict.fromkeys(MANAGERS, 0) | acl, namespace_id)
    audit, validate = playbooks.run("audit"), playbooks.run("validate", softwaremanagement_strict=False)
    reported = {it["source"]: it["status"] for it in json.loads(playbooks.read("cds-report/drift.json"))["exceptions"]}
    in_force = {source for source, status in reported.items() if status == "in_force"}
    assert audit.facts["verdict"] == "in_line"
    fleet_statuses = fleet.statuses()
    fleet.keep_exceptions(in_force)
    plan = playbooks.run("plan", softwaremanagement_strict=False)
    assert plan.failed_hosts == []
    assert plan.facts["changes"] == 0
    assert in_force_count(audit) == len(in_force)
    assert reported == fleet_statuses
    assert not_in_force(validate) & in_force == set()
    assert in_force_count(validate) >= len(in_force)


def not_in_force(run):
    lines = lines_under(run, "Exceptions not in force")
    return {re.search(r"softwaremanagement_exceptions\w*\[\d+\]", line)[0] for line in lines}


def could_pass(variables, host):
    """Whether any tenant could. Its namespaces may have any of the known names and ids, or others."""
    possible = [(name, it) for name in (*IDS, "Prod C", "Lob", "Other") for it in (*IDS.values(), "other")]
    hopeless = {
        it: model.is_hopeless(variables, host, it, EVERY_ROLE) for it in possible if model.covers(variables, it)
    }
    for insisted in [it for it in variables["namespaces"] if "*" not in it]:
        if all(hopeless.get(it) for it in possible if model.selects([insisted], it)):
            return False
    return not all(hopeless.values())


@seeded(43, 88, 121, 126, 232)
def test_validate_refuses_what_no_tenant_could_pass_and_passes_what_one_does(playbooks, seed):
    fleet = Fleet(playbooks, seed, risky=True)
    refused = hosts_under(playbooks.run("validate"), "Errors")
    checked = {host for host in HOSTS if any(model.covers(fleet.variables(host), it) for it in fleet.acls(host))}
    passed = checked - set(playbooks.run("enforce").failed_hosts)
    hopeless = {host for host in HOSTS if not could_pass(fleet.variables(host), host)}
    assert hopeless - refused == set()
    assert refused & passed == set()
