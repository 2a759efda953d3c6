"""Find where a table ends, if totals, remarks or another table follow it."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from depthcp._messages import Excerpt, Message
from depthcp._reading.dates import DATE_ORDERS, read_dates
from depthcp._reading.headings import changed_header, share_names
from depthcp._reading.layout import Layout, cell_kind, extent, is_comment, show_row
from depthcp._reading.numeric import is_marker, is_quantity
from depthcp._reading.raw import Place, RawTable, Row, option
from depthcp._reading.records import Body

_TOTAL = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|min|max|count|std|stdev):?",
    re.IGNORECASE,
)
_DIGITS = re.compile(r"\d")
_PROSE = re.compile(r"[#*©]|.*[ :]")
# The next table's names are looked for in this many rows. If they are there, no more is read.
_LOOKAHEAD = 200
# A table of three rows and a blank one, or fewer, above a longer one describes the export.
_DETAIL_ROWS = 4
_FOOTER_LINES = 12


@dataclass
class Break:
    """A row, counted from 0 in the file, at which the table stops or its names come again."""

    row: int
    cells: Row
    names: int | None = None
    """The row of the next table's names, if there is a next table."""
    is_repeat: bool = False

    def table_below_details(self, start: int, last: int) -> int | None:
        """Return the row of the next table's names, if the first table only describes it."""
        length = self.row - start
        is_below = self.names is not None and length <= _DETAIL_ROWS and last - self.names > length
        return self.names if is_below else None


def notes_on(found: list[Break], place: Place, last: int) -> Iterator[str]:
    """Say what is skipped. `last` is the last filled row of the file."""
    if repeats := [item.row for item in found if item.is_repeat]:
        what = "Comments" if is_comment(found[0].cells) else "Repeated header lines"
        yield f"{what} were skipped ({len(repeats)}), first at {place(repeats[0])}."
    if (end := found[-1]).is_repeat:
        return
    span = f"from {place(end.row)} to {place(last)},"
    start = Excerpt(f" starting with {show_row(end.cells)},")
    if end.names is None:
        yield Message(f"The text below the table, {span}", start, " was skipped.")
    else:
        advice = Message("To read it instead, pass ", option("header", end.names + 1), ".")
        yield Message(f"Another table below the first, {span}", start, " was skipped. ", advice)


def breaks(layout: Layout, body: Body) -> Iterator[Break]:
    """Yield each repeat of the names, and then the end of the table if something follows it.

    Text between rows of the same table is no break. It is reported as a bad cell, since the rows
    below it must not be lost.
    """
    examined = -1
    for number, position in body.suspects():
        rows = body.rows_from(position)
        if number <= examined or not _is_text(first := next(rows), layout):
            continue
        after_blank = not any(next(body.rows_before(position), []))
        previous = next(filter(any, body.rows_before(position)), [])
        block = {number: first}
        following = None
        for examined, row in enumerate(rows, number + 1):
            if is_data(row, layout):
                following = row
                break
            if examined < number + _LOOKAHEAD and any(row):
                block[examined] = row
            elif examined == number + _LOOKAHEAD and _names_in(block, layout) is not None:
                break
        if following is None:
            is_prose = len(layout.names) > 1 and _PROSE.match(next(filter(None, first)))
            if after_blank or is_prose:
                yield _end(block, _names_in(block, layout), previous, layout)
                return
            continue
        is_repeat = _is_heading(list(block.values()), layout)
        if is_repeat and not (after_blank and _dates_go_on(previous, following, layout) is False):
            yield from (Break(i, row, is_repeat=True) for i, row in block.items())
            continue
        block[examined] = following
        if (names := _names_in(block, layout)) is not None:
            shares_name = not set(filter(None, block[names])).isdisjoint(layout.names)
            if after_blank or names > number or shares_name:
                yield _end(block, names, previous, layout)
                return


def _end(block: dict[int, Row], names: int | None, previous: Row, layout: Layout) -> Break:
    """End the table at a block's first row. It is an error if it may go on below `names`."""
    number, first = next(iter(block.items()))
    if names is None:
        return Break(number, first)
    following = next(row for i, row in block.items() if i > names and _has_values(row, layout))
    goes_on = _dates_go_on(previous, following, layout)
    is_short = number - layout.start <= _DETAIL_ROWS
    is_alike = share_names(block[names], layout.names, loosely=goes_on is None and not is_short)
    if goes_on is None or is_short:
        goes_on = is_alike and not _TOTAL.fullmatch(following[0])
    elif not goes_on:
        # Exports that were joined may overlap. A title or the same first time shows another table.
        goes_on = is_alike and names == number and _date_in(following) != _date_in(layout.first)
    if goes_on and (is_alike or _has_readings(following, layout)) and layout.found is not None:
        raise changed_header(layout.place(names), layout.found, names)
    return Break(number, first, names)


