"""Who is timed on which fleet, and which times are compared."""

import sys
from pathlib import Path
from typing import NamedTuple

from .fleet import Size

HERE = Path(__file__).parent


class Contender(NamedTuple):
    command: list
    job: str = "repair"  # names the method of Checks that must hold afterwards
    before: list | None = None  # a command that is run first, and not timed
    journals: int | None = 0  # how many earlier runs the journal's folder holds. None: it cannot be written.
    has_standing_block: bool = False
    has_past: bool = False  # beside that block: 10,000 runs and a year of audits
    is_slow: bool = False
    has_baseline: bool = True


class Round(NamedTuple):
    """Its contenders take turns, so that a busy moment hits them alike."""

    contenders: dict  # by name: a fleet's size and a contender
    has_tls: bool = False


def playbook(name, *args, **traits):
    return Contender(["ansible-playbook", "-i", "inventory.json", name, *args], **traits)


def vendor(threads, **traits):
    return Contender([sys.executable, HERE / "vendor_script.py", "inventory.json", threads], **traits)


def with_forks(forks):
    ours = playbook("cds.access.enforce", "--forks", forks)
    return {f"enforce, {forks} forks": ours, f"vendor, {forks} threads": vendor(forks)}


def on(size, contenders):
    return {name: (size, contender) for name, contender in contenders.items()}


def at_both_sizes(contenders, **size):
    return {
        f"{name}, {count} tenants": (Size(tenants=count, **size), contender._replace(is_slow=True))
        for name, contender in contenders.items()
        for count in (50, 500)
    }


