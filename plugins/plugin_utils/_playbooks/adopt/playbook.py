# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.adopt: write the baseline that the tenants share, or accept their drift as exceptions."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ....module_utils._base import times
from ....module_utils._base.errors import BaselineError, CdsError, raise_errors, readable
from ....module_utils._base.masking import secrets_in
from ....module_utils._base.messages import Level, Message
from ....module_utils._base.text import counted, quoted, truncated_list
from ....module_utils._planning.plan import make_plan
from ....module_utils._planning.rules import RuleCheck
from ....module_utils._planning.wanted import Wanted
from ....module_utils._tasks.host_run import HostRun
from ....module_utils._tasks.reconcile import ENFORCING
from ....module_utils._tasks.task import Task
from ..._ansible import command_line
from ..._baseline.host_baseline import scope_of
from ..._baseline.inventory_files import unparsed_sources
from ..._baseline.specs import PREFIX, ROLE_SPECS, SCOPE, SECRETS, STRICT, unlabelled
from ..._output.summary import Summary, Words, cut_lines
from ..._output.yaml_text import from_yaml
from ..._runner.playbook import Preparation, TenantPlaybook
from .adoption import Adoption, adopt, prove
from .differences import Difference
from .folder import PAGE, MoveAdvice, move_advice, write_files
from .hosts import HostAcls
from .markdown import due_lines, to_markdown
from .variable_files import baseline_yaml, exceptions_yaml

_NAMESPACES = f"{PREFIX}namespaces"


class ProvenFiles(NamedTuple):
    files: dict[str, str]  # the YAML, by the file's name
    doubts: dict[str, list[Message]]  # by host


class Adopt(TenantPlaybook[None, HostAcls]):
    words = Words("Read")

    def prepare(self) -> Preparation[None]:
        raise_errors(unparsed_sources(self.fleet.context.inventory, Level.ERROR))  # The majority could be another.
        return Preparation()

    def run_host(self, task: Task, given: None) -> HostRun[HostAcls]:
        host = self.fleet.variables(task.host).host
        names = {name for name in map(str, host.given) if unlabelled(name) in ROLE_SPECS}
        if not task.baseline.has_entries:
            if typed := [name for name in command_line.typed_variables() if unlabelled(name) in SCOPE]:
                raise CdsError(f"Set {min(typed)} in the inventory, not with -e: the new baseline holds only there.")
            if _NAMESPACES not in map(unlabelled, names):
                task.params = {**task.params, "namespaces": "*"}
        return self.fleet.run(task, partial(_read_tenant, variables=names))

    def add_to_summary(self, summary: Summary, runs: list[HostRun[HostAcls]], prepared: Preparation[None]) -> None:
        hosts = [run.details for run in runs if run.details]
        try:
            if len(hosts) < len(runs):
                raise CdsError(f"{counted(len(runs) - len(hosts), 'tenant')} cannot be adopted: see above.")
            self._adopt(hosts, summary)
        except CdsError as error:
            summary.errors += [*error.messages, Message.error("Nothing was adopted.")]

    def _adopt(self, hosts: Sequence[HostAcls], summary: Summary) -> None:
        adoption = adopt(hosts, times.now())
        folder = self.fleet.folder("cds_adopt_dir")
        self._require_every_host_of(adoption)
        files, unworded = proven_files(adoption, self.fleet.setting("cds_reason"))
        doubts = {host: self._worded(host, messages) for host, messages in unworded.items() if messages}
        advice = MoveAdvice([], "")
        if files:
            advice = move_advice(folder, list(files), command_line.inventory_folders())
        warnings = list(advice.warnings)
        if adoption.baseline:
            warnings += self._check_new_baseline(hosts)
        write_files(folder, files, to_markdown(adoption, doubts, warnings), check_mode=self.fleet.context.check_mode)

        summary.facts |= {"exceptions": len(adoption.exceptions), "due": len(adoption.due)}
        summary.facts |= {"verdict": "drifted" if files or adoption.due else "in_line", "in_doubt": len(doubts)}
        summary.lines += self._finding_lines(adoption, doubts)
        summary.lines += [f"Warning: {warning}" for warning in warnings]
        summary.lines += self._file_lines(folder, files, advice.command)
        if failing := [host.name for host in hosts if host.name in doubts and _will_be_strict(host, adoption)]:
            names = self.fleet.summary_text(PAGE).hosts(failing)
            error = f"A strict audit of {names} will fail until the doubts above are settled."
            summary.errors.append(Message.error(error))

    def _worded(self, host: str, doubts: list[Message]) -> list[str]:
        variables = self.fleet.variables(host)
        wording = replace(variables.wording, secrets=secrets_in(variables.params(SECRETS)))
        return [doubt.text for doubt in wording.say_all(doubts)]

    def _finding_lines(self, adoption: Adoption, doubts: dict[str, list[str]]) -> Iterator[str]:
        giving_control = sum(exception.gives_control for exception in adoption.exceptions)
        yield f"New exceptions: {len(adoption.exceptions)} ({giving_control} with write, delete or manage)"
        text = self.fleet.summary_text(PAGE)
        sections = {
            "Not checked": [f"  {exclusion.host}: {exclusion.why}" for exclusion in adoption.exclusions],
            "Due, and not accepted": [f"  {line}" for line in due_lines(adoption)],
            "Doubts": text.by_message((doubt, host) for host in doubts for doubt in doubts[host]),
        }
        for title, lines in sections.items():
            if lines:
                yield f"{title}: {len(lines)}"
                yield from cut_lines(lines, PAGE)

    def _file_lines(self, folder: Path, files: Collection[str], move_command: str) -> Iterator[str]:
        names = ", ".join([PAGE, *files])
        if self.fleet.context.check_mode:
            yield f"Would write in {folder}: {names}"
            return
        yield f"Wrote in {folder}: {names}"
        if move_command:
            yield f"Read {PAGE}, then: {move_command}"

    def _require_every_host_of(self, adoption: Adoption) -> None:
        """An exception for only one of two hosts that cover a namespace would make them contradict each other."""
        in_run = set(self.fleet.hosts)
        left_out = {host: set(hosts) - in_run for hosts in self.fleet.shared_tenants for host in hosts}
        for difference in _accepted_differences(adoption):
            host, namespace = difference.host, difference.namespace
            for other in sorted(left_out.get(host.name, ())):
                if namespace not in scope_of(self.fleet.variables(other)).outside(host.scope.index):
                    raise CdsError(
                        f"The host {quoted(other)} also covers {quoted(namespace.label)} of {host.name}, "
                        "and would contradict the new exception. Add it to --limit."
                    )

    def _check_new_baseline(self, hosts: Sequence[HostAcls]) -> Iterator[str]:
        """Warnings where baseline.yml, set for the whole group, would meet what the inventory has."""
        context = self.fleet.context
        unpinned = [host for host in hosts if not host.baseline.is_pinned]
        scoped = [host for host in unpinned if host.has_scope]
        if len(scoped) < len(unpinned):
            for host in scoped:
                if not context.sources.is_set_on_host(host.name, _NAMESPACES):
                    raise CdsError(
                        f'The "*" that other hosts need could replace the {_NAMESPACES} of {host.name}. '
                        "Set that variable for every host."
                    )
        if unread := sorted({*context.tenants} - {host.name for host in hosts}):
            names = truncated_list(unread, "the inventory")
            yield f"baseline.yml will also bind {names}, which --limit left out. Adopt them next, before you enforce."
        for name in (STRICT, f"{PREFIX}exclusive"):
            if any(name in host.variables for host in unpinned):
                yield f"The inventory sets {name}, and so does baseline.yml. Keep only one of the two."


