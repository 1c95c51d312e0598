"""A report's page in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

PHONE = 390

# A page allows no script but its own, so a second page frames it and measures it from outside.
_FRAME = """<!DOCTYPE html><meta charset="utf-8"><body style="margin: 0">
<iframe src="%(page)s" width="%(width)d" height="%(height)d" style="border: 0"></iframe><pre hidden></pre><script>
onload = () => {
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  const flaws = () => ({
    active: all("script, img, link, iframe, [src], [onerror]").length,
    deadLinks: all("a").filter(link => !page.querySelector(link.getAttribute("href"))).length,
    overflow: all("html, body :not(input)").filter(box => box.clientWidth && box.scrollWidth > box.clientWidth).length,
  });
  // The words within these elements that are split over two lines.
  const brokenWords = selector => all(selector).flatMap(box => {
    const texts = page.createTreeWalker(box, NodeFilter.SHOW_TEXT), range = page.createRange(), broken = [];
    for (let text; (text = texts.nextNode()); )
      for (const word of text.data.matchAll(/\\w+/g)) {
        range.setStart(text, word.index);
        range.setEnd(text, word.index + word[0].length);
        if (range.getClientRects().length > 1) broken.push(word[0]);
      }
    return broken;
  });
  let answer;
  try { answer = {seen: (() => { %(script)s })() ?? null}; } catch (error) { answer = {error: String(error)}; }
  document.querySelector("pre").textContent = JSON.stringify(answer);
};
</script>"""


class Browser:
    """Keeps its files in `directory`. The test is skipped if there is no browser, unless REQUIRE_BROWSER is set."""

    def __init__(self, directory):
        self._directory = directory
        self._program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
        if not self._program:
            (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)("Install chromium to test the pages.")

    def probe(self, page, script, width=PHONE, fragment=""):
        """What `script`, a function's body, returns. It may use `page`, which is the document, and _FRAME's helpers."""
        dom = self._run("--dump-dom", self._framed(page, script, width, 800, fragment))
        answer = json.loads(html.unescape(re.search(r"<pre hidden[^>]*>(.*?)</pre>", dom, re.DOTALL)[1]))
        assert "error" not in answer, answer["error"]
        return answer["seen"]

    def screenshot(self, page, image, width=PHONE, height=1600, script=""):
        self._run(f"--screenshot={image}", f"--window-size={width},{height}", self._framed(page, script, width, height))

    def printed_pages(self, page):
        """Prints to printed.pdf, and counts its pages."""
        pdf = self._directory / "printed.pdf"
        self._run(f"--print-to-pdf={pdf}", page.as_uri())
        return len(re.findall(rb"/Type\s*/Page\b", pdf.read_bytes()))

    def _framed(self, page, script, width, height, fragment=""):
        frame = self._directory / "probe.html"
        frame.write_text(
            _FRAME % {"page": page.as_uri() + fragment, "script": script, "width": width, "height": height}, "utf-8"
        )
        return frame.as_uri()

    def _run(self, *arguments):
        flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking", "--disable-sync"]
        flags += ["--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND", "--hide-scrollbars"]
        flags += ["--allow-file-access-from-files", f"--user-data-dir={self._directory}/profile"]
        flags += ["--no-sandbox"] * (os.geteuid() == 0)  # Chromium does not start as root with its sandbox.
        command = [self._program, *flags, *arguments]
        return subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout
