"""Reads a Markdown page as GitHub's parser does, or by its headings."""

import html
import re
from typing import NamedTuple

import cmarkgfm


class Rendered(NamedTuple):
    tags: set
    codes: list  # the text of each code span
    cells: list  # how many each row of a table has filled


def rendered(page):
    shown = cmarkgfm.github_flavored_markdown_to_html(page)
    codes = list(map(html.unescape, re.findall(r"<code>(.*?)</code>", shown)))
    cells = [len(re.findall(r"<td>(?!</td>)", row)) for row in shown.split("<tr>")[2:]]
    return Rendered(set(re.findall(r"<([\w!]+)", shown)), codes, cells)


def by_heading(page):
    """The lines below each heading. The top is under the title's first words."""
    parts = (part.strip().split("\n") for part in re.split(r"(?m)^#+ ", page)[1:])
    return {title.partition(":")[0]: list(filter(None, lines)) for title, *lines in parts}
