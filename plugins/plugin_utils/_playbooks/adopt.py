# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.adopt: write the baseline that the tenants share, or accept their drift as exceptions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from ...module_utils._base import times
from ...module_utils._base.errors import BaselineError, CdsError
from ...module_utils._base.text import counted, truncated_list
from ...module_utils._base.wording import Wording
from ...module_utils._model.acl import Acl
from ...module_utils._planning.baseline import Baseline
from ...module_utils._planning.concerns import Concerns
from ...module_utils._planning.plan import make_plan
from ...module_utils._planning.wanted import Wanted
from ...module_utils._tasks.reconcile import ENFORCING
from ...module_utils._tasks.rule_check import OnBreach, RuleCheck
from ...module_utils._tasks.run import secrets_in
from ...module_utils._tasks.task import Result, Task
from ...module_utils._tasks.update import read_acls
from .._adoption.adoption import Adoption, adopt, prove
from .._adoption.host_acls import HostAcls
from .._ansible import command_line
from .._baseline.specs import NAMES, PREFIX, ROLE_SPECS, SCOPE, SECRETS, unlabelled
from .._baseline.variable_warnings import unparsed_sources
from .._reports.adoption_files import PAGE, baseline_yaml, exceptions_yaml, move_advice, write_files
from .._reports.adoption_markdown import due_lines, to_markdown
from .._reports.host_run import HostRun
from .._reports.summary import Summary, SummaryText, Words, cut_lines, summarize_tenants
from .._reports.variables_yaml import from_yaml
from .host import BASELINE_OPTIONS, Host
from .playbook import Preparation, TenantPlaybook

_NAMESPACES, _STRICT = f"{PREFIX}namespaces", f"{PREFIX}strict"


class Adopt(TenantPlaybook[None, HostAcls | None]):
    name = "adopt"
    role_variables = tuple(ROLE_SPECS)

    def prepare(self) -> Preparation[None]:
        if unparsed := unparsed_sources(self.fleet.context.inventory):  # The majority could be another.
            raise CdsError(" ".join(unparsed))
        return Preparation()

    def run_host(self, host: Host, given: None) -> HostRun[HostAcls | None]:
        params = host.params(BASELINE_OPTIONS)
        baseline = host.baseline(params)
        names = {name for name in map(str, host.variables.host.given) if unlabelled(name) in ROLE_SPECS}
        if not baseline.has_entries:
            if typed := [name for name in command_line.typed_variables() if unlabelled(name) in SCOPE]:
                raise CdsError(f"Set {min(typed)} in the inventory, not with -e: the new baseline holds only there.")
            params |= {} if _NAMESPACES in map(unlabelled, names) else {"namespaces": "*"}
        run = host.run(partial(read_host, baseline=baseline), params)
        return replace(run, details=run.details and replace(run.details, variables=names, is_pinned=host.is_pinned))

    def summarize(self, runs: list[HostRun[HostAcls | None]], prepared: Preparation[None]) -> Summary:
        summary, hosts = summarize_tenants(runs, Words("Read")), [run.details for run in runs if run.details]
        try:
            if len(hosts) < len(runs):
                raise CdsError(f"{counted(len(runs) - len(hosts), 'tenant')} cannot be adopted: see above.")
            self._adopt(hosts, summary)
        except CdsError as error:
            summary.error = f"{Wording(NAMES).rename(str(error))} Nothing was adopted."
        return summary

    def _adopt(self, hosts: Sequence[HostAcls], summary: Summary) -> None:
        adoption, folder = adopt(hosts, times.now()), self.fleet.folder("cds_adopt_dir")
        files, doubts = proven_files(adoption, self.fleet.setting("cds_reason"))
        doubts = {host: [self._for_user(host, doubt) for doubt in its] for host, its in doubts.items() if its}
        warnings, command = move_advice(folder, list(files), command_line.inventory_folders()) if files else ([], "")
        warnings += self._check_new_baseline(hosts) if adoption.baseline else []
        write_files(folder, files, to_markdown(adoption, doubts, warnings), check_mode=self.fleet.context.check_mode)

        text = SummaryText(self.fleet.hosts, PAGE)
        wide = sum(exception.gives_control for exception in adoption.exceptions)
        summary.facts |= {"exceptions": len(adoption.exceptions), "due": len(adoption.due)}
        summary.facts |= {"verdict": "drifted" if files or adoption.due else "in_line", "in_doubt": len(doubts)}
        summary.lines.append(f"New exceptions: {len(adoption.exceptions)} ({wide} with write, delete or manage)")
        for title, lines in {
            "Not checked": [f"  {it.host}: {it.why}" for it in adoption.exclusions],
            "Due, and not accepted": [f"  {line}" for line in due_lines(adoption)],
            "Doubts": text.by_message((doubt, host) for host, its in doubts.items() for doubt in its),
        }.items():
            summary.lines += [f"{title}: {len(lines)}", *cut_lines(lines, PAGE)] if lines else []
        summary.lines += [f"Warning: {warning}" for warning in warnings]
        wrote = "Would write" if self.fleet.context.check_mode else "Wrote"
        summary.lines.append(f"{wrote} in {folder}: {', '.join([PAGE, *files])}")
        if command and not self.fleet.context.check_mode:
            summary.lines.append(f"Read {PAGE}, then: {command}")
        strict = (it.name for it in hosts if it.is_strict or (adoption.baseline and _STRICT not in it.variables))
        if failing := [host for host in strict if host in doubts]:
            summary.error = f"A strict audit of {text.hosts(failing)} will fail until the doubts above are settled."

    def _check_new_baseline(self, hosts: Sequence[HostAcls]) -> Iterator[str]:
        """Warnings where baseline.yml, set for the whole group, would meet what the inventory has."""
        context, free = self.fleet.context, [host for host in hosts if not host.is_pinned]
        scoped = [host for host in free if _NAMESPACES in map(unlabelled, host.variables)]
        for host in scoped if len(scoped) < len(free) else ():
            if not context.inventory.is_set_on_host(host.name, _NAMESPACES):
                raise CdsError(
                    f'The "*" that other hosts need could replace the {_NAMESPACES} of {host.name}. '
                    "Set that variable for every host."
                )
        if unread := sorted({*context.tenants} - {host.name for host in hosts}):
            names = truncated_list(unread, "the inventory")
            yield f"baseline.yml will also bind {names}, which --limit left out. Adopt them next, before you enforce."
        for name in (_STRICT, f"{PREFIX}exclusive"):
            if any(name in host.variables for host in free):
                yield f"The inventory sets {name}, and so does baseline.yml. Keep only one of the two."

    def _for_user(self, host: str, message: str) -> str:
        return Wording(NAMES).rename(secrets_in(self.fleet.variables(host).options(SECRETS)).hide(message))


