"""CSV, TSV and their relatives: learn the dialect and layout from a sample, then read it all."""

import io
import re
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from depthcp._reading.dates import date_kind
from depthcp._reading.ending import Break, breaks, is_data, notes_on, without_footer
from depthcp._reading.headings import name_columns, tidy_name
from depthcp._reading.layout import cell_kind, find_layout
from depthcp._reading.names import is_label
from depthcp._reading.numeric import MISSING, evident_decimal, is_quantity, parse_number
from depthcp._reading.options import Options
from depthcp._reading.raw import Cells, RawTable, Row, either, option, quote
from depthcp._reading.records import Body, records
from depthcp._reading.spellings import match_date

_SAMPLE_LINES = 120
_SAMPLE_BYTES = 50_000
_LONGEST_WAIT = 5000
_LEAST_BLOCK = 12
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d\d")
_DIGIT = re.compile(rb"\d")
_SEP_LINE = re.compile(rb'"?sep=([\t !#-/:-@^|~])"?[,;\t]*\r?\n', re.IGNORECASE)
_MARKUP = re.compile(r"\s*<([?!]|html|.*(</\w|/>))", re.IGNORECASE | re.DOTALL)
_SEPARATING_COMMA = re.compile(r"\D,|,\D")
_TWO_INTEGERS = re.compile(r"-?\d+,\d+")


def read_delimited(data: bytes, options: Options, notes: list[str], word: str = "line") -> RawTable:
    """Read UTF-8 with LF or CRLF line ends. Keys and labels are kept as written."""

    def line(row: int) -> str:
        return f"{word} {row + 1}"

    delimiter = options.delimiter
    if declared := _SEP_LINE.match(data):
        delimiter = delimiter or declared[1].decode()
        data = data[declared.end() - 1 :]
    lines = _head(data, options.header or 0)
    if not any(map(str.strip, lines)):
        raise ValueError("the file is empty." if not data.strip() else "the file starts blank.")
    if delimiter is None and _MARKUP.match("".join(lines)):
        raise ValueError("the file looks like XML or HTML, not a table. Save it as CSV.")
    sep = delimiter or _find_delimiter(lines, options.decimal, options.header)

    # A record that spans lines is followed by empty rows, so that rows are numbered like lines.
    rows: list[Row] = []
    for first, last, row in records(lines, sep):
        rows += [row] + [[] for _ in range(last - first)]
    earlier = list(notes)
    layout = find_layout(rows, options, line, sep, notes)
    start = next((i for i in range(layout.start, len(rows)) if any(rows[i])), None)
    if start is None:
        raise ValueError("the file has column names but no rows of data.")
    names, unnamed = name_columns(layout.names, notes)
    head = rows[start:]

    decimal = options.decimal or evident_decimal(cell for row in head for cell in row)
    texts = [options.by or "", *filter(is_label, [options.time or ""])]
    written = {tidy_name(name).casefold() for name in texts}
    types = {i: "O" for i, name in enumerate(names) if name.casefold() in written}
    begin = len("".join(lines[:start]).encode())
    whole = Body(data, begin, len(data), start, sep, options.threads)
    footer: list[str] = []
    body = without_footer(whole, head, footer)

    # A clean file is read once. Only if that leaves signs of text among the rows is it searched.
    columns = None
    with suppress(ValueError):
        columns = _read_columns(body, head, len(names), decimal, types)
    valued = (i for i in layout.kinds if i < len(names))
    last_row = next(body.rows_before(body.end + 1), [])
    has_text = columns is None or any(columns[i].dtype == object for i in valued)
    found = list(breaks(layout, body)) if has_text or not is_data(last_row, layout) else []
    if found:
        last = data.rstrip().count(b"\n")
        if options.header is None and (below := found[0].table_below_details(start, last)):
            notes[:] = [*earlier, f"Text above {line(below)} was skipped as details of the export."]
            options = replace(options, delimiter=delimiter, header=below + 1)
            return read_delimited(data, options, notes, word)
        footer = []
        head = head[: found[0].row - start]
        body = without_footer(_up_to(whole, found), head, footer)
        footer += notes_on(found, line, last)
    if found or columns is None:
        columns = _read_columns(body, head, len(names), decimal, types)
    is_european = sep == ";" or (sep != "," and any(map(_DOTTED_DATE.match, head[0])))
    # Only its text shows whether a number is too large, or has a point between its thousands.
    floats = [i for i, cells in enumerate(columns) if cells.dtype.kind == "f"]
    doubtful = [i for i in floats if np.isinf(columns[i]).any()]
    if decimal is None:
        doubtful += [i for i in floats if _may_be_thousands(columns[i], head, i, is_european)]
    # pandas cannot take a comma as both marks, and so takes any point for the decimal one.
    if doubtful := floats if decimal == sep else doubtful:
        types |= dict.fromkeys(doubtful, "O")
        columns = _read_columns(body, head, len(names), decimal, types)
    notes += footer

    count = len(columns[0])
    is_quoted = body.data.find(b'"', body.begin, body.end) >= 0
    if spanning := is_quoted and body.data.count(b"\n", body.begin, body.end) >= count:
        notes.append("Some quoted cells run over several lines.")
    kept = _filled_rows(columns, body, spanning)
    if (blank := count - len(kept) - sum(own.is_repeat for own in found)) > 0:
        notes.append(f"Blank rows among the data were skipped ({blank}).")
    if len(kept) < count:
        columns = [cells[kept] for cells in columns]

    def place(row: int) -> str:
        return line(body.first_lines[kept[row]] - 1 if spanning else start + kept[row])

    named = dict(zip(names, columns, strict=True))
    heading = data[:begin].decode()
    return RawTable(named, place, notes, unnamed, decimal, sep, is_european, heading)


