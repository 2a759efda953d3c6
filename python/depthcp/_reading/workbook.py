"""Choose a workbook's sheet, and read it as the delimited text that it would be saved as.

xlsx goes through openpyxl, and xls and ods through calamine. calamine reads xlsx too, but it builds
a dense grid out to the furthest cell, and aborts the process if that does not fit.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from importlib import import_module
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np

from depthcp._reading.arrays import cell_text
from depthcp._reading.delimited import read_delimited
from depthcp._reading.numeric import UNCOMPUTED, evident_decimal, is_number
from depthcp._reading.options import Options
from depthcp._reading.raw import NotDamagedError, RawTable, listing, one_line, option, refusal

_SAMPLE_ROWS = 200
Grid = list[Sequence[Any]]
"""Rows from the first of the sheet. An empty cell is None or "", and an empty row has no cells."""

# The size of a whole xls sheet. An ods sheet may span more only if it is not mostly empty.
_ALWAYS_ALLOWED = 65_536 * 256
_CELLS_PER_VALUE = 10
# calamine holds a cell in 32 bytes, and two copies of a sheet while it builds one.
_BYTES_PER_CELL = 64
# A cell of an xlsx sheet that has a formula: its column, its row, its attributes and its result.
_FORMULA = re.compile(
    rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"([^>/]*)>\s*<(?:\w+:)?f\b[^>]*(?:/>|(?<!/)>[^<]*<[^>]*>)'
    rb"\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')
# The record of an xls file that says whether its days count from 1904.
_DATE_MODE = re.compile(rb"\x22\x00\x02\x00([\x00\x01])\x00")


class _Book(NamedTuple):
    titles: list[str]
    grids: dict[str, Grid]
    """The named sheet, or every visible one."""
    epoch: int


def read_workbook(
    data: bytes, kind: str, sheet: str | None, options: Options, notes: list[str]
) -> RawTable:
    """Read the sheet that is named, or the only one that holds a table."""
    book = _load_book(data, kind, sheet)
    grid = _choose_sheet(book, sheet, notes)
    texts = [cell for row in grid for cell in row if type(cell) is str]
    decimal = options.decimal or evident_decimal(texts)
    # Empty columns are left out, since a stray cell can be far from the table.
    widest = max(grid, key=len, default=())
    rows = grid if None in widest or "" in widest else [widest]
    filled = {k for row in rows for k, cell in enumerate(row) if cell is not None and cell != ""}
    if not (used := sorted(filled)):
        raise ValueError("the sheet is empty.")
    # The sheet's numbers are written with the mark of its text, and are no evidence of that mark.
    has_fractions = any(type(cell) is float and cell % 1 for row in grid for cell in row)
    options = replace(options, delimiter="|", decimal=decimal or ("." if has_fractions else None))
    lines = ([_text(row[k], decimal) if k < len(row) else "" for k in used if row] for row in grid)
    text = "\n".join(map("|".join, lines))
    table = read_delimited(text.encode(errors="replace"), options, notes, "row")
    return replace(table, decimal=decimal, delimiter=None, heading="", epoch=book.epoch)


def _text(cell: object, decimal: str | None) -> str:
    if type(cell) is float:
        text = repr(cell).removesuffix(".0")
        return text.replace(".", ",") if decimal == "," else text
    if type(cell) is datetime:
        return cell.isoformat(" ")
    if isinstance(cell, str) and cell:
        return '"' + " ".join(cell.strip().splitlines()).replace('"', '""') + '"'
    return cell_text(cell)


def _choose_sheet(book: _Book, sheet: str | None, notes: list[str]) -> Grid:
    titles, grids, _ = book
    if sheet is not None and not grids:
        raise ValueError(f"there is no sheet {sheet!r}. The sheets are {listing(titles)}.")
    if not grids:
        raise refusal("the workbook has no visible sheet. Name one with ", option("sheet"))
    tables = [own for own in grids if len(grids) > 1 and _holds_table(grids[own])] or [*grids][:1]
    if len(tables) > 1:
        cause = f"several sheets hold tables: {listing(tables)}. Choose one, as in "
        raise refusal(cause, option("sheet", tables[0]))
    if sheet is None and len(titles) > 1:
        notes.append(f"Sheet {tables[0]!r} was read.")
    return grids[tables[0]]


def _holds_table(grid: Grid) -> bool:
    rows = (map(cell_text, filter(None, row)) for row in grid[:_SAMPLE_ROWS])
    return sum(any(map(is_number, row)) for row in rows) >= 3


def _load_book(data: bytes, kind: str, sheet: str | None) -> _Book:
    package = "openpyxl" if kind == "xlsx" else "python-calamine"
    try:
        library = import_module(package.replace("-", "_"))
    except ImportError:
        cause = f'reading an {kind} workbook needs the "excel" extra ({package}).'
        raise ValueError(f"{cause} Install it, or save the sheet as CSV.") from None
    try:
        if kind == "xlsx":
            return _with_openpyxl(library, data, sheet)
        is_1904 = _check_ods(data) if kind == "ods" else _DATE_MODE.findall(data)[:1] == [b"\x01"]
        return _with_calamine(library, data, sheet, 1904 if is_1904 else 1899)
    except (KeyboardInterrupt, SystemExit, MemoryError, NotDamagedError):
        raise
    # A damaged workbook fails with whatever the zip or XML layer happens to raise, or with a Rust
    # panic, which is not an Exception.
    except BaseException as error:
        cause = f"the file is not a readable {kind} workbook ({one_line(error)})."
        raise ValueError(f"{cause} Save it again, with no password, as xlsx or CSV.") from None


def _with_openpyxl(openpyxl: Any, data: bytes, sheet: str | None) -> _Book:
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops, none of which are values.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        grids = {}
        for page in book.worksheets:
            if page.sheet_state == "visible" if sheet is None else page.title == sheet:
                grids[page.title] = list(_rows(openpyxl, data, page))
        return _Book([page.title for page in book.worksheets], grids, book.epoch.year)


def _uncomputed(openpyxl: Any, xml: bytes, is_stale: bool) -> set[tuple[int, int]]:
    """Find the formulas with no result, by row and column.

    A program leaves the result out, or writes 0 for every one and asks for a recalculation.
    """
    formulas = _FORMULA.findall(xml) if b"f>" in xml else []
    is_stale = is_stale and all(result in (b"", b"0") for *_, result in formulas)
    return {
        (int(row), openpyxl.utils.column_index_from_string(column.decode()))
        for column, row, attributes, result in formulas
        if is_stale or not (result or b'"str"' in attributes)
    }


def _rows(openpyxl: Any, data: bytes, page: Any) -> Iterator[Sequence[Any]]:
    """Read a sheet with openpyxl's row parser, and mark the formulas that were never computed.

    The public API is slower, trusts the size that a sheet records, which may be wrong, and pads a
    row out to its last formatted cell, which may be 16,000 on.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as zipped:
        xml = zipped.read(page._worksheet_path)
        books = (zipped.read(name) for name in zipped.namelist() if name.endswith("workbook.xml"))
        uncomputed = _uncomputed(openpyxl, xml, any(map(_RECALCULATE.search, books)))
    book, reader = page.parent, openpyxl.worksheet._reader
    formats = book.epoch, book._date_formats, book._timedelta_formats
    parser = reader.WorkSheetParser(None, page._shared_strings, True, *formats)
    last = 0
    for _, element in reader.iterparse(io.BytesIO(xml)):
        if element.tag != reader.ROW_TAG:
            continue
        number, cells = parser.parse_row(element)
        element.clear()
        for cell in cells if uncomputed else ():
            if (cell["row"], cell["column"]) in uncomputed:
                cell["value"] = UNCOMPUTED
        yield from [()] * (number - last - 1)
        last = number
        row = [value for cell in cells if (value := cell["value"]) is not None and value != ""]
        if row and len(row) != cells[-1]["column"]:
            values = {
                own["column"]: own["value"] for own in cells if own["value"] not in (None, "")
            }
            row = list(map(values.get, range(1, max(values) + 1)))
        yield row


