"""Choose a workbook's sheet, and read it as the delimited text that it would be saved as."""

from dataclasses import replace
from itertools import chain

from depthcp._reading.arrays import cell_text
from depthcp._reading.delimited import read_delimited
from depthcp._reading.numeric import evident_decimal, is_number
from depthcp._reading.options import Options
from depthcp._reading.raw import RawTable, listing, option, refusal
from depthcp._reading.sheets import Book, Grid, load_book

_SAMPLE_ROWS = 200


def read_workbook(
    data: bytes, kind: str, sheet: str | None, options: Options, notes: list[str]
) -> RawTable:
    """Read the sheet that is named, or the only one that holds a table."""
    book = load_book(data, kind, sheet)
    grid = _choose_sheet(book, sheet, notes)
    decimal = options.decimal or evident_decimal(chain.from_iterable(grid))
    # Empty columns are left out, since a stray cell can be far from the table.
    filled = {k for row in grid for k, cell in enumerate(row) if cell is not None and cell != ""}
    if not (used := sorted(filled)):
        raise ValueError("the sheet is empty.")
    # The sheet's numbers are written with the mark of its text, and are no evidence of that mark.
    has_fractions = any(type(cell) is float and cell % 1 for cell in chain.from_iterable(grid))
    options = replace(options, delimiter="|", decimal=decimal or ("." if has_fractions else None))
    rows = ([_text(row[k], decimal) if k < len(row) else "" for k in used if row] for row in grid)
    text = "\n".join(map("|".join, rows))
    table = read_delimited(text.encode(errors="replace"), options, notes, "row")
    return replace(table, decimal=decimal, delimiter=None, heading="", epoch=book.epoch)


def _text(cell: object, decimal: str | None) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal or ".")
    if isinstance(cell, str) and cell:
        return '"' + " ".join(cell.strip().splitlines()).replace('"', '""') + '"'
    return cell_text(cell)


def _choose_sheet(book: Book, sheet: str | None, notes: list[str]) -> Grid:
    titles, grids, _ = book
    if sheet is not None and not grids:
        raise ValueError(f"there is no sheet {sheet!r}. The sheets are {listing(titles)}.")
    if not grids:
        raise refusal("the workbook has no visible sheet. Name one with ", option("sheet"))
    tables = [title for title, grid in grids.items() if _holds_table(grid)] or list(grids)[:1]
    if len(tables) > 1:
        cause = f"several sheets hold tables: {listing(tables)}. Choose one, as in "
        raise refusal(cause, option("sheet", tables[0]))
    if sheet is None and len(titles) > 1:
        notes.append(f"Sheet {tables[0]!r} was read.")
    return grids[tables[0]]


def _holds_table(grid: Grid) -> bool:
    return (
        sum(any(is_number(cell_text(cell)) for cell in row if cell) for row in grid[:_SAMPLE_ROWS])
        >= 3
    )
