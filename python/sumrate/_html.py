"""Tables as HTML for a notebook. Users' text stays text."""

from __future__ import annotations

import base64
import html
import itertools
import re
from collections.abc import Iterable, Sequence

_MAX_ROWS = 60
_ROWS_AT_EACH_END = 10
_LEFT = 'style="text-align: left"'
_LONG_LIST = re.compile(r"(=(?:[^ ,=]+,){3})(?:[^ ,]+,){10,}([^ ,]+)")
_CELL = re.compile(r" ((?:[^\\|]|\\.)*?) ?\|")


def with_short_lists(line: str) -> str:
    """Abbreviate the long lists in a heading, which would otherwise name thousands of values."""
    return _LONG_LIST.sub(r"\1…,\2", line)


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """An HTML table. A long one shows only its first and last rows."""

    def line(cells: Iterable[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag} {_LEFT}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    if len(rows) > _MAX_ROWS:
        gap = [f"… {len(rows) - 2 * _ROWS_AT_EACH_END} more", *[""] * (len(header) - 1)]
        rows = [*rows[:_ROWS_AT_EACH_END], gap, *rows[-_ROWS_AT_EACH_END:]]
    body = "\n".join(line(row, "td") for row in rows)
    return f'<table style="margin-left: 0"><thead>{line(header, "th")}</thead><tbody>\n{body}\n</tbody></table>'


def paragraph(lines: Iterable[str]) -> str:
    """Lines that keep their indentation."""
    text = "<br>".join(html.escape(with_short_lists(line)) for line in lines)
    return f'<p style="white-space: pre-wrap; overflow-wrap: anywhere">{text}</p>'


def from_markdown(markdown: str) -> str:
    """Convert the Markdown that sumrate writes: plain lines and tables, with special characters escaped."""

    def plain(text: str) -> str:
        return re.sub(r"\\(.)", r"\1", text)

    parts = []
    lines = filter(None, markdown.split("\n"))
    for is_table, group in itertools.groupby(lines, lambda line: line.startswith("|")):
        if not is_table:
            parts.append(paragraph(map(plain, group)))
            continue
        header, *rows = ([plain(cell) for cell in _CELL.findall(line)] for line in group if line.startswith("| "))
        if rows:
            parts.append(table(header, rows))
    return "\n".join(parts)


def image(svg: str) -> str:
    """Embed an SVG as an image, since the ids of two inline pictures on one page would clash."""
    content = base64.b64encode(svg.encode()).decode()
    return f'<img alt="A picture of the results" src="data:image/svg+xml;base64,{content}">'


def page(content: str) -> str:
    """Wrap HTML so that a notebook does not typeset the text between two dollar signs."""
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{content}\n</div>'
