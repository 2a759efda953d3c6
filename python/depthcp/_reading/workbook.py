"""Choose a workbook's sheet, and find the table on it."""

from collections.abc import Iterator
from itertools import count, pairwise
from typing import Any

from depthcp._reading.arrays import as_column, cell_text
from depthcp._reading.ending import Suspect, breaks, footer_length, note_on_details, notes_on
from depthcp._reading.headings import name_columns
from depthcp._reading.layout import Layout, extent, find_layout
from depthcp._reading.numeric import evident_decimal, is_number
from depthcp._reading.options import Options
from depthcp._reading.raw import RawTable, Row, listing, option, refusal
from depthcp._reading.sheets import Book, Grid, load_book

_SAMPLE_ROWS = 200


def read_workbook(
    data: bytes, kind: str, sheet: str | None, options: Options, notes: list[str]
) -> RawTable:
    """Read the sheet that is named, or the only one that holds a table."""
    grid = _choose_sheet(load_book(data, kind, sheet), sheet, notes)
    return _read_grid(grid, options.header, options, notes)


def _read_grid(grid: Grid, header: int | None, options: Options, notes: list[str]) -> RawTable:
    filled = [i for i, row in enumerate(grid) if any(map(_is_filled, row))]
    if not filled:
        raise ValueError("the sheet is empty.")
    rows = [_texts(row) for row in grid[: max(filled[0], header or 0) + _SAMPLE_ROWS]]
    left = min(next(i for i, cell in enumerate(row) if cell) for row in rows if any(row))
    width = max(map(len, rows))
    rows = [(row + [""] * width)[left:width] for row in rows]
    earlier = list(notes)
    layout = find_layout(rows, header, options.missing.words(), _row, notes)

    kept = [i for i in filled if i >= layout.start]
    head = rows[layout.start :]
    if found := list(breaks(layout, _suspects(grid, kept, left, layout))):
        if header is None and (below := found[0].table_below_details(layout.start, filled[-1])):
            notes[:] = [*earlier, note_on_details(_row(below))]
            return _read_grid(grid, below + 1, options, notes)
        notes += notes_on(found, _row, filled[-1])
        end = len(grid) if found[-1].is_repeat else found[-1].row
        repeats = {place.row for place in found}
        kept = [i for i in kept if i < end and i not in repeats]
        head = head[: found[0].row - layout.start]
    tail = [_texts(grid[i])[left:] for i in kept[-12:]]
    tail = [row + [""] * (width - left - len(row)) for row in tail]
    del kept[len(kept) - footer_length(tail, head, notes) :]
    if not kept:
        raise ValueError("the sheet has column names but no rows of data.")
    if (blank := kept[-1] - kept[0] + 1 - len(kept) - sum(own.is_repeat for own in found)) > 0:
        notes.append(f"Blank rows among the data were skipped ({blank}).")

    # A column with neither a name nor a value is not built, since a stray cell can be far out.
    used = {left + position for position, name in enumerate(layout.names) if name}
    named = next(position for position in count(left) if position not in used)
    for row in (grid[i] for i in kept if len(grid[i]) > named):
        used.update(position for position, cell in enumerate(row) if cell is not None)
    unheaded = [""] * (max(used) + 1 - left - len(layout.names))
    names, unnamed = name_columns(layout.names + unheaded, notes)
    columns = {
        name: as_column([grid[i][position] if position < len(grid[i]) else None for i in kept])
        for position, name in enumerate(names, left)
        if position in used
    }
    decimal = options.decimal or evident_decimal(c for i in kept[:_SAMPLE_ROWS] for c in grid[i])
    return RawTable(columns, lambda row: _row(kept[row]), notes, unnamed & set(columns), decimal)


def _row(row: int) -> str:
    return f"row {row + 1}"


def _suspects(grid: Grid, kept: list[int], left: int, layout: Layout) -> Iterator[Suspect]:
    """Yield the rows that have text where the table has values, or that follow a blank row."""
    positions = [left + position for position in layout.kinds]
    width = len(layout.names)
    for before, i in pairwise(kept):
        cells = (grid[i][position] for position in positions if position < len(grid[i]))
        if i > before + 1 or all(cell is None or isinstance(cell, str) for cell in cells):
            rows = (_texts(grid[j])[left:] for j in range(i, len(grid)))
            padded = (row + [""] * (width - len(row)) for row in rows)
            yield Suspect(i, i > before + 1, _texts(grid[before])[left:], padded)


def _is_filled(cell: object) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else cell is not None


def _texts(row: tuple[Any, ...]) -> Row:
    cells = [cell_text(cell) for cell in row]
    return cells[: extent(cells)]


def _choose_sheet(book: Book, sheet: str | None, notes: list[str]) -> Grid:
    titles, grids = book
    if sheet is not None and not grids:
        raise ValueError(f"there is no sheet {sheet!r}. The sheets are {listing(titles)}.")
    if not grids:
        raise refusal("the workbook has no visible sheet. Name one with ", option("sheet"))
    tables = [title for title, grid in grids.items() if _holds_table(grid)] or list(grids)[:1]
    if len(tables) > 1:
        raise refusal(
            f"several sheets hold tables: {listing(tables)}. Choose one, as in ",
            option("sheet", tables[0]),
        )
    if sheet is None and len(titles) > 1:
        notes.append(f"Sheet {tables[0]!r} was read.")
    return grids[tables[0]]


def _holds_table(grid: Grid) -> bool:
    return sum(any(map(is_number, _texts(row))) for row in grid[:_SAMPLE_ROWS]) >= 3
