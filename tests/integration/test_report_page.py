"""drift.html in a real browser, at 500 tenants."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest
from ansible_collections.cds.access.plugins.plugin_utils._reports.drift import findings
from ansible_collections.cds.access.plugins.plugin_utils._reports.report import write_report
from ansible_collections.cds.access.plugins.plugin_utils._reports.summary import HostRun

MARKUP = '</li><img src=x onerror="alert(1)"><script>alert(1)</script>{{ 6 * 7 }}' + "w" * 200

# The page allows no script, so a second page frames it and measures it from outside.
PROBE = """<iframe src="drift.html" width="420" height="800"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  document.querySelector("pre").textContent = JSON.stringify({
    verdict: page.querySelector("#verdict").innerText,
    order: all("section h3").map(heading => heading.innerText),
    findings: all("section li span").map(item => item.textContent),
    active: all("script, img, link, iframe, [src], [onerror]").length,
    deadLinks: all("a").filter(link => !page.querySelector(link.getAttribute("href"))).length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};
</script>"""


def drifted(host, role, **change):
    changes = [{"role": role, "access": "allow", "added": [], "removed": [], **change}]
    return HostRun(host, {"namespaces": {"prod": {"changes": changes}, MARKUP: {"changes": []}}}, None)


def test_the_page_in_a_browser(tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not browser:
        (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)(
            "Install chromium to test the report's page."
        )
    runs = [drifted(f"lacking{number}", "Operators", added=["read"]) for number in range(250)]
    runs += [HostRun(f"fine{number}", {"namespaces": {"prod": {"changes": []}}}, None) for number in range(248)]
    runs += [drifted("surplus", MARKUP, removed=["delete"]), HostRun(MARKUP, {}, MARKUP)]
    page = write_report(findings(runs), tmp_path)
    (tmp_path / "probe.html").write_text(PROBE)

    def browse(*arguments):
        flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking", "--disable-sync"]
        flags += [
            "--disable-component-update",
            "--host-resolver-rules=MAP * ~NOTFOUND",
            f"--user-data-dir={tmp_path}/profile",
        ]
        flags += ["--no-sandbox"] * (os.geteuid() == 0)  # Chromium does not start as root with its sandbox.
        return subprocess.run(
            [browser, *flags, *arguments], capture_output=True, encoding="utf-8", check=True, timeout=120
        )

    dom = browse("--allow-file-access-from-files", "--dump-dom", (tmp_path / "probe.html").as_uri()).stdout
    seen = json.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", dom, re.DOTALL)[1]))
    assert seen["verdict"] == "248 of 500 tenants in line. 251 differences found."
    assert seen["order"][:3] == [f"{MARKUP} ✕ Could not be checked", "surplus ▲ Drifted", "lacking0 ▲ Drifted"]
    assert seen["findings"][:2] == [f"{MARKUP} has delete but should not.", "Operators lacks read."]
    assert (seen["active"], seen["deadLinks"], seen["overflow"]) == (0, 0, 0)

    browse(f"--print-to-pdf={tmp_path}/drift.pdf", page.as_uri())
    assert 10 < len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "drift.pdf").read_bytes())) < 100
