"""Random incidents on two tenants, held against a small model of which blocks stand.

- No run narrows the deny of a role that is blocked, and a run that enforces makes it wherever it is missing.
- That holds for a module's task and for a run from another folder too. Beside a block's journal that cannot be read,
  no whole deny is narrowed.
- A run that lifts a whole deny names it.
- A block that reports nowhere open is right.
- After the last lift no deny of a block is left, and what was there before is back.

The model goes by the commands and by what the sandbox holds. Of the journal it knows only the names of the files.
For a long run with new examples: INCIDENT_EXAMPLES=300 pytest tests/unit/test_incident_model.py
"""

import os
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from ..sandbox import Fault
from ..sandbox.faults import ALWAYS
from ..support import MANAGER_ENTRIES, allow, prefixed
from ..support.playbooks import GROUP_VARS, PlaybookRun, Playbooks

HOSTS = ("north", "south")
ROLES = ("Guests", "Contractors")
EVERY_RIGHT = 15  # Neither the baseline nor the portal denies this much, so such a deny is a block's.
MOST_NAMESPACES = 3


class Entry(NamedTuple):
    """A role's deny entry."""

    host: str
    namespace: str
    role: str


class Outage(NamedTuple):
    host: str | None = None
    namespace: str | None = None  # None for the whole tenant

    def hits(self, entry):
        return entry.host == self.host and self.namespace in (None, entry.namespace)


NO_OUTAGE = Outage()
hosts = st.sampled_from(HOSTS)
roles = st.sampled_from(ROLES)
reasons = st.sampled_from(["leak", "phishing", None])
outages = st.sampled_from([NO_OUTAGE, NO_OUTAGE, NO_OUTAGE, Outage("north"), Outage("south"), Outage("north", "Lab")])


@dataclass(eq=False)
class Block:
    """The runs for one role with one reason, up to their first undo."""

    role: str
    reason: str | None
    covers: set = field(default_factory=set)  # hosts, as in the next two
    stands_in: set = field(default_factory=set)
    lifted_in: set = field(default_factory=set)


class Lift(NamedTuple):
    block: Block
    hosts: set


@dataclass
class Deny:
    """A deny that runs have made for a block, and that none has taken back."""

    found: list  # what the entry held each time that it was made
    is_of_one_incident: bool = True  # A typed block has stood ever since.

    @property
    def ways_back(self):
        """Between two incidents, an edit in the portal may or may not have been meant to last."""
        return self.found[:1] if self.is_of_one_incident else self.found


class Model:
    def __init__(self):
        self.blocks = []
        self.committed = set()  # the roles that the inventory blocks
        self.denies = {}  # by entry
        self.on_no_record = set()  # entries that were denied with no journal, or with one in another folder

    def typed_roles(self, host):
        return {block.role for block in self.blocks if host in block.stands_in}

    def is_blocked(self, entry):
        return entry.role in self.committed | self.typed_roles(entry.host)

    def block(self, role, reason, in_hosts):
        alike = [block for block in self.blocks if (block.role, block.reason) == (role, reason)]
        if not alike or alike[-1].lifted_in:
            alike.append(Block(role, reason))
            self.blocks.append(alike[-1])
        alike[-1].covers |= set(in_hosts)
        alike[-1].stands_in |= set(in_hosts)
        return alike[-1]

    def take_over(self, failed_hosts):
        for block in self.blocks:
            if block.role in self.committed:
                block.stands_in &= set(failed_hosts)

    def note_writes(self, before, after):
        for entry, held in after.items():
            if held == EVERY_RIGHT != before[entry]:
                self.denies.setdefault(entry, Deny([])).found.append(before[entry])
            elif held != before[entry] == EVERY_RIGHT:
                self.denies.pop(entry, None)
        for entry, deny in self.denies.items():
            if entry.role not in self.typed_roles(entry.host):
                deny.is_of_one_incident = False


class Step(NamedTuple):
    """One run, with every deny entry before and after it."""

    run: object
    run_id: str | None
    before: dict
    after: dict

    @property
    def changed(self):
        return [entry for entry, held in self.after.items() if held != self.before[entry]]

    @property
    def lifted(self):
        return [entry for entry in self.changed if self.before[entry] == EVERY_RIGHT]


