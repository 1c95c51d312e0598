"""Runs the example pipelines' own scripts, each job in a fresh clone of a bare repository.

This stands in for GitHub Actions and GitLab CI. It knows only the keywords that the examples use.
"""

import re
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import yaml

from ..runner import ROOT

EXAMPLES = ROOT / "examples/pipelines"


@dataclass
class PipelineRun:
    variables: dict
    results: dict = field(default_factory=dict)  # by job: success, failure or skipped
    failed: list = field(default_factory=list)  # the names of the jobs or steps
    page: str = ""  # what the service shows without a download
    output: str = ""
    outputs: dict = field(default_factory=dict)
    artifacts: dict = field(default_factory=dict)


def holds(condition, values):
    """Both services' conditions compare names with texts, and join that with && and ||."""
    python = re.sub(r"""'[^']*'|"[^"]*"|\$?[\w.]+(\(\))?""", lambda it: _operand(it[0], values), condition)
    return eval(python.replace("&&", " and ").replace("||", " or ").replace("!", " not "))


def _operand(token, values):
    return token if token[0] in "'\"" else repr(values[token.lstrip("$")])


class Pipeline:
    def __init__(self, ansible, origin, password):
        self._ansible, self._origin, self._password = ansible, origin, password
        self._document = yaml.safe_load((EXAMPLES / self.file).read_text())

    def start(self, event, role="", reason=""):
        """`event` is pull_request, merge, night or by_hand. It runs until it ends or waits for approval."""
        commit = self._ansible.command("git", "-C", self._origin, "rev-parse", "main").output.strip()
        run = PipelineRun({"event": self.events[event], "commit": commit, "role": role, "reason": reason})
        return self._go_on(run, is_approved=False)

    def approve(self, run):
        return self._go_on(run, is_approved=True)

    def _go_on(self, run, is_approved):
        for name, job in self._jobs().items():
            if name not in run.results:
                if not self._is_wanted(job, run):
                    run.results[name] = "skipped"
                elif job.get("environment") == "cds-approval" and not is_approved:
                    break
                else:
                    failures, folder = len(run.failed), Path(tempfile.mkdtemp(dir=self._origin.parent))
                    self._run_job(name, job, run, folder)
                    run.results[name] = "success" if len(run.failed) == failures else "failure"
        return run

    def _check_out(self, run, folder):
        assert self._shell(f"git clone -q {self._origin} . && git checkout -q {run.variables['commit']}", run, folder)

    def _shell(self, script, run, folder, env=None):
        """The requirements are installed already, so pip needs no index."""
        ours = {
            "PIP_NO_INDEX": "1",
            "PIP_QUIET": "1",
            "ANSIBLE_COLLECTIONS_SCAN_SYS_PATH": "0",
            "ANSIBLE_COLLECTIONS_PATH": "none",
        }
        done = self._ansible.command("bash", "-ec", f"cd {folder}\n{script}", env=ours | (env or {}))
        run.output += done.output
        return done.status == 0


