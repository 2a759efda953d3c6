"""The parts of a page. Only `text` takes a user's words; all else takes markup."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from typing import Any

from depthcp._core import __version__
from depthcp._text import label_text, printable

# A browser then runs no script and fetches nothing, whatever the page holds.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_LONGEST_TEXT = 1000


def text(value: Any) -> str:
    whole = printable(label_text(value))
    return escape(whole if len(whole) <= _LONGEST_TEXT else whole[:_LONGEST_TEXT] + "\u2026")


def number(value: float) -> str:
    if not math.isfinite(value):
        return "\u2013"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


def tag(name: str, *content: str, kind: str = "") -> str:
    attribute = kind and f' class="{kind}"'
    return f"<{name}{attribute}>{''.join(content)}</{name}>"


def aside(words: str) -> str:
    return tag("p", words, kind="aside")


def listing(items: Iterable[str], name: str = "ul") -> str:
    return tag(name, *(tag("li", item) for item in items))


def row(cells: Iterable[str], name: str = "td") -> str:
    return tag("tr", *(tag(name, cell) for cell in cells)) + "\n"


def table(header: Sequence[str], rows: Iterable[str], kind: str = "") -> str:
    return tag("table", tag("thead", row(header, "th")), tag("tbody", *rows), kind=kind)


def fitting(parts: Iterable[str], room: int) -> list[str]:
    """The first of the parts, up to so many bytes."""
    kept = []
    for part in parts:
        if (room := room - len(_ascii(part))) < 0:
            break
        kept.append(part)
    return kept


def left_out(shown: int, total: int, what: str) -> str:
    return aside(f"Showing {shown:,} of {total:,} {what}.") if shown < total else ""


def document(title: str, parts: Iterable[str]) -> str:
    """It is all ASCII, so that it reads the same in whatever encoding it is saved."""
    style = files("depthcp._report").joinpath("style.css").read_text(encoding="ascii")
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        tag("title", title),
        tag("style", style),
        "</head>\n<body>",
        tag("h1", title),
        *parts,
        aside(f"Made with depthcp {__version__}."),
        "</body>\n</html>\n",
    ]
    return _ascii("\n".join(lines)).decode()


def _ascii(markup: str) -> bytes:
    return markup.encode("ascii", "xmlcharrefreplace")