def _may_be_thousands(cells: Cells, head: list[Row], column: int, is_european: bool) -> bool:
    """Tell whether pandas may have read 1.034, which stands beside 984, as about 1."""
    sizes = np.nan_to_num(np.abs(cells))
    largest = sizes.max(initial=0, where=sizes != np.rint(sizes))
    has_integers = any(row[column].strip("-0").isdigit() for row in head if row[column:])
    return bool(largest and (is_european or has_integers or sizes.max() / 2 > largest))


def _up_to(body: Body, found: list[Break]) -> Body:
    """Cut the rows at the table's end, and blank the repeats of its names to keep line numbers."""
    lines = body.data.split(b"\n", found[-1].row + 1)
    for place in found:
        lines[place.row] = b""
    data = b"\n".join(lines if found[-1].is_repeat else lines[:-1])
    return replace(body, data=data, end=len(data))


def _head(data: bytes, skipped: int) -> list[str]:
    lines: list[str] = []
    size = filled = 0
    for line in io.BytesIO(data):
        lines.append(line.decode())
        # Comments and lines with no digit do not count towards the sample. Rolling statistics can
        # start with many rows of NA, which do not show its layout.
        counts = _DIGIT.search(line) and not line.startswith(b"#")
        if len(lines) > skipped and (counts or len(lines) > _LONGEST_WAIT):
            size += len(line)
            filled += 1
            if filled >= _SAMPLE_LINES or (filled >= 30 and size >= _SAMPLE_BYTES):
                break
    return lines


def _main_block(lines: list[str]) -> list[str]:
    """Return the lines with digits from between two blank lines, if they hold most of the digits.

    This keeps remarks below a short table from deciding its delimiter.
    """
    blocks = [list(block) for _, block in groupby(lines, key=str.isspace)]
    digits = [sum(map("".join(block).count, "0123456789")) for block in blocks]
    main = [block for block, count in zip(blocks, digits, strict=True) if 2 * count > sum(digits)]
    dense = [line for block in main for line in block if any(map(str.isdigit, line))]
    return dense if len(dense) >= _LEAST_BLOCK else []