class GitHub(Pipeline):
    file = "github.yml"
    events = {"pull_request": "pull_request", "merge": "push", "night": "schedule", "by_hand": "workflow_dispatch"}  # noqa: RUF012

    def _jobs(self):
        return self._document["jobs"]

    def _is_wanted(self, job, run):
        needs = job.get("needs", [])
        is_fine = all(run.results[it] == "success" for it in ([needs] if isinstance(needs, str) else needs))
        return self._runs(job, self._context(job, run), is_fine)

    def _runs(self, item, context, is_fine):
        """Without a function of the status, a condition also asks that all went well."""
        condition = item.get("if", "'yes'")
        return (is_fine or "()" in condition) and holds(condition, context)

    def _context(self, job, run):
        return {
            "always()": True,
            "cancelled()": False,
            "github.event_name": run.variables["event"],
            "github.token": "a-token-of-the-job",
            "inputs.role": run.variables["role"],
            "inputs.reason": run.variables["reason"],
            "secrets.VAULT_PASSWORD": self._password if job.get("environment") == "cds" else "",
            **{f"needs.{name}.result": result for name, result in run.results.items()},
            **run.outputs,
        }

    def _run_job(self, name, job, run, folder):
        context, is_fine = self._context(job, run), True
        page, outputs = Path(f"{folder}.page"), Path(f"{folder}.outputs")

        def expanded(values):
            return {key: re.sub(r"\$\{\{ (.*?) \}\}", lambda it: context[it[1]], it) for key, it in values.items()}

        given = {"GITHUB_EVENT_NAME": run.variables["event"], "GITHUB_SHA": run.variables["commit"]}
        given |= {"GITHUB_STEP_SUMMARY": str(page), "GITHUB_OUTPUT": str(outputs), **self._document["env"]}
        for step in job["steps"]:
            if not self._runs(step, context, is_fine):
                continue
            outputs.write_text("")
            if "uses" in step:
                self._use(step["uses"], step["with"], run, folder)
            elif not self._shell(step["run"], run, folder, given | expanded(job.get("env", {}) | step.get("env", {}))):
                is_fine = False
                run.failed.append(step.get("name", name))
            for key, value in re.findall(r"(\w+)=(.*)", outputs.read_text()):
                context[f"steps.{step['id']}.outputs.{key}"] = value
        if is_fine:
            run.outputs |= {f"needs.{name}.outputs.{key}": it for key, it in expanded(job.get("outputs", {})).items()}
        run.page += page.read_text() if page.exists() else ""

    def _use(self, action, options, run, folder):
        if "checkout" in action:
            self._check_out(run, folder)
        elif "upload-artifact" in action:
            run.artifacts[options["name"]] = folder / options["path"]
        elif "download-artifact" in action:
            shutil.copytree(run.artifacts[options["name"]], folder / options["path"])


class GitLab(Pipeline):
    file = "gitlab.yml"
    events = {"pull_request": "merge_request_event", "merge": "push", "night": "schedule", "by_hand": "web"}  # noqa: RUF012

    def _jobs(self):
        jobs = {}
        for name, job in self._document.items():
            if "script" in job:
                parents = job.get("extends", [])
                parts = [self._document[it] for it in ([parents] if isinstance(parents, str) else parents)]
                jobs[name] = {key: it for part in (self._document["default"], *parts, job) for key, it in part.items()}
        return jobs

    def _is_wanted(self, job, run):
        is_fine = job.get("when") == "always" or all(run.results[it] == "success" for it in job.get("needs", ()))
        return any(holds(rule["if"], self._variables(run)) for rule in job["rules"]) and is_fine

    def _variables(self, run):
        variables = {
            "CI_PIPELINE_SOURCE": run.variables["event"],
            "CI_COMMIT_SHA": run.variables["commit"],
            "CI_COMMIT_BRANCH": "main",
            "CI_DEFAULT_BRANCH": "main",
            "ANSIBLE_COLLECTIONS_PATH": self._document["variables"]["ANSIBLE_COLLECTIONS_PATH"],
            "JOURNAL_URL": self._document["variables"]["JOURNAL_URL"].replace("$CI_PROJECT_URL.git", str(self._origin)),
            "ROLE": run.variables["role"],
            "REASON": run.variables["reason"],
        }
        if run.variables["event"] == "merge_request_event":
            return variables | {"CI_COMMIT_BRANCH": ""}
        password = self._ansible.write("password-of-the-project", self._password)
        return variables | {"ANSIBLE_VAULT_PASSWORD_FILE": str(password), "JOURNAL_TOKEN": "a-token-of-the-job"}

    def _run_job(self, name, job, run, folder):
        self._check_out(run, folder)
        title = self._ansible.command("git", "-C", folder, "log", "-1", "--format=%s").output.strip()
        env, start = self._variables(run) | {"CI_COMMIT_TITLE": title}, len(run.output)
        for needed in job.get("needs", ()):
            env |= run.outputs.get(needed, {})
            for path in run.artifacts.get(needed, ()):
                shutil.copytree(path, folder / path.name)
        if not (is_fine := self._shell("\n".join(job["before_script"] + job["script"]), run, folder, env)):
            run.failed.append(name)
        self._shell("\n".join(job.get("after_script", ())), run, folder, env)
        run.page += run.output[start:]
        if (artifacts := job.get("artifacts")) and (is_fine or artifacts.get("when") == "always"):
            run.artifacts[name] = [folder / path for path in artifacts["paths"]]
            if report := artifacts.get("reports"):
                run.outputs[name] = dict(re.findall(r"(\w+)=(.*)", (folder / report["dotenv"]).read_text()))
