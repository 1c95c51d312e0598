# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.validate: check each host's baseline with no request and no credential, and explain it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any

from ....module_utils._base import times
from ....module_utils._base.messages import CdsError, Level, Message, Place, at_level, collecting, texts, with_doubts_as
from ....module_utils._base.text import Name, as_guid, counted, grouped, quoted, truncated_list
from ....module_utils._base.wording import Secrets
from ....module_utils._model.acl import Access
from ....module_utils._model.namespaces import NO_NAMESPACES, Namespace, NamespaceIndex, Selection
from ....module_utils._model.rights import EVERY_BIT, to_text
from ....module_utils._model.selectors import parse_selectors
from ....module_utils._planning.baseline import Baseline
from ....module_utils._planning.plan import WantedEntry
from ....module_utils._service import settings
from ....module_utils._tasks.reconcile import NOTHING_TO_ENFORCE
from ....module_utils._tasks.task import HostRun
from ..._ansible.context import GROUP
from ..._baseline import checks
from ..._baseline.host_baseline import read_baseline
from ..._baseline.variables import ADDED_UP, LISTS, PLAYBOOK_SPECS, PREFIX, SCOPE, SECRETS, SPECS, Variables, unlabelled
from ..._output.exceptions import joined, summary_lines
from ..._output.summary import Summary
from ..._runner.fleet import NO_TENANTS
from ..._runner.playbook import OfflinePlaybook
from .stand_in import Checked, check_offline, wanted_in

_NOT_READ = ("cds_tenant_id", "cds_client_id", "cds_settings_file", *SECRETS, "cds_plan")
_TITLES = {Level.ERROR: "Errors", Level.DOUBT: "Doubts", Level.WARNING: "Warnings"}
_UNKNOWN = "Only a tenant can tell whether the roles and namespaces exist, what the ACLs hold, and if signing in works."


class Validate(OfflinePlaybook):
    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(SPECS)

    def run(self) -> Summary:
        if not self.fleet.hosts:
            raise CdsError(NO_TENANTS)
        self._offline: dict[str, Checked] = {}  # Most hosts have the same baseline.
        self._own_exceptions: dict[str, set[Place]] = {}  # for each host, those that name it
        self._twice = cache(partial(checks.keys_set_twice, self.fleet.context.inventory))
        self._tenants = set(self.fleet.context.tenants)
        name, about_files = self.fleet.setting("cds_explain"), list(self._about_files())
        runs = [self._check(self.fleet.variables(host), name, about_files) for host in self.fleet.hosts]

        text, summary = self.fleet.summary_text("the inventory"), Summary()
        summary.facts = {"verdict": "valid", "tenants": len(runs)}
        for explanation, hosts in grouped((run.details, run.host) for run in runs if run.details).items():
            summary.lines += [f"{name} in {text.hosts(hosts)}:", *explanation]
        effects = joined(it.effects for it in self._offline.values())
        summary.lines += summary_lines(effects, "the report of cds.access.audit")
        for level, title in _TITLES.items():
            found = text.by_message((message, run.host) for run in runs for message in texts(level, run.messages))
            summary.lines += [f"{title}: {len(found)}", *found]
            summary.facts[title.lower()] = len(found)
        failed = sum(bool(run.failure or (run.doubts and run.is_strict)) for run in runs)
        summary.lines += [f"Valid: {len(runs) - failed} of {len(runs)}", *text.limit_lines, _UNKNOWN]
        if failed:
            summary.errors.append(Message.error(f"The baseline of {counted(failed, 'tenant')} is not valid."))
        return summary

    def _about_files(self) -> Iterator[Message]:
        inventory = self.fleet.context.inventory
        for file in checks.files_that_may_set_ours(inventory.files_of_nobody(), inventory):
            yield Message.doubt(
                f"{file} belongs to no host or group, so its variables do not count. Rename or remove it."
            )
        yield from map(Message.doubt, checks.set_in_two_files(inventory))

    def _check(
        self, variables: Variables, namespace: str | None, about_files: list[Message]
    ) -> HostRun[tuple[str, ...]]:
        found: list[Message] = []
        with collecting(found):
            checks.refuse_near_misses(variables, self.variables)
        for file in self.fleet.context.inventory.files_of(variables.host_name):
            found += self._twice(file)
        params, explanation = _readable_params(variables, found), None
        with collecting(found):
            baseline = read_baseline(variables, self.fleet.context, params)
            found += [*baseline.messages, *self._hosts_not_reached(variables), *_replaced_lists(variables, baseline)]
            if not (at_level(Level.ERROR, found) or baseline.rules or baseline.blocks or baseline.has_entries):
                found.append(NOTHING_TO_ENFORCE)
            scope = _scope(variables, params, found)
            if (key := repr((baseline, scope, params["allow_lockout"]))) not in self._offline:
                self._offline[key] = check_offline(baseline, scope, allows_lockout=params["allow_lockout"])
            found += self._offline[key].messages
            if namespace and not at_level(Level.ERROR, baseline.messages):
                explanation = tuple(explain(namespace, baseline, scope))
        messages = variables.wording.say_all(found + about_files)
        return HostRun(variables.host_name, messages, details=explanation, is_strict=params["strict"])

    def _hosts_not_reached(self, variables: Variables) -> Iterator[Message]:
        """Names in an exception's `hosts` for which it will never count."""
        inventory = self.fleet.context.inventory
        groups = inventory.groups_of(variables.host_name)
        for place, name in checks.named_hosts(variables):
            if name in self._tenants:
                problem = "" if self._is_reached(name, place) else "does not see this variable. Set it for the group."
            elif inventory.is_host(name):
                problem = f"is not in the group {GROUP}. Correct or remove it."
            else:  # Every playbook reports a group of this host's.
                problem = "" if name in groups else "is no host of the inventory. Correct or remove it."
            if problem:
                yield Message.doubt(f"{place}.hosts: {quoted(name)} {problem}", place)

    def _is_reached(self, name: str, place: Place) -> bool:
        variables = self.fleet.variables(name)
        if name not in self._own_exceptions:
            self._own_exceptions[name] = {it for it, host in checks.named_hosts(variables) if host == name}
        return place in self._own_exceptions[name] or bool(variables.shut_out)  # That has a warning of its own.