def _find_delimiter(lines: list[str], decimal: str | None, header: int | None) -> str:
    """Choose the delimiter under which most of the text reads as numbers and dates."""
    below = [line for line in lines[header or 0 :] if not line.startswith(("# ", "##"))]
    filled = _main_block(below) or [line for line in below if any(map(str.isdigit, line))] or lines
    sample = filled[len(filled) // 2 :][-30:]

    def score(sep: str) -> int:
        rows = (row for line in sample for *_, row in records([line], sep))
        # A whole line such as "12 3 2024" is several numbers, and no date.
        cells = (cell for row in rows for cell in row if len(row) > 1 or not match_date(cell))
        return sum(
            len(cell)
            for cell in cells
            if cell_kind(cell) in ("number", "date") or is_quantity(cell)
        )

    best = max([sep for sep in "\t;|," if any(sep in line for line in sample)] or ",", key=score)
    spaced = any(" " in line.strip() for line in sample)
    marked = any(best in line for line in sample)
    # "1, 2, 3" also reads as numbers when split at blanks, with "1," taken to have a decimal comma.
    # A comma beside a non-digit shows that it is the delimiter.
    separating = marked and (best != "," or any(map(_SEPARATING_COMMA.search, sample)))
    if spaced and not separating and score(" ") > (2 if marked else 1) * score(best):
        best = " "
    if best not in ", ":
        return best

    # A comma or a space may be part of a single column's numbers, as in 1,5 or 1 234. Returning a
    # tab, which such a file lacks, keeps each line whole.
    texts = [line.strip() for line in lines if line.strip()]
    numbers = [parse_number(text, ",") is not None for text in texts]
    if not all(numbers[i] or texts[i] in MISSING for i in range(len(texts) // 2, len(texts))):
        return best
    above = texts[: numbers.index(True)] if any(numbers) else []
    if above:
        return best if (marked or spaced) and best in above[-1] else "\t"
    if decimal is None and all(map(_TWO_INTEGERS.fullmatch, texts)):
        doubt = f"the first row, {quote(texts[0])}, may be two numbers or one with a decimal comma"
        raise either(doubt, option("delimiter", ","), option("decimal", ","))
    return best if decimal == "." else "\t"


def _read_columns(
    body: Body, head: list[Row], named: int, decimal: str | None, types: dict[int, str]
) -> list[Cells]:
    """Read dates as fixed-width bytes, which spares making a string for every row."""
    dated = {}
    for position in set(range(named)) - set(types):
        cells = [row[position] for row in head if position < len(row)]
        if cells and date_kind(np.array(cells[:5], dtype=object)):
            dated[position] = f"S{(max(map(len, cells)) + 12) // 8 * 8}"
    columns = body.columns(named, decimal, {**types, **dated})
    for position in dated:
        letters = columns[position].view(np.uint8).reshape(len(columns[position]), -1)
        cut_short = letters[:, -1].any()
        if cut_short or letters.max() > 127 or not date_kind(columns[position]):
            return body.columns(named, decimal, types)
    return columns


def _filled_rows(columns: list[Cells], body: Body, spanning: bool) -> Cells | range:
    """List the rows that are not blank. A row that says NA is missing, not blank."""
    count = len(columns[0])
    # Numeric columns are checked first, since testing them for empty cells is quickest.
    first, *others = sorted(columns, key=lambda cells: cells.dtype.kind in "OS")
    empty = np.flatnonzero(_are_empty(first))
    for cells in others:
        empty = empty[_are_empty(cells[empty])]
    if not len(empty):
        return range(count)
    kept = np.ones(count, dtype=bool)
    lines = body.data[body.begin : body.end].split(b"\n")
    for row in empty:
        line = lines[body.first_lines[row] - body.skipped - 1 if spanning else row]
        kept[row] = bool(line.decode().replace(body.sep, "").replace('"', "").strip())
    return np.flatnonzero(kept)


def _are_empty(cells: Cells) -> Cells:
    if cells.dtype.kind == "S":
        return np.asarray(np.char.strip(cells) == b"")
    empty = np.asarray(pd.isna(cells))
    if cells.dtype.kind == "O":
        empty |= np.array([isinstance(cell, str) and cell.isspace() for cell in cells], dtype=bool)
    return empty
