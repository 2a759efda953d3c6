"""A result as text for a terminal, and as HTML for a notebook."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from depthcp._text import label_text, printable

# Rows of a table that `repr` and notebooks show. `str` shows all.
_BRIEF_ROWS = 30


class Grid(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


class Page(NamedTuple):
    title: str
    grids: Sequence[Grid]
    footer: Sequence[str]
    lead: Sequence[str] = ()
    """The lines between the title and the grids."""


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return printable(label_text(value))


def _cells(grid: Grid, limit: int | None) -> list[list[str]]:
    rows = grid.rows
    if limit and len(rows) > limit:
        rows = [*rows[: limit // 2], ["..."] * len(grid.header), *rows[-limit // 2 :]]
    return [[_cell(value) for value in row] for row in (grid.header, *rows)]


def as_text(page: Page, limit: int | None) -> str:
    blocks = [printable(page.title)]
    if page.lead:
        blocks.append("\n".join(map(printable, page.lead)))
    for grid in page.grids:
        if grid.rows:
            cells = _cells(grid, limit)
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            aligns = [str.rjust if isinstance(x, int | float) else str.ljust for x in grid.rows[0]]
            layout = list(zip(aligns, widths, strict=True))
            lines = (
                "  ".join(align(x, width) for x, (align, width) in zip(row, layout, strict=True))
                for row in cells
            )
            blocks.append("\n".join(line.rstrip() for line in lines))
    if page.footer:
        blocks.append("\n".join(map(printable, page.footer)))
    return "\n\n".join(blocks)


def as_html(page: Page) -> str:
    from html import escape

    def tagged(tag: str, texts: Iterable[str]) -> str:
        return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)

    parts = [tagged("strong", [page.title]), tagged("div", page.lead)]
    for grid in page.grids:
        if grid.rows:
            header, *rows = _cells(grid, _BRIEF_ROWS)
            head = f"<thead><tr>{tagged('th', header)}</tr></thead>"
            body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in rows)
            parts.append(f"<table>{head}<tbody>{body}</tbody></table>")
    parts.append(tagged("div", page.footer))
    # Notebooks would otherwise typeset what stands between two dollar signs in a name.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Displayed:
    def _page(self) -> Page:
        raise NotImplementedError

    def __str__(self) -> str:
        return as_text(self._page(), None)

    def __repr__(self) -> str:
        return as_text(self._page(), _BRIEF_ROWS)

    def _repr_html_(self) -> str:
        return as_html(self._page())
