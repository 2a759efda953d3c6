"""The cells of a workbook's sheets: xlsx through openpyxl, and xls and ods through calamine.

calamine reads xlsx too, but it builds a dense grid out to the furthest cell, even one that holds
empty text, and aborts the process if that does not fit. openpyxl reads a row at a time.
"""

import datetime
import io
import warnings
import zipfile
from importlib import import_module
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np

from depthcp._reading.raw import NotDamagedError, one_line

Grid = list[tuple[Any, ...]]
"""Rows from the first of the sheet, each ending at its last filled cell. An empty cell is None."""

# The size of a whole xls sheet. An ods sheet may span more only if it is not mostly empty.
_ALWAYS_ALLOWED = 65_536 * 256
_CELLS_PER_VALUE = 10
# calamine holds a cell in 32 bytes, and two copies of a sheet while it builds one.
_BYTES_PER_CELL = 64


class Book(NamedTuple):
    titles: list[str]
    grids: dict[str, Grid]
    """The named sheet, or every visible one."""


def load_book(data: bytes, kind: str, sheet: str | None) -> Book:
    package = "openpyxl" if kind == "xlsx" else "python-calamine"
    try:
        library = import_module(package.replace("-", "_"))
    except ImportError:
        raise ValueError(
            f'reading an {kind} workbook needs the "excel" extra ({package}). Install it, or save '
            "the sheet as CSV."
        ) from None
    try:
        if kind == "xlsx":
            return _with_openpyxl(library, data, sheet)
        if kind == "ods":
            _check_ods(data)
        return _with_calamine(library, data, sheet)
    except NotDamagedError as error:
        raise ValueError(*error.args) from None
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    # A damaged workbook fails with whatever the zip or XML layer happens to raise, or with a Rust
    # panic, which is not an Exception.
    except BaseException as error:
        raise ValueError(
            f"the file is not a readable {kind} workbook ({one_line(error)}). Save it again, with "
            "no password, as xlsx or CSV."
        ) from None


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
                _ignore_empty_cells(page)
                grids[page.title] = [tuple(row) for row in page.iter_rows(values_only=True)]
        return Book([page.title for page in book.worksheets], grids)


def _ignore_empty_cells(page: Any) -> None:
    """Keep openpyxl from padding each row out to its last formatted cell, which may be 16,000 on.

    It has no public way to ask for that, so the method that builds a row is wrapped.
    """
    build = page._get_row
    page._get_row = lambda cells, *rest: build(
        [cell for cell in cells if cell["value"] not in (None, "")], *rest
    )


def _with_calamine(calamine: Any, data: bytes, sheet: str | None) -> Book:
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    pages = [page for page in book.sheets_metadata if page.typ == calamine.SheetTypeEnum.WorkSheet]
    grids = {}
    for page in pages:
        is_visible = page.visible == calamine.SheetVisibleEnum.Visible
        if is_visible if sheet is None else page.name == sheet:
            rows = book.get_sheet_by_name(page.name).to_python(skip_empty_area=False)
            grids[page.name] = [tuple(map(_as_in_xlsx, _trimmed(row))) for row in rows]
    return Book([page.name for page in pages], grids)


def _as_in_xlsx(cell: object) -> object:
    if type(cell) is float and cell.is_integer() and abs(cell) < 2**63:
        return int(cell)
    if type(cell) is datetime.date:
        return datetime.datetime.combine(cell, datetime.time())
    return None if cell == "" else cell


def _trimmed(row: list[Any]) -> list[Any]:
    end = 0 if row.count("") == len(row) else len(row)
    while end and row[end - 1] == "":
        end -= 1
    return row[:end]


class _Extent:
    """Follows the XML of an ods file, to find how far each sheet's values reach."""

    def __init__(self) -> None:
        self.cells = 0
        """The size of the grids of the sheets that have ended."""
        self._begin("")

    def _begin(self, title: str) -> None:
        self.title = title
        self.row = 0
        self.column = 0
        self.height = 0
        self.width = 0
        self.values = 0

    def visit(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            self.column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                self.height = self.row
                self.width = max(self.width, self.column)
                self.values += 1
        elif tag == "table:table-row":
            self.row += int(attributes.get("table:number-rows-repeated", 1))
            self.column = 0
        elif tag == "table:table":
            self.end_sheet()
            self._begin(attributes.get("table:name", ""))

    def end_sheet(self) -> None:
        size = self.height * self.width
        if size > max(_ALWAYS_ALLOWED, _CELLS_PER_VALUE * self.values):
            raise NotDamagedError(
                f"sheet {self.title!r} is nearly empty, but has values as far out as row "
                f"{self.height:,} and column {self.width:,}. Delete those, or save it as xlsx."
            )
        self.cells += size


def _check_ods(data: bytes) -> None:
    """Fail in Python where calamine would run out of memory and abort."""
    extent = _Extent()
    parser = expat.ParserCreate()
    parser.StartElementHandler = extent.visit
    with zipfile.ZipFile(io.BytesIO(data)) as zipped, zipped.open("content.xml") as content:
        parser.ParseFile(content)
    extent.end_sheet()
    # This reserves the memory without touching it, and raises MemoryError if there is too little.
    np.empty(extent.cells * _BYTES_PER_CELL, dtype=np.uint8)