def _with_calamine(calamine: Any, data: bytes, sheet: str | None, epoch: int) -> _Book:
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    pages = [page for page in book.sheets_metadata if page.typ == calamine.SheetTypeEnum.WorkSheet]
    grids: dict[str, Grid] = {}
    # From 0.12 calamine warns without this keyword. Python 3.10 has only versions that refuse it.
    merges = {"load_merged_cells": False} if hasattr(calamine, "MergedCellsNotLoaded") else {}
    for page in pages:
        is_visible = page.visible == calamine.SheetVisibleEnum.Visible
        if is_visible if sheet is None else page.name == sheet:
            rows = book.get_sheet_by_name(page.name, **merges).to_python(skip_empty_area=False)
            grids[page.name] = [row if row.count("") < len(row) else [] for row in rows]
    return _Book([page.name for page in pages], grids, epoch)


@dataclass
class _Extent:
    """How far the values of an ods sheet reach."""

    title: str
    row: int = 0
    column: int = 0
    height: int = 0
    width: int = 0
    values: int = 0


def _check_ods(data: bytes) -> bool:
    """Fail where calamine would run out of memory and abort. Tell whether days count from 1904."""
    sheets = [_Extent("")]
    epochs = []

    def visit(tag: str, attributes: dict[str, str]) -> None:
        sheet = sheets[-1]
        if tag in ("table:table-cell", "table:covered-table-cell"):
            sheet.column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                sheet.height = sheet.row
                sheet.width = max(sheet.width, sheet.column)
                sheet.values += 1
        elif tag == "table:table-row":
            sheet.row += int(attributes.get("table:number-rows-repeated", 1))
            sheet.column = 0
        elif tag == "table:null-date":
            epochs.append(attributes.get("table:date-value"))
        elif tag == "table:table":
            sheets.append(_Extent(attributes.get("table:name", "")))

    parser = expat.ParserCreate()
    parser.StartElementHandler = visit
    with zipfile.ZipFile(io.BytesIO(data)) as zipped, zipped.open("content.xml") as content:
        parser.ParseFile(content)
    for sheet in sheets:
        if sheet.height * sheet.width > max(_ALWAYS_ALLOWED, _CELLS_PER_VALUE * sheet.values):
            raise NotDamagedError(
                f"sheet {sheet.title!r} is nearly empty, but has values as far out as row "
                f"{sheet.height:,} and column {sheet.width:,}. Delete those, or save it as xlsx."
            )
    # This reserves the memory without touching it, and raises MemoryError if there is too little.
    np.empty(sum(own.height * own.width for own in sheets) * _BYTES_PER_CELL, dtype=np.uint8)
    return "1904-01-01" in epochs
