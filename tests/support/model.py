"""What a baseline means, written once more from the manual. It shares no code with the collection.

`variables` are one host's, without their prefix. A namespace is (name, id). Rights are bit masks, and an ACL is
{"Guests": 1, "deny Guests": 4}. A loan has ended if its date is past.
"""

from datetime import date
from fnmatch import fnmatchcase
from typing import NamedTuple

RIGHTS = {"read": 1, "write": 2, "delete": 4, "manage_access_control": 8}
MANAGE, ALL = 8, 15
MEMBER = "Tenant Member"
BUILT_IN = ("Tenant Administrator", "Tenant Contributor", MEMBER, "Tenant Data Steward", "Tenant Viewer")
PRESETS = {"none": (), "standard": (15, 3, 1, 0, 0), "read_only": (15, 1, 1, 0, 0), "admins_only": (15, 0, 0, 0, 0)}
LISTS = {"viewers": 1, "editors": 3, "maintainers": 7, "admins": 15}


class Wish(NamedTuple):
    """What the baseline wants of one entry. A right that it neither gives nor takes stays as it is."""

    gives: int = 0
    takes: int = 0
    sources: tuple = ()  # the variables that decide it


def mask(rights):
    return sum(RIGHTS[right] for right in set(rights))


def key_of(entry):
    return "deny " * (entry.get("access") == "deny") + entry["role"]


def has_ended(entry):
    return "expires" in entry and date.fromisoformat(entry["expires"]) <= date.today()


def joined(variables, name):
    """(source, item) of a list and its labelled lists, in the order of their names."""
    return [
        (f"softwaremanagement_{variable}[{index}]", item)
        for variable in sorted(variables)
        if variable.partition("__")[0] == name
        for index, item in enumerate(variables[variable])
    ]


def selects(selectors, namespace):
    name, namespace_id = namespace
    return any(it.lower() == namespace_id or fnmatchcase(name.lower(), it.lower()) for it in selectors)


def covers(variables, namespace):
    is_excluded = selects(variables.get("exclude_namespaces", ()), namespace)
    return selects(variables["namespaces"], namespace) and not is_excluded


def applying(variables, name, host, namespace):
    """(source, entries) of the overrides or exceptions that apply here."""
    return [
        (source, item["entries"])
        for source, item in joined(variables, name)
        if host in item.get("hosts", [host]) and selects(item["namespaces"], namespace)
    ]


def unlisted(variables):
    return Wish(takes=ALL if variables.get("exclusive") else 0)


def layers(variables, host, namespace, without=()):
    """(source, entry) of the entries, then of each override, then of each exception that is not in `without`."""
    found = [it for name in ("overrides", "exceptions") for it in applying(variables, name, host, namespace)]
    later = [[(source, entry) for entry in entries] for source, entries in found if source not in without]
    return [joined(variables, "entries"), *later]


def wishes(variables, host, namespace, without=()):
    """The wish for each entry: preset, lists, entries, overrides, exceptions but those in `without`, and blocks."""
    preset = zip(BUILT_IN, PRESETS[variables.get("preset", "none")], strict=False)
    wanted = {role: Wish(rights, ALL, ("softwaremanagement_preset",)) for role, rights in preset}
    listed = {}
    for name, rights in {**LISTS, "denied": ALL}.items():
        for source, role in joined(variables, name):
            key = "deny " * (name == "denied") + role
            earlier = listed.get(key, Wish())
            listed[key] = Wish(earlier.gives | rights, ALL, (*earlier.sources, source))
    wanted |= listed

    for layer in layers(variables, host, namespace, without):
        for source, entry in sorted(layer, key=lambda it: "expires" in it[1]):
            key, rights = key_of(entry), mask(entry.get("rights", RIGHTS))
            if "expires" in entry:
                gives, takes, sources = wanted.get(key, unlisted(variables))
                wanted[key] = Wish(gives | (0 if has_ended(entry) else rights), takes | rights, (*sources, source))
            else:
                is_absent = entry.get("state") == "absent"
                wanted[key] = Wish(0, rights, (source,)) if is_absent else Wish(rights, ALL, (source,))
    return wanted | {f"deny {role}": Wish(ALL, ALL, (source,)) for source, role in joined(variables, "blocked")}


def enforced(variables, host, namespace, acl):
    """The ACL that the baseline makes of this one."""
    if not covers(variables, namespace):
        return acl
    wanted, after = wishes(variables, host, namespace), {}
    ended = [entry for layer in layers(variables, host, namespace) for _source, entry in layer if has_ended(entry)]
    for key in acl | wanted:
        wish = wanted.get(key, unlisted(variables))
        # A loan's end takes its rights back even if a later layer has replaced the loan.
        returned = mask(right for entry in ended if key_of(entry) == key for right in entry["rights"])
        after[key] = acl.get(key, 0) & ~wish.takes & ~returned | wish.gives
    return {key: rights for key, rights in after.items() if rights}


def rights_of(role, acl):
    """Everyone holds Tenant Member, and a deny wins over every allow."""
    return (acl.get(role, 0) | acl.get(MEMBER, 0)) & ~(acl.get(f"deny {role}", 0) | acl.get(f"deny {MEMBER}", 0))


def breaks_a_rule(variables, acl):
    rules = [rule for _source, rule in joined(variables, "rules")]
    return any(rights_of(role, acl) & mask(rule["rights"]) for rule in rules for role in rule["never"])


def is_hopeless(variables, host, namespace, roles):
    """Whether the baseline fails here whatever the ACL holds, and whichever role the client has."""
    managed = enforced(variables, host, namespace, dict.fromkeys([*roles, "a role of its own"], MANAGE))
    denying = enforced(variables, host, namespace, {f"deny {role}": ALL for role in roles})
    nobody_manages = not any(rights_of(role, managed) & MANAGE for role in managed if not role.startswith("deny "))
    return nobody_manages or breaks_a_rule(variables, denying)


def _asked(place, key, exceptions):
    """What an entry would be given and lose, if these were the only exceptions."""
    without = [source for source, _item in joined(place[0], "exceptions") if source not in exceptions]
    return wishes(*place, without).get(key, unlisted(place[0]))[:2]


def statuses(places):
    """The status of each exception that applies somewhere. `places` are the (variables, host, namespace) in scope."""
    entries_of, deciding, in_force, held_back = {}, set(), set(), set()
    for place in places:
        variables, host, namespace = place
        here = dict(applying(variables, "exceptions", host, namespace))
        entries_of |= here
        for key, wish in wishes(variables, host, namespace).items():
            naming = [source for source in here if key in map(key_of, here[source])]
            winners = [source for source in naming if source in wish.sources]
            losers = [source for source in naming if source not in winners]
            deciding.update(winners)
            held_back.update(
                (winner, loser)
                for winner in winners[:1]
                for loser in losers
                if _asked(place, key, [loser, winner]) != _asked(place, key, [loser])
            )
            for index, source in enumerate(winners):
                if all(has_ended(entry) for entry in here[source] if key_of(entry) == key):
                    continue
                for below in ([], winners[:index]):  # A loan may give back what an earlier exception took.
                    if _asked(place, key, [*below, source]) != _asked(place, key, below):
                        in_force.add(source)
    while more := {winner for winner, loser in held_back if loser in in_force} - in_force:
        in_force |= more

    def status(source):
        if all(map(has_ended, entries_of[source])):
            return "ended"
        return "in_force" if source in in_force else "needless" if source in deciding else "overruled"

    return {source: status(source) for source in entries_of}