def read_host(task: Task, baseline: Baseline) -> tuple[Result, HostAcls | None]:
    """Fails the tenant unless its baseline fits it, every ACL can be read, and no rule is broken."""
    if baseline.errors:
        raise BaselineError(map(task.for_user, baseline.errors))
    scope, answers = read_acls(task, task.select_namespaces())
    roles, acls = task.tenant.roles, {namespace: it for namespace, it in answers.items() if isinstance(it, Acl)}
    result = task.result(scope, {namespace: {} if isinstance(it, Acl) else it for namespace, it in answers.items()})
    task.concerns.doubts.clear()  # The new files settle some. The summary gives those that are left.
    if result.get("failed"):
        return result, None
    if not acls:
        raise CdsError("There is no namespace to adopt. Check `exclude_namespaces`.")
    if roles.listing_error and not baseline.has_entries:
        raise CdsError(f"A shared baseline needs the roles' names. {roles.listing_error}")
    doubts, now = list(map(task.for_user, task.host.concerns.doubts)), times.now()
    host = HostAcls(task.host.name, roles, scope, acls, baseline, is_strict=task.params["strict"], doubts=doubts)
    host.plans(now, Concerns())  # A name that the tenant lacks fails here, with its file and line.
    rules = RuleCheck.of(baseline.rules, host.lookup(Concerns()), acls, ENFORCING)
    breaches = [it for ns, acl in acls.items() for it in rules.breaches(ns, make_plan(Wanted({}), acl, now))]
    if breaches:
        raise CdsError(" ".join([*rules.sentences_for(breaches, OnBreach.FAIL), "Correct the ACL or the rule first."]))
    return result, host


def proven_files(adoption: Adoption, reason: str | None) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The YAML files by name, and each host's doubts. The proof reads the very text that will be written."""
    baseline = baseline_yaml(adoption)
    exceptions = exceptions_yaml(adoption, reason or f"Adopted on {adoption.made_at.date()}")
    doubts = prove(adoption, from_yaml(baseline) or {}, from_yaml(exceptions) or {})
    # The exceptions come first: without them, the baseline would take rights away.
    files = {f"exceptions_{adoption.label}.yml": exceptions, "baseline.yml": baseline}
    return {name: text for name, text in files.items() if text}, doubts