def _kind(cell: str, layout: Layout) -> str:
    if is_marker(cell) or cell.casefold() in layout.missing:
        return "missing"
    return "number" if is_quantity(cell) else cell_kind(cell)


def _kinds(row: Row, layout: Layout, kind: str) -> list[str]:
    """Classify a row's cells in the columns that hold this kind of value."""
    cells = (row[i] if i < len(row) else "" for i, held in layout.kinds.items() if held == kind)
    return [_kind(cell, layout) for cell in cells]


def _has_values(row: Row, layout: Layout) -> bool:
    return any(_kind(cell, layout) in ("number", "date") for cell in row)


def _has_readings(row: Row, layout: Layout) -> bool:
    kinds = _kinds(row, layout, "number")
    return kinds.count("number") >= max(1, kinds.count("word"))


def is_data(row: Row, layout: Layout) -> bool:
    """Tell whether a row has a date where the table has dates, or else numbers where it has."""
    dates = _kinds(row, layout, "date")
    return "date" in dates if dates else _has_readings(row, layout)


def _is_text(row: Row, layout: Layout) -> bool:
    cells = [cell for cell in row if cell]
    if not cells or is_data(row, layout):
        return False
    if _has_readings(row, layout):
        # The date is missing or damaged, unless the row is a total or names such as 2, 5 and 10.
        return bool(_TOTAL.fullmatch(cells[0])) or row[: extent(row)] in layout.headings
    kinds = _kinds(row, layout, "date") + _kinds(row, layout, "number")
    return "word" in kinds or (len(cells) == 1 and bool(_PROSE.match(cells[0])))


def _date_in(row: Row) -> str:
    return next((cell for cell in row if cell_kind(cell) == "date"), "")


def _dates_go_on(previous: Row, following: Row, layout: Layout) -> bool | None:
    """Tell whether the dates below a gap go on as those above it do; None if there are none."""
    cells = np.array(list(map(_date_in, (layout.first, previous, following))), dtype=object)
    verdicts = []
    for order in DATE_ORDERS:
        with suppress(ValueError):
            dates = read_dates(RawTable({"": cells}, str), "", order, sort=False)
            if dates[0] != dates[1]:
                verdicts.append(dates.is_monotonic_increasing or dates.is_monotonic_decreasing)
    return all(verdicts) if verdicts else None


def _is_heading(rows: list[Row], layout: Layout) -> bool:
    """Tell whether rows only repeat those above the table, but for a page's number or date."""
    known = {_DIGITS.sub("", "".join(row)) for row in layout.headings}
    others = [r for r in rows if r[: extent(r)] not in layout.headings and not is_comment(r)]
    is_alike = all(_DIGITS.sub("", "".join(row)) in known for row in others)
    return is_alike and len(others) < len(rows)


def _names_in(rows: dict[int, Row], layout: Layout) -> int | None:
    """Find a row of distinct words that is as wide as the first row of values below it."""
    above = []
    for number, row in rows.items():
        if not _has_values(row, layout):
            above.append(number)
            continue
        for candidate in above:
            names = rows[candidate]
            is_wide = extent(names) >= max(extent(row), 2) and len(row) >= extent(names)
            if is_wide and len(set(filter(None, names))) >= min(2, extent(names) - (not names[0])):
                return candidate
        above = []
    return None


def without_footer(body: Body, head: list[Row], notes: list[str]) -> Body:
    """Leave out the blank rows, totals and remarks that end the data, which `head` begins."""
    typical = [row for row in head if any(row)][: max(1, min(20, len(head) // 2))]
    width = max(map(extent, typical), default=0)
    tail = islice(filter(any, body.rows_before(body.end + 1)), _FOOTER_LINES)
    labels = Counter(cell for row in (*tail, *typical) for cell in row)
    end = body.end
    for row in body.rows_before(body.end + 1):
        start = body.data.rfind(b"\n", 0, end)
        if cells := [cell for cell in row if cell]:
            is_open = body.data.count(b'"', start + 1, end) % 2
            if row in typical or is_open or cell_kind(cells[0]) != "word":
                break
            # A word such as "Total" marks a summary row only if it occurs once. If it recurs, it is
            # the name of a group.
            is_total = width > 1 and _TOTAL.fullmatch(cells[0]) and labels[cells[0]] == 1
            is_remark = len(cells) == 1 and width > 1 and extent(row) != width
            if not (is_total or is_remark or cells == ["```"]):
                break
            what = "summary row" if is_total else "text"
            shown = Excerpt(f" {show_row(row)}")
            notes.append(Message(f"The {what}", shown, " below the table was skipped."))
        end = start
    return replace(body, end=max(body.begin, end))
