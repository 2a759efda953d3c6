"""Excel workbooks, through openpyxl."""

import io
import warnings
from datetime import timedelta
from typing import Any

import numpy as np

from depthcp._messages import Message
from depthcp._reading.layout import Row, extent, find_layout, footer_length, name_columns
from depthcp._reading.numeric import evident_decimal, is_number
from depthcp._reading.raw import Cells, RawTable, listing, one_line, option

_SAMPLE_ROWS = 200

Grid = list[tuple[Any, ...]]


def read_workbook(
    data: bytes, *, sheet: str | None, decimal: str | None, header: int | None, notes: list[str]
) -> RawTable:
    """Read the sheet that is named, or the only one that holds a table."""
    grid = _choose_sheet(data, sheet, notes)
    top = next((i for i, row in enumerate(grid) if any(_texts(row))), 0)
    rows = [_texts(row) for row in grid[: max(top, header or 0) + _SAMPLE_ROWS]]
    if not any(map(any, rows)):
        raise ValueError("the sheet is empty.")
    left = min(next(i for i, cell in enumerate(row) if cell) for row in rows if any(row))
    width = max(map(len, grid))
    rows = [(row + [""] * width)[left:width] for row in rows]
    layout = find_layout(rows, header, lambda row: f"row {row + 1}", notes)

    kept = [i for i in range(layout.start, len(grid)) if any(map(_is_filled, grid[i]))]
    tail = [_texts(grid[i])[left:] for i in kept[-12:]]
    tail = [row + [""] * (width - left - len(row)) for row in tail]
    del kept[len(kept) - footer_length(tail, rows[layout.start :], notes) :]
    if not kept:
        raise ValueError("the sheet has column names but no rows of data.")
    if blank := kept[-1] - kept[0] + 1 - len(kept):
        notes.append(f"Blank rows among the data were skipped ({blank}).")

    names, unnamed = name_columns(layout.names, notes)
    columns = {
        name: _column([grid[i][position] if position < len(grid[i]) else None for i in kept])
        for position, name in enumerate(names, left)
    }
    decimal = decimal or evident_decimal(cell for i in kept[:_SAMPLE_ROWS] for cell in grid[i])
    return RawTable(columns, lambda row: f"row {kept[row] + 1}", notes, unnamed, decimal)


def _is_filled(cell: object) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else cell is not None


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        hours, rest = divmod(cell.total_seconds(), 3600)
        return f"{hours:.0f}:{rest // 60:02.0f}:{rest % 60:09.6f}"
    return "" if cell is None else str(cell).strip()


def _texts(row: tuple[Any, ...]) -> Row:
    cells = [_text(cell) for cell in row]
    return cells[: extent(cells)]


def _column(cells: list[Any]) -> Cells:
    # Testing the exact type keeps TRUE and FALSE from passing as 1 and 0.
    numbers = [cell is None or type(cell) in (int, float) for cell in cells]
    if all(numbers):
        return np.array(cells, dtype=np.float64)
    return np.array([c if type(c) in (int, float) else _text(c) for c in cells], dtype=object)


def _choose_sheet(data: bytes, sheet: str | None, notes: list[str]) -> Grid:
    titles, grids = _load(data, sheet)
    if sheet is not None and not grids:
        raise ValueError(f"there is no sheet {sheet!r}. The sheets are {listing(titles)}.")
    if not grids:
        raise ValueError(
            Message("the workbook has no visible sheet. Name one with ", option("sheet"), ".")
        )
    tables = [title for title, grid in grids.items() if _holds_table(grid)] or list(grids)[:1]
    if len(tables) > 1:
        raise ValueError(
            Message(
                f"several sheets hold tables: {listing(tables)}. Choose one, as in ",
                option("sheet", tables[0]),
                ".",
            )
        )
    if sheet is None and len(titles) > 1:
        notes.append(f"Sheet {tables[0]!r} was read.")
    return grids[tables[0]]


def _holds_table(grid: Grid) -> bool:
    return sum(any(map(is_number, _texts(row))) for row in grid[:_SAMPLE_ROWS]) >= 3


def _load(data: bytes, sheet: str | None) -> tuple[list[str], dict[str, Grid]]:
    """Return all the titles, and the cells of the named sheet or of every visible one."""
    try:
        import openpyxl
    except ImportError:
        raise ValueError(
            'reading an Excel workbook needs the "excel" extra (openpyxl). Install it, or save '
            "the sheet as CSV."
        ) from None
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, none of which are values.
            warnings.filterwarnings("ignore", module="openpyxl")
            book: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            grids = {}
            for page in book.worksheets:
                if page.sheet_state == "visible" if sheet is None else page.title == sheet:
                    # Some programs record the wrong size for a sheet, and trusting it would cut the
                    # table short.
                    page.reset_dimensions()
                    grids[page.title] = list(page.iter_rows(values_only=True))
            return [page.title for page in book.worksheets], grids
    # A damaged workbook fails with whatever the zip or XML layer happens to raise.
    except Exception as error:
        raise ValueError(
            f"the file is a zip archive but not a readable xlsx workbook ({one_line(error)}). "
            "Unpack it, or save it again as xlsx or CSV."
        ) from None