def proven_files(adoption: Adoption, reason: str | None) -> ProvenFiles:
    """The proof reads the very text that will be written."""
    baseline = baseline_yaml(adoption)
    exceptions = exceptions_yaml(adoption, reason or f"Adopted on {adoption.made_at.date()}")
    doubts = prove(adoption, from_yaml(baseline) or {}, from_yaml(exceptions) or {})
    # The exceptions come first: without them, the baseline would take rights away.
    files = {f"exceptions_{adoption.label}.yml": exceptions, "baseline.yml": baseline}
    return ProvenFiles({name: text for name, text in files.items() if text}, doubts)


def _accepted_differences(adoption: Adoption) -> Iterator[Difference]:
    for exception in adoption.exceptions:
        for differences in exception.entries.values():
            yield from differences


def _will_be_strict(host: HostAcls, adoption: Adoption) -> bool:
    """A new baseline is strict, unless the inventory decides that for the host."""
    return host.is_strict or (bool(adoption.baseline) and STRICT not in host.variables)


def _read_tenant(task: Task, variables: Collection[str]) -> HostRun[HostAcls]:
    """Fails the tenant unless its baseline fits it, every ACL can be read, and no rule is broken."""
    baseline = task.baseline
    raise_errors(baseline.messages)
    scope, answers = task.read_acls(task.select_namespaces())
    roles = task.tenant.roles
    acls = readable(answers)
    now = times.now()
    # The new files settle some doubts. The summary gives those that are left.
    task.messages[:] = [message for message in task.messages if message.level is not Level.DOUBT]
    task.messages += baseline.unread_blocks
    run = task.finish(scope, (), answers)
    if task.has_failed:
        return run
    if not acls:
        raise CdsError("There is no namespace to adopt. Check `exclude_namespaces`.")
    if roles.listing_error and not baseline.has_entries:
        raise CdsError(f"A shared baseline needs the roles' names. {roles.listing_error}")
    host = HostAcls(task.host, roles, scope, acls, baseline, variables, task.params["strict"])
    _require_rules_kept(host, now)
    return replace(run, details=host)


def _require_rules_kept(host: HostAcls, now: datetime) -> None:
    # A name that the tenant lacks fails here, with its file and line.
    wanted = {namespace: plan.wanted for namespace, plan in host.plans(now, []).items()}
    rules = RuleCheck.of(host.baseline.rules, host.lookup([]), host.acls, wanted, ENFORCING)
    breaches = [
        breach
        for namespace, acl in host.acls.items()
        for breach in rules.breaches(namespace, make_plan(Wanted({}), acl, now))
    ]
    if breaches:
        raise BaselineError([*rules.messages(breaches), Message.error("Correct the ACL or the rule first.")])