class Incident(RuleBasedStateMachine):
    def __init__(self, directory, sandbox):
        super().__init__()
        self.sandbox = sandbox
        self.playbooks = Playbooks(directory, sandbox)
        self.model = Model()
        self.runs = {}  # by id: the Block that it made, the Lift that it was, or None
        self.has_plan = False
        self.is_exclusive = False
        self.tenants = {host: self.playbooks.tenant(host, {}) for host in HOSTS}
        for tenant in self.tenants.values():
            tenant.add_role("Contractors")
            tenant.add_named("Production", {"Guests": 1, "Contractors": 1})
        self.tenants["north"].add_named("Lab", {"deny Guests": 4})

    def teardown(self):
        self.sandbox.requests.clear()
        self.sandbox.service.tokens.clear()

    @initialize(is_exclusive=st.booleans(), outage=outages)
    def begin(self, is_exclusive, outage):
        self.is_exclusive = is_exclusive
        self.merge_a_grant("viewers")
        self.block("Guests", "leak", outage)

    @rule(role=roles, reason=reasons, outage=outages)
    def block(self, role, reason, outage):
        block = self.model.block(role, reason, HOSTS)
        step = self.run("block", outage, softwaremanagement_blocked=role, **({"cds_reason": reason} if reason else {}))
        self.runs[step.run_id] = block
        self.check(step)
        is_nowhere_open = "Cut off in every namespace" in step.run.text
        assert is_nowhere_open == (outage == NO_OUTAGE), step.run.text
        for entry, held in step.after.items():
            if entry.role == role and not outage.hits(entry):
                assert held == EVERY_RIGHT, (entry, step.run.text)

    @rule(runs_ago=st.integers(0, 30), outage=outages)
    def undo_any_run(self, runs_ago, outage):
        self.undo(list(self.runs)[::-1][runs_ago % len(self.runs)], outage)

    @rule(blocks_ago=st.integers(0, 10), outage=outages)
    def undo_a_block(self, blocks_ago, outage):
        run_ids = [run_id for run_id, what in self.runs.items() if isinstance(what, Block)]
        self.undo(run_ids[::-1][blocks_ago % len(run_ids)], outage)

    @rule(role=roles)
    def commit_or_remove_the_line(self, role):
        self.model.committed ^= {role}
        self.playbooks.write(f"{GROUP_VARS}/blocked.yml", prefixed({"blocked": sorted(self.model.committed)}))

    @rule(level=st.sampled_from(["viewers", "editors"]))
    def merge_a_grant(self, level):
        lists = {"admins": ["Tenant Administrator", "Automation"], level: [*ROLES, "Operators"]}
        self.playbooks.baseline(exclusive=self.is_exclusive, strict=False, **lists)

    @precondition(lambda self: not self.has_plan)
    @rule()
    def plan(self):
        step = self.run("plan")
        assert (bool(step.run.error), step.run.failed_hosts, step.changed) == (False, [], []), step.run.text
        self.has_plan = True

    @precondition(lambda self: self.has_plan)
    @rule()
    def apply(self):
        step = self.run("apply", cds_plan="cds-plan")
        self.has_plan = False
        self.check(step)
        self.model.take_over(step.run.failed_hosts)

    @rule(outage=outages)
    def enforce(self, outage):
        step = self.run("enforce", outage)
        self.check_enforcing(step, outage)
        self.model.take_over(step.run.failed_hosts)

    @rule(outage=outages)
    def nightly_run(self, outage):
        audit = self.run("audit", outage)
        assert not audit.changed
        if any(self.model.is_blocked(entry) and held != EVERY_RIGHT for entry, held in audit.after.items()):
            assert not audit.run.facts or audit.run.facts["verdict"] != "in_line", audit.run.text
        self.check_enforcing(self.run("enforce", outage, cds_revoke_only=True), outage)

    @rule()
    def run_the_role(self):
        step = self.run("role")
        self.check_enforcing(step, NO_OUTAGE)
        self.model.on_no_record |= {
            entry
            for entry in step.changed
            if step.after[entry] == EVERY_RIGHT and not self.model.typed_roles(entry.host)
        }

    @rule(host=hosts, has_own_connection=st.booleans())
    def run_a_module_task(self, host, has_own_connection):
        connection = self.sandbox.connection(self.tenants[host]) if has_own_connection else {}
        step = self.run("module", host=host, **connection)
        self.check(step)
        would_narrow = [
            it for it, held in step.before.items() if it.host == host and held and self.model.is_blocked(it)
        ]
        if would_narrow:
            assert (step.run.failed_hosts, step.changed) == ([host], [])

    @rule(playbook=st.sampled_from(["enforce", "role", "module"]))
    def run_from_another_folder(self, playbook):
        with self.playbooks.started_in("playbooks"):
            step = self.run(playbook)
        if playbook == "module":
            self.check(step)
        else:
            self.check_enforcing(step, NO_OUTAGE)
        self.model.on_no_record |= {entry for entry in step.changed if step.after[entry] == EVERY_RIGHT}

    @rule(playbook=st.sampled_from(["enforce", "role", "module"]))
    def run_while_the_blocks_cannot_be_read(self, playbook):
        journals = {path: path.read_bytes() for path in self.playbooks.directory.glob("cds-journal/*-block-*")}
        if playbook == "enforce" and self.model.committed:
            return  # It may take over a block that an undo has put back, which the model does not tell apart.
        for path, whole in journals.items():
            path.write_bytes(b"<<<<<<< HEAD\n" + whole)
        step = self.run(playbook)
        for path, whole in journals.items():
            path.write_bytes(whole)
        assert not step.lifted, step.run.text
        for result in step.run.results.values():
            assert all(path.name in " ".join(result["doubts"]) for path in journals)
        self.model.note_writes(step.before, step.after)
        if playbook == "role":
            self.model.on_no_record |= {entry for entry in step.changed if step.after[entry] == EVERY_RIGHT}

    @rule(host=hosts, role=roles, in_newest=st.booleans(), rights=st.sampled_from([0, 2, 4]))
    def edit_a_deny_in_the_portal(self, host, role, in_newest, rights):
        names = list(self.tenants[host].acls())
        self.tenants[host].set_entry(names[-1 if in_newest else 0], f"deny {role}", rights)

    @rule(host=hosts)
    def add_a_namespace(self, host):
        tenant = self.tenants[host]
        if len(tenant.namespaces) < MOST_NAMESPACES:
            tenant.add_named(f"Pilot {len(tenant.namespaces)}", {"Guests": 1})

    def undo(self, run_id, outage):
        undone = self.runs[run_id]
        step = self.run("undo", outage, cds_run=run_id)
        if isinstance(undone, Block):
            self.lift(undone, step, outage)
        elif isinstance(undone, Lift) and undone.hosts:
            self.runs[step.run_id] = self.model.block(undone.block.role, undone.block.reason, undone.hosts)
        self.check(step)

    def lift(self, block, step, outage):
        unreached = {host for host in step.run.failed_hosts if outage == Outage(host)}
        reached = block.covers - unreached
        # Where an undo only repeats an earlier one and writes nothing, it lifts nothing that could be put back.
        lifted_in = (reached - block.lifted_in) | (reached & {entry.host for entry in step.changed})
        if step.run_id:
            self.runs[step.run_id] = Lift(block, lifted_in)
        block.stands_in -= reached
        block.lifted_in |= reached

        for entry, held in step.after.items():
            if entry.role != block.role or entry.host not in reached or self.model.is_blocked(entry):
                continue
            if entry in self.model.on_no_record or (outage.hits(entry) and entry.host in step.run.failed_hosts):
                continue
            deny = self.model.denies.pop(entry, None)
            expected = deny.ways_back if step.before[entry] == EVERY_RIGHT else [step.before[entry]]
            assert held in expected, (entry, step.run.text)

    def check(self, step):
        for entry in step.changed:
            if self.model.is_blocked(entry):
                assert not step.before[entry] & ~step.after[entry], (entry, step.run.text)
        for entry in step.lifted:
            said = [*step.run.lines, *step.run.results[entry.host].get("warnings", ())]
            naming = [line for line in said if re.search(r"\. (It was made|The run|The journal in this folder)", line)]
            assert any(entry.role in line and entry.namespace in line for line in naming), (entry, said)
        self.model.note_writes(step.before, step.after)

    def check_enforcing(self, step, outage):
        self.check(step)
        for entry, held in step.after.items():
            if not self.model.is_blocked(entry):
                assert held != EVERY_RIGHT or entry not in step.changed, (entry, step.run.text)
            elif entry.host != outage.host:
                assert held == EVERY_RIGHT, (entry, step.run.text)

    def run(self, playbook, outage=NO_OUTAGE, **variables):
        if outage.host:
            tenant = self.tenants[outage.host]
            what_is_down = tenant.namespace(outage.namespace) if outage.namespace else tenant
            self.sandbox.faults.append(Fault(what_is_down.id, 403, times=ALWAYS))
        before = self.deny_entries()
        try:
            if playbook == "role":
                run = self.playbooks.role()
            elif playbook == "module":
                run = self.exclusive_task(**variables)
            else:
                run = self.playbooks.run(playbook, **variables)
        finally:
            self.sandbox.faults.clear()
        run_ids = {path.stem for path in self.playbooks.directory.glob("cds-journal/*.jsonl")}
        run_id = max(run_ids - self.runs.keys(), default=None)
        if run_id:
            self.runs[run_id] = None
        return Step(run, run_id, before, self.deny_entries())

    def exclusive_task(self, host="north", **connection):
        options = {"entries": [*MANAGER_ENTRIES, allow("Operators", "read")], "exclusive": True, **connection}
        (result,) = self.playbooks.acl_task(options, limit=host)[host]
        return PlaybookRun(results={host: result})

    def deny_entries(self):
        return {
            Entry(host, namespace, role): acl.get(f"deny {role}", 0)
            for host, tenant in self.tenants.items()
            for namespace, acl in tenant.acls().items()
            for role in ROLES
        }


def test_a_block_stands_until_its_last_lift_and_leaves_no_deny_behind(tmp_path_factory, sandbox):
    examples = os.environ.get("INCIDENT_EXAMPLES")
    run_state_machine_as_test(
        lambda: Incident(tmp_path_factory.mktemp("incident"), sandbox),
        settings=settings(
            max_examples=int(examples or 8),
            derandomize=not examples,
            stateful_step_count=20,
            phases=[Phase.generate, Phase.shrink] if examples else [Phase.generate],  # Shrinking takes minutes.
            suppress_health_check=list(HealthCheck),
        ),
    )
