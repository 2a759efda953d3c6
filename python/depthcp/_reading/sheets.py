"""The cells of a workbook's sheets: xlsx through openpyxl, and xls and ods through calamine.

calamine reads xlsx too, but it builds a dense grid out to the furthest cell, even one that holds
empty text, and aborts the process if that does not fit. openpyxl reads a row at a time.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np

from depthcp._reading.numeric import UNCOMPUTED
from depthcp._reading.raw import NotDamagedError, one_line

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


class Book(NamedTuple):
    titles: list[str]
    grids: dict[str, Grid]
    """The named sheet, or every visible one."""
    epoch: int


def load_book(data: bytes, kind: str, sheet: str | None) -> Book:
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


def _with_openpyxl(openpyxl: Any, data: bytes, sheet: str | None) -> Book:
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops, none of which are values.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        grids = {}
        for page in book.worksheets:
            if page.sheet_state == "visible" if sheet is None else page.title == sheet:
                # Some programs record the wrong size for a sheet, and trusting it would cut the
                # table short.
                page.reset_dimensions()
                _mend_rows(page, _uncomputed(openpyxl, data, page))
                grids[page.title] = list(page.iter_rows(values_only=True))
        return Book([page.title for page in book.worksheets], grids, book.epoch.year)


def _uncomputed(openpyxl: Any, data: bytes, page: Any) -> set[tuple[int, int]]:
    """Find the formulas with no result, by row and column.

    A program leaves the result out, or writes 0 for every one and asks for a recalculation.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as zipped:
        xml = zipped.read(page._worksheet_path)
        books = (zipped.read(name) for name in zipped.namelist() if name.endswith("workbook.xml"))
        is_stale = any(map(_RECALCULATE.search, books))
    formulas = _FORMULA.findall(xml) if b"f>" in xml else []
    is_stale = is_stale and all(result in (b"", b"0") for *_, result in formulas)
    return {
        (int(row), openpyxl.utils.column_index_from_string(column.decode()))
        for column, row, attributes, result in formulas
        if is_stale or not (result or b'"str"' in attributes)
    }


def _mend_rows(page: Any, uncomputed: set[tuple[int, int]]) -> None:
    """Mark formulas, and keep openpyxl from padding a row out to its last formatted cell.

    That cell may be 16,000 on. There is no public way, so the method that builds a row is wrapped.
    """
    build = page._get_row

    def build_row(cells: list[dict[str, Any]], *rest: Any) -> Any:
        for cell in cells if uncomputed else ():
            if (cell["row"], cell["column"]) in uncomputed:
                cell["value"] = UNCOMPUTED
        return build([cell for cell in cells if cell["value"] not in (None, "")], *rest)

    page._get_row = build_row


def _with_calamine(calamine: Any, data: bytes, sheet: str | None, epoch: int) -> Book:
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    pages = [page for page in book.sheets_metadata if page.typ == calamine.SheetTypeEnum.WorkSheet]
    grids: dict[str, Grid] = {}
    for page in pages:
        is_visible = page.visible == calamine.SheetVisibleEnum.Visible
        if is_visible if sheet is None else page.name == sheet:
            rows = book.get_sheet_by_name(page.name).to_python(skip_empty_area=False)
            grids[page.name] = [row if row.count("") < len(row) else [] for row in rows]
    return Book([page.name for page in pages], grids, epoch)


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
