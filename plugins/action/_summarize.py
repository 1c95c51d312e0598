from __future__ import annotations

from typing import Any

from ansible import constants
from ansible.plugins.loader import callback_loader

from ..module_utils._tasks.task import Result
from ..plugin_utils._ansible.step import PlaybookStep
from ..plugin_utils._ansible.values import plain
from ..plugin_utils._reports.drift import findings
from ..plugin_utils._reports.files import user_path
from ..plugin_utils._reports.report import write_report
from ..plugin_utils._reports.summary import HostRun, summarize

_NOT_AUDITED = (
    "Nothing was checked: no entry of the baseline applies to any namespace. Check the spelling and place of the "
    "softwaremanagement_ variables, and softwaremanagement_exclude_namespaces."
)


class ActionModule(PlaybookStep):
    def step(self, args: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        every_run = (_run_of(host, task_vars["hostvars"]) for host in task_vars["ansible_play_hosts_all"])
        runs = [run for run in every_run if not run.result.get("skipped")]
        closing_lines = []
        if "report_dir" in args:
            runs = [_as_audited(run) for run in runs]
            closing_lines = [f"Report: {write_report(findings(runs), user_path(args['report_dir']))}"]
        lines = summarize(runs, args["unchanged"], args["changed"]) + closing_lines
        if _ok_results_are_hidden():
            self._display.display("\n".join(["", *lines]))
        return {"msg": lines, "_ansible_verbose_always": True}


def _as_audited(run: HostRun) -> HostRun:
    """A tenant that was compared with nothing is not in line."""
    if run.result.get("nothing_to_enforce") and not run.result.get("failed"):
        return HostRun(run.host, {**run.result, "namespaces": {}}, _NOT_AUDITED)
    return run


def _ok_results_are_hidden() -> bool:
    """People with many hosts turn display_ok_hosts off, which would hide the summary too."""
    callback = callback_loader.get(constants.config.get_config_value("DEFAULT_STDOUT_CALLBACK"), class_only=True)
    options = constants.config.get_plugin_options("callback", callback._load_name) if callback else {}
    return options.get("display_ok_hosts") is False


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
