# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""cds.access.apply: make the changes of an approved plan. It adds only what keeps a block's deny whole."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from os.path import isdir
from typing import NamedTuple

from ...module_utils._base import documents
from ...module_utils._base.errors import CdsError
from ...module_utils._base.limits import MAX_STORED_MEBIBYTES
from ...module_utils._base.messages import Message
from ...module_utils._base.names import fold
from ...module_utils._base.text import quoted, truncated_list
from ...module_utils._model.stored_change import TenantChanges
from ...module_utils._tasks.host_run import HostRun
from ...module_utils._tasks.task import Task
from .._ansible import command_line
from .._ansible.values import plain
from .._baseline.paths import user_path
from .._baseline.specs import CONNECTION, RESTRICTIONS, SAFEGUARDS, SCOPE, STRICT
from .._output.sentences import MADE, TO_BE_MADE
from .._output.summary import Summary, Words
from .._runner.journal_location import FOLDER
from .._runner.playbook import Preparation
from .._stored import plan_file as plans
from .._stored.applied_before import find_applied_before
from .._stored.given_limits import Limits
from .._stored.replay import apply_changes
from .._stored.stored_playbook import StoredPlaybook, left_by_limit

_JSON_TEXT = re.compile(r'[\s\ufeff]*\{\s*"')
_NEVER_PLANNED = (
    "The plan never covered this tenant, as happens when the plan job is sliced or the host is new. "
    "Plan the whole fleet in one job, or leave this host out with --limit."
)


class PlannedForHost(NamedTuple):
    tenant: TenantChanges
    doubts: list[Message]


class Apply(StoredPlaybook[PlannedForHost, None]):
    role_variables = (*CONNECTION, *SAFEGUARDS, STRICT, *RESTRICTIONS)
    words = Words("Already as planned", "Changed", MADE, changes_in="the journal")
    check_mode_words = Words("Already as planned", "Would change", TO_BE_MADE, is_pending=True, changes_in="the plan")
    extra_variables = SCOPE
    dry_runs_shared_tenants = True

    @property
    def enforces_whole_baseline(self) -> bool:
        return True

    def prepare(self) -> Preparation[PlannedForHost]:
        plan = self._read_plan()
        approved = self.fleet.setting("cds_plan_digest")
        if approved is not None and fold(approved) != plan.digest:
            raise CdsError(
                f"This is not the plan that was approved: its digest is {plan.digest}, and cds_plan_digest is "
                f"{quoted(approved)}. Apply the approved plan, or have this one approved."
            )
        assigned = self.assign_to_hosts(plan.changing)
        if assigned.without_host:
            raise CdsError(
                f"The plan has changes for {truncated_list(assigned.without_host, 'the plan')}, which no host in "
                "cds_tenants stands for. Pass the inventory that the plan was made with."
            )
        inputs = assigned.by_host()
        self.require_within_limits(inputs)
        lines = left_by_limit(assigned.left_by_limit, "the plan")
        if unplanned := [tenant.host for tenant in plan.tenants if tenant.error]:
            lines.append(f"Not in the plan, since planning failed: {truncated_list(unplanned, 'the plan')}")
        if plan.breached_hosts:
            hosts = truncated_list(plan.breached_hosts, "the plan")
            lines.append(self.fleet.warn(f"The plan leaves a rule broken in {hosts}. See plan.md."))
        refused = {host: [Message.error(_NEVER_PLANNED)] for host in self._never_planned(plan) if host not in inputs}
        applied_before = find_applied_before(plan, self.fleet.folder(FOLDER))
        for host, tenant in inputs.items():
            if refusal := applied_before.refusals.get(tenant.tenant_id):
                refused[host] = [refusal]
        return Preparation(
            {host: PlannedForHost(tenant, applied_before.doubts) for host, tenant in inputs.items()},
            refused,
            plan_digest=plan.digest,
            plan_made_at=plan.made_at,
            left_by_limit=assigned.left_by_limit,
            summary=Summary(lines),
        )

    def stops_other_hosts(self, dry_run: HostRun[None]) -> bool:
        return bool(dry_run.failure)

    def run_host(self, task: Task, given: PlannedForHost) -> HostRun[None]:
        task.baseline = replace(task.baseline, messages=[*task.baseline.messages, *given.doubts])
        limits = Limits.of(task.host, given.tenant.tenant_id, self.fleet)
        return self.fleet.run(task, partial(apply_changes, changes=given.tenant.changes, limits=limits))

    def add_to_summary(
        self, summary: Summary, runs: list[HostRun[None]], prepared: Preparation[PlannedForHost]
    ) -> None:
        summary.facts |= {"digest": prepared.plan_digest, "left": len(prepared.left_by_limit)}

    def _never_planned(self, plan: plans.StoredPlan) -> list[str]:
        """The hosts that are in the plan neither by their name nor by their tenant."""
        if plan.limit or command_line.limit():
            return []
        todays_ids = {host: self.fleet.tenant_id(host) for host in self.fleet.hosts}
        planned_ids = {tenant.host: fold(tenant.tenant_id) if tenant.tenant_id else None for tenant in plan.tenants}
        same_hosts = set()
        for host in todays_ids.keys() & planned_ids.keys():
            is_an_id_unknown = todays_ids[host] is None or planned_ids[host] is None
            if is_an_id_unknown or todays_ids[host] == planned_ids[host]:
                same_hosts.add(host)
        renamed = {tenant_id for host, tenant_id in planned_ids.items() if tenant_id and host not in same_hosts}
        return [host for host, tenant_id in todays_ids.items() if host not in same_hosts and tenant_id not in renamed]

    def _read_plan(self) -> plans.StoredPlan:
        variables = self.fleet.variables_with("cds_plan")
        given = variables.host.as_written("cds_plan")
        # A plan itself is not templated, so that the names in it stay text.
        is_the_plan = isinstance(given, Mapping) or (isinstance(given, str) and _JSON_TEXT.match(given))
        value = plain(given) if is_the_plan else variables.get("cds_plan")
        if value is None:
            raise CdsError("cds_plan is missing. Name the plan to apply with -e cds_plan=cds-plan/plan.json.")
        if not isinstance(value, str):
            return plans.parse(value, "cds_plan")
        if _JSON_TEXT.match(value):
            return plans.parse(documents.parse(value.lstrip("\ufeff"), "cds_plan"), "cds_plan")
        path = user_path(value)
        if isdir(path):
            path /= "plan.json"
        if path.suffix.lower() == ".md":
            raise CdsError(f"{quoted(value)} is for reading. Set cds_plan to the plan.json beside it.")
        what = f"The plan {quoted(value)}"
        return plans.parse(documents.read_object(str(path), what, MAX_STORED_MEBIBYTES), what)
