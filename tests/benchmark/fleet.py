"""A fleet in which two of every five namespaces have drifted, and the job of repairing it."""

from copy import deepcopy
from typing import NamedTuple


class Size(NamedTuple):
    tenants: int = 50
    namespaces: int = 5
    roles: int = 20
    entries: int = 2
    users: int = 0
    exceptions: int = 0  # in one file, spread over the tenants. Each repeats the baseline, so the job stays the same.
    rules: int = 0  # None of them is broken.
    rule_places: int = 1  # They are divided among that many places, of which Ansible lets one win.


class Fleet:
    def __init__(self, sandbox, size):
        self.sandbox = sandbox
        self.size = size
        self.wanted = {"Operators": 3, "deny Guests": 4, **{f"Role {n}": 1 for n in range(size.entries - 2)}}
        self.tenants = {f"tenant{number}": sandbox.add_tenant() for number in range(size.tenants)}
        for tenant in self.tenants.values():
            for number in range(size.roles - len(tenant.roles)):
                tenant.add_role(f"Role {number}")
            for number in range(size.namespaces):
                tenant.add_named(f"Line {number}", self._acl_at_start(number))
            tenant.add_users(size.users)
        self.drifted = size.tenants * size.namespaces * 2 // 5
        self._at_start = {host: deepcopy(tenant.namespaces) for host, tenant in self.tenants.items()}

    def _acl_at_start(self, number):
        everyone_reads = {"Tenant Member": 1} if self.size.users else {}
        return {**self.wanted, **everyone_reads, **({"Operators": 1} if number % 5 < 2 else {})}

    def inventory(self, has_baseline=True):
        entries = [
            {
                "role": who.removeprefix("deny "),
                "access": "deny" if who.startswith("deny ") else "allow",
                "rights": mask,
            }
            for who, mask in self.wanted.items()
        ]
        hosts = {host: self.sandbox.host_variables(tenant) for host, tenant in self.tenants.items()}
        baseline = {"softwaremanagement_namespaces": "*", "softwaremanagement_entries": entries}
        return {"cds_tenants": {"vars": baseline if has_baseline else {}, "hosts": hosts}}

    def group_variables(self):
        """By file in group_vars."""
        hosts = list(self.tenants)
        exceptions = [
            {
                "hosts": [hosts[number % len(hosts)]],
                "namespaces": f"Line {number // len(hosts) % self.size.namespaces}",
                "reason": f"Ticket {number}",
                "entries": [{"role": "Guests", "access": "deny", "rights": ["delete"]}],
            }
            for number in range(self.size.exceptions)
        ]
        kinds = [
            {"rights": ["manage_access_control"], "only": ["Tenant Administrator", "Automation"]},
            {"namespaces": "Line *", "rights": ["delete"], "never": ["Guests", "Operators"]},
        ]
        rules = [{"name": f"Rule {number}", **deepcopy(kinds[number % 2])} for number in range(self.size.rules)]
        files = {"cds_tenants/more.yml": {"softwaremanagement_exceptions": exceptions}} if exceptions else {}
        places = ["cds_tenants/rules.yml", "cds_tenants/site.yml", "all/rules.yml", "all/site.yml"][
            : self.size.rule_places
        ]
        for number, place in enumerate(places if rules else ()):
            files[place] = {"softwaremanagement_rules": rules[number :: len(places)]}
        return files

    def reset(self):
        for host, tenant in self.tenants.items():
            tenant.namespaces = deepcopy(self._at_start[host])

    @property
    def writes(self):
        return sum(tenant.writes for tenant in self.tenants.values())

    @property
    def is_repaired(self):
        """With one write for each drifted namespace, and no other."""
        acls = (acl for tenant in self.tenants.values() for acl in tenant.acls().values())
        return self.writes == self.drifted and all(acl == self.wanted for acl in acls)

    @property
    def is_as_at_start(self):
        acls = (enumerate(tenant.acls().values()) for tenant in self.tenants.values())
        return all(acl == self._acl_at_start(number) for numbered in acls for number, acl in numbered)