MODULE, ENFORCE = playbook(HERE / "module.yml"), playbook("cds.access.enforce")
PLAN = playbook("cds.access.plan", "-e", "softwaremanagement_impact=false", job="plan")
OURS = {
    "module": MODULE,
    "enforce": ENFORCE,
    "audit": playbook("cds.access.audit", job="audit"),
    "plan": PLAN,
    "apply": playbook("cds.access.apply", "-e", "cds_plan=cds-plan/plan.json", before=PLAN.command),
    "undo": playbook("cds.access.undo", "-e", "cds_run=last", job="undo", before=ENFORCE.command),
    "adopt": playbook("cds.access.adopt", job="adopt", has_baseline=False),
    "adopt drift": playbook("cds.access.adopt", job="accept"),
}
BLOCK = playbook("cds.access.block", "-e", "softwaremanagement_blocked=Operators", job="block")
ENFORCE_DENY = playbook("cds.access.enforce", "-e", "softwaremanagement_blocked=Operators", job="block")
UNDER_BLOCK = playbook("cds.access.enforce", job="keep_to_block", has_standing_block=True)
FLOOR = playbook(HERE / "floor.yml", job="nothing")
OFFLINE = {"validate": playbook("cds.access.validate", job="validate"), "floor": FLOOR}
WITH_EXCEPTIONS = {f"{name}, 500 exceptions": OURS[name] for name in ("audit", "adopt drift")}
REVIEW = playbook("cds.access.review", job="review")
BESIDE_OURS = {
    "vendor, 10 threads": vendor(10),
    "enforce, no journal": ENFORCE._replace(journals=None),
    "undo, 10,000 earlier runs": OURS["undo"]._replace(journals=10_000),
    "floor": FLOOR,
}
SLOW = {
    "ordinary module": playbook(HERE / "delegated.yml", is_slow=True),
    "vendor, 1 thread": vendor(1, is_slow=True),
    "uri": playbook(HERE / "uri.yml", is_slow=True),
}
OTHER_FORKS = 5, 25
MANY = Size(tenants=1, namespaces=1000, exceptions=1000)
ROUNDS = {
    "fleet": Round(on(Size(), OURS | BESIDE_OURS)),
    "forks": Round(on(Size(), {name: it for forks in OTHER_FORKS for name, it in with_forks(forks).items()})),
    "slow": Round(on(Size(), SLOW)),
    "tls": Round(on(Size(), {"module, TLS": MODULE, "vendor, 10 threads, TLS": vendor(10)}), has_tls=True),
    "tenants": Round(at_both_sizes(OURS)),
    "exceptions": Round(at_both_sizes(WITH_EXCEPTIONS, exceptions=500)),
    "rules": Round({"enforce, no rules": (Size(), ENFORCE), "enforce, 20 rules": (Size(rules=20), ENFORCE)}),
    "record": Round(
        on(Size(), {"audit, on record": OURS["audit"], "audit, no record": OURS["audit"]._replace(journals=None)})
    ),
    "block": Round(on(Size(), {"block": BLOCK, "enforce, as many writes": ENFORCE_DENY})),
    "standing": Round(
        on(
            Size(),
            {
                "enforce, one block": UNDER_BLOCK,
                "enforce, one block in 10,000 runs": UNDER_BLOCK._replace(has_past=True),
                "module, one block": MODULE._replace(has_standing_block=True),
                "module, one block in 10,000 runs": MODULE._replace(has_standing_block=True, has_past=True),
            },
        )
    ),
    "joining": Round(
        {
            "enforce, 20 rules in one file": (Size(tenants=500, rules=20), ENFORCE),
            "enforce, 20 rules in four places": (Size(tenants=500, rules=20, rule_places=4), ENFORCE),
        }
    ),
    "many exceptions": Round(
        on(MANY, {"validate, 1,000 exceptions": OFFLINE["validate"], "audit, 1,000 exceptions": OURS["audit"]})
    ),
    "validate": Round(at_both_sizes(OFFLINE)),
    "namespaces": Round(on(Size(namespaces=50), {"module, 50 namespaces": MODULE})),
    "roles": Round(on(Size(roles=1000, entries=200), {"module, 1,000 roles, 200 entries": MODULE})),
    "users": Round({f"review, {count:,} users": (Size(tenants=1, users=count), REVIEW) for count in (5000, 50_000)}),
}
SIZES = (", 50 tenants", ", 500 tenants")
# The time of the first, against that of the second, is to be at most the third.
TARGETS = [
    ("module", "uri", 1 / 25),
    ("module", "vendor, 1 thread", 1 / 5),
    ("module", "vendor, 10 threads", 0.8),
    ("module, TLS", "vendor, 10 threads, TLS", 1),
    *((name, "vendor, 10 threads", 1) for name in ("enforce", "audit")),
    *((*with_forks(forks), 1) for forks in OTHER_FORKS),
    *((name, "enforce", 1.15) for name in ("plan", "apply", "undo")),
    ("enforce", "enforce, no journal", 1.05),
    ("undo, 10,000 earlier runs", "undo", 1.15),
    *((f"{name}, 500 tenants", f"{name}, 50 tenants", 9) for name in (*OURS, *WITH_EXCEPTIONS, "validate")),
    *((f"{name}{size}", f"audit{size}", 1.2) for name in ("adopt", "adopt drift") for size in ("", *SIZES)),
    *((f"adopt drift, 500 exceptions{size}", f"audit, 500 exceptions{size}", 1.2) for size in SIZES),
    *((f"validate{size}", f"floor{size}", 1) for size in SIZES),
    ("enforce, 20 rules", "enforce, no rules", 1.05),
    ("audit, on record", "audit, no record", 1.05),
    ("block", "enforce, as many writes", 1),
    ("enforce, one block in 10,000 runs", "enforce, one block", 1.05),
    ("module, one block in 10,000 runs", "module, one block", 1.05),
    ("enforce, 20 rules in four places", "enforce, 20 rules in one file", 1.05),
    ("module, 50 namespaces", "module", 10),
    ("module, 1,000 roles, 200 entries", "module", 10),
    ("review, 50,000 users", "review, 5,000 users", 10),
]
WHOLE_CPU_TARGETS = [("validate, 1,000 exceptions", "audit, 1,000 exceptions", 2)]
REQUEST_TARGETS = [("enforce, 20 rules", "enforce, no rules", 1), ("audit, on record", "audit, no record", 1)]
# The CPU time above the floor's, against all of the second's. That ratio depends little on the machine.
CPU_TARGETS = [(name, "vendor, 10 threads", 1.5) for name in ("module", "enforce", "audit")]
MOST_MEGABYTES = {f"{name}, 500 tenants": 150 for name in ("audit", "adopt", "adopt drift", *WITH_EXCEPTIONS)}