def _readable_params(variables: Variables, found: list[Message]) -> dict[str, Any]:
    """The options that can be read, with each mistake in the others and in the playbooks' settings noted."""
    params = variables.params((), {"strict": True})
    for name in (name for name in SPECS if name not in _NOT_READ):
        with collecting(found):
            params = variables.params([name], params)
            if name in PLAYBOOK_SPECS:
                variables.get(name)
    with collecting(found):
        settings.load({**params, "tenant_id": "stand-in", "token": "stand-in"}, {}, Secrets())
    return params


def _replaced_lists(variables: Variables, baseline: Baseline) -> list[Message]:
    """An export replaces lists on purpose, and a host may well have a scope of its own."""
    lists = {*LISTS} - {f"{PREFIX}namespaces", *ADDED_UP}
    names = [] if baseline.is_pinned else [str(it) for it in variables.host.given if unlabelled(str(it)) in lists]
    found = checks.replaced_lists(variables, names)
    return with_doubts_as(Level.WARNING, (message for message in found if message not in baseline.messages))


def _scope(variables: Variables, params: Mapping[str, Any], found: list[Message]) -> Selection:
    with collecting(found):
        typed = parse_selectors(params["namespaces"], "`namespaces`")
        has_file = variables.host.is_set("cds_settings_file") or os.environ.get("CDS_SETTINGS_FILE")
        if not NamespaceIndex([]).matches(typed, "") and not (params["namespaces"] is None and has_file):
            raise CdsError(NO_NAMESPACES)
        return Selection(typed or ["*"], parse_selectors(params["exclude_namespaces"], "`exclude_namespaces`"))
    return Selection(["*"], [])


def explain(name: str, baseline: Baseline, scope: Selection) -> Iterator[str]:
    """Only a tenant can tell which name goes with which id, so it says what depends on the other."""
    index = NamespaceIndex([Namespace(as_guid(name) or name)])

    def may_match(selectors: Sequence[Name]) -> bool:
        is_other_kind = (bool(as_guid(it.selector)) != bool(as_guid(name)) for it in index.matches(selectors, ""))
        return not index.matched(selectors) and any(is_other_kind)

    if index.matched(scope.exclude):
        yield "  It is excluded, so the baseline leaves it alone."
        return
    if not (index.matched(scope.include) or may_match(scope.include)):
        yield "  It is out of scope, so the baseline leaves it alone."
        return
    yield from _table(wanted_in(as_guid(name) or name, baseline))
    yield "  Any other entry is removed." if baseline.exclusive else "  Other entries are left as they are."
    items = dict(zip(SCOPE, scope, strict=True))
    items |= {it.where.path: it.selectors or () for it in baseline.layers}
    if depending := [place for place, selectors in items.items() if may_match(selectors)]:
        other = "name" if as_guid(name) else "id"
        places = truncated_list(depending, "the baseline")
        yield f"  It depends on the namespace's {other} whether these apply: {places}."
        yield f"  To see what they want, give that {other}."


def _table(entries: Sequence[tuple[str, Access, WantedEntry]]) -> Iterator[str]:
    rows = [(access.name.lower(), name, _wish(entry), entry.source) for name, access, entry in entries]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row, (_name, _access, entry) in zip(rows, entries, strict=True):
        locations = dict.fromkeys(place.item.location for place in entry.places)
        cells = [cell.ljust(width) for cell, width in zip(row, [5, *widths[1:]], strict=True)]
        yield "  " + "  ".join([*cells, ", ".join(filter(None, locations))]).rstrip()
        for earlier in reversed(entry.replaces):
            yield f"{'':9}in place of {_wish(earlier)} from {earlier.source}"


def _wish(entry: WantedEntry) -> str:
    if entry.is_block:
        return "every right (blocked)"
    parts = [to_text(entry.grant)] if entry.grant else []
    if entry.revoke:
        parts.append("no entry" if entry.revoke == EVERY_BIT else f"not {to_text(entry.revoke)}")
    for loan in entry.loans:
        word = "until" if loan.is_running(times.now()) else "ended"
        parts.append(f"{to_text(loan.rights)} {word} {times.in_words(loan.expires)}")
    return "; ".join(parts)
