from __future__ import annotations

from typing import Any

from ..module_utils._task import Result
from ..plugin_utils._drift import findings
from ..plugin_utils._files import user_path
from ..plugin_utils._report import write_report
from ..plugin_utils._step import PlaybookStep
from ..plugin_utils._summary import HostRun, summarize
from ..plugin_utils._values import plain


class ActionModule(PlaybookStep):
    def step(self, args: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        every_run = (_run_of(host, task_vars["hostvars"]) for host in task_vars["ansible_play_hosts_all"])
        runs = [run for run in every_run if not run.result.get("skipped")]
        lines = summarize(runs, args["unchanged"], args["changed"])
        if "report_dir" in args:
            lines.append(f"Report: {write_report(findings(runs), user_path(args['report_dir']))}")
        return {"msg": lines, "_ansible_verbose_always": True}


def _run_of(host: str, hostvars: Any) -> HostRun:
    # Results are data. Passing them through the template engine would be most of this step's time.
    variables = hostvars.raw_get(host)
    result = plain(variables.get("softwaremanagement_result", {}))
    if result.get("warnings"):  # Since ansible-core 2.19, only the engine turns these into text.
        result["warnings"] = plain(hostvars[host]["softwaremanagement_result"]["warnings"])
    failure = plain(variables.get("_cds_failure"))
    if failure and not result.get("failed"):
        result = {}  # It is left from an earlier play.
    if not failure and not result:
        failure = "The run did not reach this tenant."
    # Ansible appends source lines to its own errors, after a blank line.
    return HostRun(host, result, failure and " ".join(failure.split("\n\n")[0].split("\n")))
